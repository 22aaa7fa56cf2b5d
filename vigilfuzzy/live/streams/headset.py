"""Stay with one person's EEG stream. Whatever might be another person's is never taken in its place."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import warn
from vigilfuzzy.live.streams.finding import Seen
from vigilfuzzy.live.streams.inlet import GoneError, Inlet

# A cable that is pulled ends no connection, and the stream may come back as a new one.
_DEAF_S = 5.0
# A program that starts its stream anew may let the old one run on for a moment.
_OVERLAP_S = 2.0


class Headset:
    """The EEG stream, through its losses and returns. Times are those of `now`, in seconds."""

    def __init__(self, inlet: Inlet, now: Callable[[], float], tell: Callable[[str], None]) -> None:
        self.seen, self.described = inlet.seen, inlet.described
        self.inlet: Inlet | None = inlet
        self._now, self._tell, self._heard_at = now, tell, now()
        self._own, self._refused = {inlet.seen.uid}, set[str]()
        self._twins_since: dict[str, float] = {}
        self._has_twin = False

    def pull(self) -> tuple[NDArray[Any], Floats]:
        """Return the samples × channels that have come, and their stamps."""
        samples, stamps = np.zeros((0, self.seen.n_channels)), np.zeros(0)
        try:
            if self.inlet:
                samples, stamps = self.inlet.pull()
        except GoneError:
            self.inlet = None
        if stamps.size:
            self._heard_at = self._now()
        elif self._now() - self._heard_at > _DEAF_S:
            self.inlet = None
        return samples, stamps

    def look(self, found: Sequence[Seen], connect: Callable[[Seen], Inlet | None]) -> None:
        """Note the streams in reach, and take this one up again if it was lost and is among them."""
        twins = [seen for seen in found if seen == self.seen and seen.uid not in self._own]
        self._twins_since = {seen.uid: self._twins_since.get(seen.uid, self._now()) for seen in twins}
        # One that ran beside ours is another headset's. From then on, nothing tells the two apart.
        self._has_twin |= any(self._heard_at > since + _OVERLAP_S for since in self._twins_since.values())
        if self.inlet:
            return
        for seen in found:
            if seen.is_eeg and seen != self.seen and (seen.name == self.seen.name or seen.is_from(self.seen.source_id)):
                self._refuse(seen, "it may be another person's")
        if self._has_twin:
            for seen in twins:
                self._refuse(seen, "two headsets have sent such a stream, and it may be the other person's")
        returned = [seen for seen in twins if seen.uid not in self._refused]
        paused = [seen for seen in found if seen.uid == self.seen.uid]
        # Of two new ones, either could be ours.
        for seen in returned if len(returned) == 1 else paused:
            if inlet := connect(seen):
                self._take_up(inlet)

    def _take_up(self, inlet: Inlet) -> None:
        ours, theirs = self.described, inlet.described
        if (theirs.labels, theirs.kinds, theirs.units) != (ours.labels, ours.kinds, ours.units):
            self._refuse(inlet.seen, "its channels have changed")
            return
        try:
            inlet.listen()
        except GoneError:
            return
        is_new = inlet.seen.uid not in self._own
        self._own.add(inlet.seen.uid)
        self.seen, self.inlet, self._heard_at = inlet.seen, inlet, self._now()
        if is_new and self.seen.names_its_headset:
            self._tell(f"EEG is back: {self.seen}")
        elif is_new:
            warn(
                f"The stream {self.seen.name} is back. It has no source_id of its own, so it was recognised by its "
                "name, host and channels only; check that it is the same person's."
            )

    def _refuse(self, seen: Seen, cause: str) -> None:
        if seen.uid not in self._refused:
            self._refused.add(seen.uid)
            warn(f"The EEG stream is lost, and {seen} is not taken in its place: {cause}. To use it, start again.")

"""Listen to every wanted stream of markers, as they come and go."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import warn
from vigilfuzzy.io.raw.markers import marker_key
from vigilfuzzy.io.raw.streams import Stream, event_stamps, is_of_keys, is_sampled, may_be_sampled, stream_events
from vigilfuzzy.live.monitor.marking import Tail
from vigilfuzzy.live.streams.finding import Seen
from vigilfuzzy.live.streams.inlet import GoneError, Inlet

Events = list[tuple[float, str]]


class MarkerReader:
    """Turns a marker stream's samples into events, as an XDF file's are."""

    def __init__(self, described: Stream) -> None:
        self._described, self._tail, self._sampled = described, Tail(described.sfreq), False

    def read(self, values: NDArray[Any], stamps_s: Floats) -> Events:
        """Take samples × channels, and return the times and the labels of the new events."""
        if not stamps_s.size:
            return []
        tail = self._tail
        tail.add(values, stamps_s)
        if self._sampled and tail.is_still:
            tail.take(np.zeros(0, dtype=np.intp), [], tail.settling)
            return []
        stream = replace(self._described, values=tail.values, stamps_s=tail.stamps_s)
        if may_be_sampled(stream):
            return []
        # A pause would make a stream that runs at a rate look like one that does not.
        self._sampled = self._sampled or is_sampled(stream)
        events = tail.take(*stream_events(stream, sampled=self._sampled), tail.settling if self._sampled else 0)
        times_s = event_stamps(stream, sampled=self._sampled) if events else tail.stamps_s
        return [(float(times_s[row]), label) for row, label in events]


class MarkerStreams:
    """The open streams of markers. A label that several share stays with one, and is `stream/label` in the others."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._open: dict[str, tuple[Inlet, MarkerReader]] = {}
        self._owners: dict[str, Seen] = {}
        self._told: set[tuple[str, str]] = set()

    @property
    def inlets(self) -> list[Inlet]:
        """Those that are open."""
        return [inlet for inlet, _ in self._open.values()]

    def add(self, inlet: Inlet) -> None:
        """Listen to a stream."""
        inlet.listen()
        if any(_sender(inlet.seen) == _sender(other.seen) for other in self.inlets):
            warn(f"Two streams are named {inlet.seen.name}, and their markers are mixed; stop or rename one.")
        self._open[inlet.seen.uid] = inlet, MarkerReader(inlet.described)
        self._tell(f"Markers: {inlet.seen}")

    def pull(self) -> Events:
        """Return the events that have come."""
        events = []
        for uid, (inlet, reader) in list(self._open.items()):
            try:
                events += [(at_s, self._kept_apart(label, inlet.seen)) for at_s, label in reader.read(*inlet.pull())]
            except GoneError:
                del self._open[uid]
        return events

    def _kept_apart(self, label: str, seen: Seen) -> str:
        """The first stream to send a label keeps it, unless it is named for keys."""
        code = marker_key(label)
        owner = self._owners.setdefault(code, seen)
        if is_of_keys(owner.name) and not is_of_keys(seen.name):
            owner = self._owners[code] = seen
        if _sender(owner) == _sender(seen):
            return label
        name = f"{seen.name}@{seen.host}" if seen.name == owner.name else seen.name
        if (owner.name, name) not in self._told:
            self._told.add((owner.name, name))
            warn(
                f"The streams {owner.name} and {name} share the marker {label}. Those of {name} are kept apart, "
                f"as in '{name}/{label}'; --marker-stream takes one stream only."
            )
        return f"{name}/{label}"


def _sender(seen: Seen) -> tuple[str, str]:
    """Return what a task's stream keeps when the task is started again."""
    return seen.name, seen.host

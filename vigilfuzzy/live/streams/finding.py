"""Choose among the streams in reach. All are fetched and compared here, since a quote breaks LSL's own queries."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from vigilfuzzy.core.names import fold
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import InputError
from vigilfuzzy.io.raw.streams import EEG_KINDS, Stream, holds_markers, is_unicorn

_TEXT_FORMAT = 3
_MOST_LISTED = 20
# The OpenBCI GUI gives every stream of every headset this source_id.
_SHARED_SOURCES = ("", "openbcigui")


@dataclass(frozen=True)
class Seen:
    """What a stream tells before it is opened. Two are equal if one could be the other, started again.

    Attributes
    ----------
    uid : str
        New each time the stream is started.
    info : pylsl.StreamInfo
        What opens it.
    """

    name: str
    kind: str
    source_id: str
    host: str
    n_channels: int
    sfreq: float
    is_text: bool
    uid: str = field(compare=False)
    info: Any = field(compare=False)

    @classmethod
    def of(cls, info: Any) -> Self:
        """Read pylsl's account of a stream."""
        names = info.name(), info.type(), info.source_id(), info.hostname()
        shape = info.channel_count(), float(info.nominal_srate()), info.channel_format() == _TEXT_FORMAT
        return cls(*names, *shape, info.uid(), info)

    def __str__(self) -> str:
        rate = f" at {self.sfreq:g} Hz" if self.sfreq else ""
        source = f"source_id {self.source_id}" if self.source_id else "no source_id"
        shape = counted(self.n_channels, "channel") + rate
        return f"{self.name} (type {self.kind or 'none'}, {shape}, {source}, on {self.host})"

    @property
    def stream(self) -> Stream:
        """The stream as the code for files takes it, with no channel described and no sample."""
        blank, values = [""] * self.n_channels, np.zeros((0, self.n_channels), dtype=object if self.is_text else float)
        return Stream(self.name, self.kind, self.sfreq, blank, blank, blank, np.zeros(0), values)

    @property
    def is_eeg(self) -> bool:
        """Whether it plainly holds EEG."""
        return not self.is_text and (fold(self.kind) in EEG_KINDS or is_unicorn(self.stream))

    @property
    def names_its_headset(self) -> bool:
        """Whether its source_id is one device's."""
        return self.source_id not in _SHARED_SOURCES

    def is_named(self, wanted: str | None) -> bool:
        """Tell whether a user means this stream by a name, or by `name@host`."""
        return wanted in (self.name, f"{self.name}@{self.host}")

    def is_from(self, wanted: str | None) -> bool:
        """Tell whether a user means this stream by its source_id, which a device's other streams may share."""
        return bool(wanted) and wanted == self.source_id


@dataclass(frozen=True)
class Choice:
    """The streams that a user asked for. None leaves it open."""

    eeg: str | None = None
    markers: str | None = None

    def takes_markers(self, seen: Seen) -> bool:
        """Tell whether a stream's markers are wanted."""
        if self.markers is None:
            return holds_markers(seen.stream)
        return seen.is_named(self.markers) or (seen.is_from(self.markers) and holds_markers(seen.stream))

    def candidates(self, found: Sequence[Seen]) -> list[Seen]:
        """Return the streams that could be the EEG. One that is asked for may be of any type."""
        if self.eeg is None:
            return [seen for seen in found if seen.is_eeg and not seen.is_named(self.markers)]
        meant = [seen for seen in found if seen.is_named(self.eeg) or seen.is_from(self.eeg)]
        # muse-lsl gives its motion sensors the name and the source_id of the EEG.
        return [seen for seen in meant if seen.is_eeg] or [seen for seen in meant if not holds_markers(seen.stream)]


def only_one(candidates: Sequence[Seen]) -> Seen:
    """Return the EEG stream, refusing to guess between people."""
    if len(candidates) == 1:
        (seen,) = candidates
        if not seen.sfreq > 0:
            raise InputError(f"The stream {seen} states no sampling rate; set one in the program that sends it.")
        return seen
    ways = {
        "its name": [seen.name for seen in candidates],
        "its source_id": [seen.source_id for seen in candidates],
        "NAME@HOST": [f"{seen.name}@{seen.host}" for seen in candidates],
    }
    telling = [way for way, values in ways.items() if len(set(values)) == len(values)]
    if not telling and len(set(candidates)) == 1:
        raise InputError(f"There are several EEG streams that look the same; stop or rename one.{listed(candidates)}")
    way = telling[0] if telling else "its name or source_id"
    raise InputError(f"There are several EEG streams; choose one by {way} with --stream.{listed(candidates)}")


def listed(found: Sequence[Seen]) -> str:
    """Put each stream on a line of its own, to end a message."""
    lines = sorted(map(str, found))
    more = [f"and {len(lines) - _MOST_LISTED} more"] * (len(lines) > _MOST_LISTED)
    return "".join(f"\n  {line}" for line in [*lines[:_MOST_LISTED], *more])


def none_found(wanted: str | None, found: Sequence[Seen], where: str) -> InputError:
    """Return the error for a search that came to nothing."""
    what = "No EEG stream" if wanted is None else f"No EEG stream with the name or source_id {wanted!r}"
    if found:
        return InputError(f"{what} was found {where}. Start it, or choose one of these with --stream:{listed(found)}")
    return InputError(f"{what} was found {where}. Start the headset's, or: vigilfuzzy replay FILE")

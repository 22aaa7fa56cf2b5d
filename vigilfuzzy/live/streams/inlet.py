"""Read one stream, with its stamps on this machine's LSL clock and its text decoded."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.errors import collecting_warnings
from vigilfuzzy.files.decoding import decode
from vigilfuzzy.io.raw.streams import Stream
from vigilfuzzy.live.streams.finding import Seen

# LSL drops the oldest samples beyond this much signal, which a fast replay sends in seconds.
BUFFER_S = 3600

_OPEN_S = 3.0
_CHUNK = 1024


class GoneError(Exception):
    """The stream has ended, or does not answer."""


class Inlet:
    """A connection to a stream. `described` has its channels; samples come once `listen` is called."""

    def __init__(self, pylsl: Any, seen: Seen, *, network: bool) -> None:
        self.seen, self.in_unix_time = seen, False
        self._pylsl, self._network, self._correction_s = pylsl, network, 0.0
        self._errors = (pylsl.util.LostError, pylsl.util.TimeoutError)
        # LSL's own recovery and clock correction are off: the one may take another person, the other spoils Unix time.
        self._inlet = pylsl.StreamInlet(seen.info, max_buflen=BUFFER_S, recover=False)
        try:
            self.described = _described(seen, self._inlet.info(_OPEN_S))
            if network:
                self._correction_s = self._inlet.time_correction(_OPEN_S)
        except self._errors as error:
            raise GoneError from error

    def listen(self) -> None:
        """Start to receive."""
        try:
            self._inlet.open_stream(_OPEN_S)
        except self._errors as error:
            raise GoneError from error

    def pull(self) -> tuple[NDArray[Any], Floats]:
        """Return all the samples × channels that have come, and their stamps."""
        chunks: list[tuple[NDArray[Any], Floats]] = []
        try:
            while not chunks or len(chunks[-1][1]) == _CHUNK:
                chunks.append(self._inlet.pull_chunk(max_samples=_CHUNK, as_numpy=True))
        except self._errors as error:
            if not chunks:
                raise GoneError from error
        values, stamps = (np.concatenate(part) for part in zip(*chunks, strict=True))
        values, stamps = values[np.isfinite(stamps)], stamps[np.isfinite(stamps)]
        if not stamps.size:
            return values, stamps
        return _as_text(values) if self.seen.is_text else values, self._on_our_clock(stamps)

    def _on_our_clock(self, stamps: Floats) -> Floats:
        if self._network:
            with suppress(*self._errors):
                self._correction_s = self._inlet.time_correction(0.0)
        # Some programs, muse-lsl among them, stamp with Unix time. The correction is between LSL's clocks only.
        unix = stamps > EARLIEST_UNIX_S
        self.in_unix_time = bool(unix[-1])
        return np.where(unix, stamps - unix_offset_s(self._pylsl), stamps + self._correction_s)


def unix_offset_s(pylsl: Any) -> float:
    """Return what turns a time on LSL's clock into Unix time."""
    # A pause between the two readings would pass for a step of the clock. It can only lower the result.
    return float(max(time.time() - pylsl.local_clock() for _ in range(3)))


def _described(seen: Seen, info: Any) -> Stream:
    entries, entry = [], info.desc().child("channels").child("channel")
    for _ in range(seen.n_channels):
        entries.append(entry)
        entry = entry.next_sibling()
    labels = [(entry.child_value("label") or entry.child_value("name")).strip() for entry in entries]
    kinds, units = ([entry.child_value(field) for entry in entries] for field in ("type", "unit"))
    return replace(seen.stream, labels=labels, kinds=kinds, units=units)


def _as_text(values: NDArray[Any]) -> NDArray[Any]:
    return np.array([[_decoded(cell) for cell in row] for row in values.tolist()], dtype=object)


def _decoded(cell: bytes) -> str:
    """Decode a marker. Programs on Windows send their code page, and those in C may send the closing NUL."""
    cell = cell.replace(b"\0", b"")
    with suppress(UnicodeDecodeError):
        return cell.decode()
    with collecting_warnings():
        # A space first, so that no two letters pass for the mark of UTF-16.
        return decode(b" " + cell, "a marker")[1:]

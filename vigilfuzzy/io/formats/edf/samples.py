"""Read pieces of an EDF or BDF file's signals, each at its own rate, and bring them to one rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.io.formats.edf.header import Header, Signal

# Mapped pages count as memory in use, so only this much of a file is mapped at a time.
_PIECE_BYTES = 16_000_000
# How far the resampling filter reaches to each side, in samples of the slower rate.
_REACH = 10


@dataclass(frozen=True)
class Source:
    """A signal as a channel.

    Attributes
    ----------
    scale : float
        What turns its unit into volts.
    smooth : bool
        Whether it is resampled. Else each value is held until the next.
    whole : bool
        Whether it holds codes, which scaling has left a little off.
    """

    signal: Signal
    scale: float
    smooth: bool
    whole: bool = False


def stored_bytes(header: Header, signal: Signal, first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
    """Yield a signal's bytes in some records, a row for each record."""
    per_piece = max(1, _PIECE_BYTES // header.record_bytes)
    own = slice(signal.first * header.sample_bytes, (signal.first + signal.size) * header.sample_bytes)
    for start in range(first, stop, per_piece):
        shape = (min(per_piece, stop - start), header.record_bytes)
        records = np.memmap(header.path, np.uint8, "r", header.data_at + start * header.record_bytes, shape)
        yield np.array(records[:, own])


def stored_values(header: Header, signal: Signal, first: int, stop: int) -> NDArray[np.int32]:
    """Return the whole numbers that some records hold for a signal."""
    values, at = np.empty((stop - first) * signal.size, dtype=np.int32), 0
    for piece in stored_bytes(header, signal, first, stop):
        numbers = piece.view("<i2").ravel() if header.sample_bytes == 2 else _from_24_bits(piece)
        values[at : at + len(numbers)] = numbers
        at += len(numbers)
    return values


def _from_24_bits(piece: NDArray[np.uint8]) -> NDArray[np.int32]:
    widened = np.zeros((piece.size // 3, 4), dtype=np.uint8)
    widened[:, 1:] = piece.reshape(-1, 3)
    # Shifting back down keeps the sign.
    return np.asarray(widened.view("<i4").ravel() >> 8)


def read_into(out: Floats, header: Header, source: Source, size: int, start: int) -> None:
    """Fill `out` with a channel from its sample `start`, at `size` samples a record."""
    signal = source.signal
    step = max(size, _PIECE_BYTES // 8 * size // max(size, signal.size))
    for at in range(0, len(out), step):
        piece = out[at : at + step]
        np.multiply(_stored_at_rate(header, source, size, start + at, len(piece)), signal.gain, out=piece)
    out += signal.shift
    out *= source.scale
    if source.whole:
        np.round(out, out=out)


def _stored_at_rate(header: Header, source: Source, size: int, start: int, count: int) -> NDArray[Any]:
    own = source.signal.size
    # With the records that the filter reaches, a piece comes out just as it would from the whole signal.
    margin = math.ceil(_REACH / min(own, size)) if source.smooth and own != size else 0
    first, stop = max(0, start // size - margin), min(header.n_records, math.ceil((start + count) / size) + margin)
    values, skipped = stored_values(header, source.signal, first, stop), start - first * size
    if own == size:
        return values[skipped : skipped + count]
    if source.smooth:
        return _resampled(values, size, own)[skipped : skipped + count]
    return values[np.arange(skipped, skipped + count) * own // size]


def _resampled(values: NDArray[np.int32], new: int, old: int) -> Floats:
    from scipy.signal import resample_poly

    up, down = new // math.gcd(new, old), old // math.gcd(new, old)
    return np.asarray(resample_poly(values.astype(float), up, down, window=_taps(up, down), padtype="edge"))


@lru_cache(maxsize=16)
def _taps(up: int, down: int) -> Floats:
    from scipy.signal import firwin

    taps: Floats = firwin(2 * _REACH * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 5.0))
    # Each phase must pass a constant exactly, or an amplifier's offset would turn into a ripple.
    for phase in range(up):
        taps[phase::up] /= up * taps[phase::up].sum()
    return taps


class RawRecords(mne.io.BaseRaw):  # type: ignore[misc]
    """A recording that reads an EDF or BDF file only when asked, and only the channels asked for."""

    def __init__(self, info: mne.Info, header: Header, sources: Sequence[Source], size: int) -> None:
        extras = {"header": header, "sources": sources, "size": size}
        last = header.n_records * size - 1
        super().__init__(info, last_samps=[last], filenames=[header.path], raw_extras=[extras], verbose="error")

    def _read_segment_file(
        self, data: Floats, idx: Any, fi: int, start: int, stop: int, cals: Floats | None, mult: Floats | None
    ) -> None:
        """Fill `data`, as MNE asks of every reader. `mult` mixes the channels `idx` if there are projectors."""
        extras = self._raw_extras[fi]
        places = np.arange(len(extras["sources"]))[idx]
        rows = data if mult is None else np.empty((len(places), stop - start))
        for row, place in zip(rows, places, strict=True):
            read_into(row, extras["header"], extras["sources"][place], extras["size"], start)
        if mult is not None:
            data[:] = mult @ rows

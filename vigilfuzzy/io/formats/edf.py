"""Read EDF and BDF: the header, then the samples, then the annotations of EDF+ and BDF+.

MNE's reader is not used, because it returns wrong values for a segment of a file whose signals have different rates.
Here each signal is read at its own rate, only when it is needed, and is resampled to the rate of the EEG.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.core.names import is_electrode, standard_name
from vigilfuzzy.errors import FileError, warn
from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.native import MARKERS_OUTSIDE, reading
from vigilfuzzy.io.raw import emotiv
from vigilfuzzy.io.raw.assemble import keep
from vigilfuzzy.io.raw.filters import declare_filters, parse_passband
from vigilfuzzy.io.raw.markers import channel_events, is_status
from vigilfuzzy.io.raw.montage import VOLTAGE_KINDS, is_marker_channel, kind_by_name, unique_names, volts_in
from vigilfuzzy.io.raw.spans import BadSpan, add_markers, annotate
from vigilfuzzy.io.raw.timing import check_gaps
from vigilfuzzy.io.raw.triggers import is_analogue

_BDF_MAGIC = b"\xffBIOSEMI"

# The header has one block of this size for the file, and one more for each signal.
_BLOCK_BYTES = 256
_INTEGER = re.compile(rb"[ \0]*-?[0-9]+[ \0]*")
# Label, transducer, unit, the physical and the digital limits, filters, and samples in a record.
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_LONG_YEAR = re.compile(r"Startdate [0-9]{2}-[A-Z]{3}-([0-9]{4})", re.IGNORECASE)

# Mapped pages count as memory in use, so only this much of a file is mapped at a time.
_CHUNK_BYTES = 16_000_000
# How far the resampling filter reaches to each side, in samples of the slower rate.
_FILTER_HALF_LENGTH = 10

# An onset, perhaps a duration, and texts that each end in 0x14.
_ENTRY = re.compile(rb"([+-][0-9]+\.?[0-9]*)(?:\x15([0-9]+\.?[0-9]*))?\x14([^\0]*)\x14(?:\0|$)")
# Nihon Kohden leaves out the zero that ends an entry, so the next one's onset would be read as a text.
_UNENDED = re.compile(rb"\x14(?=[+-][0-9]+\.?[0-9]*(?:\x15[0-9.]+)?\x14[^\0])")
# Times are rounded in the file, so records that are less than this apart follow each other without a pause.
_MAX_PAUSE_S = 0.01
# The first record should start within a second of the header's time. An offset of over a day is not believed.
_MAX_START_OFFSET_S = 86_400

# No EEG is stored at a lower rate. Pulse, oxygen, posture and sleep stages are.
_SLOWEST_EEG_HZ = 40
# This much of a marker channel shows whether it is really an analogue input.
_PROBE_S = 60


# The header


@dataclass(frozen=True)
class _Signal:
    """One signal: `size` samples of each record, from the sample `first`. Its value is `gain` × stored + `shift`."""

    label: str
    unit: str
    gain: float
    shift: float
    first: int
    size: int
    prefiltering: str

    @property
    def holds_annotations(self) -> bool:
        """Whether this is the text of EDF+ or BDF+, and no samples."""
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Header:
    """What a file holds, and where. `start` has a time zone only if the file states one."""

    path: Path
    signals: tuple[_Signal, ...]
    sample_bytes: int
    n_records: int
    record_s: float
    start: datetime | None
    may_pause: bool

    @property
    def data_at(self) -> int:
        """The byte at which the records start."""
        return _BLOCK_BYTES * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        """The size of a record."""
        return self.sample_bytes * (self.signals[-1].first + self.signals[-1].size)


def _is_edf(head: bytes) -> bool:
    """Tell EDF by its counts. The version field is no help: some Emotiv software writes a date there."""
    counts = head[184:192], head[236:244], head[252:256]
    return all(map(_INTEGER.fullmatch, counts)) and int(_text(counts[0])) % _BLOCK_BYTES == 0


def _read_header(path: Path) -> _Header:
    """Return the header, or refuse a file that is shorter than it says."""
    with path.open("rb") as stream:
        head = stream.read(_BLOCK_BYTES)
        n_signals = int(_number(head[252:256], "number of signals")) if len(head) == _BLOCK_BYTES else 0
        described = stream.read(_BLOCK_BYTES * max(n_signals, 0))
    if n_signals < 1 or len(described) < _BLOCK_BYTES * n_signals:
        raise FileError("it is truncated inside its header; copy or export it again.")
    signals, sample_bytes = tuple(_signals(described, n_signals)), 3 if head.startswith(_BDF_MAGIC) else 2
    data_at, record_bytes = _BLOCK_BYTES * (n_signals + 1), sample_bytes * sum(signal.size for signal in signals)
    # A recorder that was never stopped leaves -1 as the count of records.
    promised = data_at + max(int(_number(head[236:244], "number of records")), 1) * record_bytes
    if promised > (held := path.stat().st_size):
        raise FileError(f"it is truncated: its header declares {promised:,} bytes, but it has {held:,}. Copy it again.")
    if not any(signal.size for signal in signals if not signal.holds_annotations):
        raise FileError("it contains no signals, and may be a file of annotations only; give the recording itself.")
    if (record_s := _number(head[244:252], "length of a record")) <= 0:
        raise FileError(
            f"its header says that a record lasts {record_s:g} s, so it has no sampling rate; export it again."
        )
    n_records = (held - data_at) // record_bytes
    return _Header(path, signals, sample_bytes, n_records, record_s, _start(head), head[195:197] == b"+D")


def _signals(described: bytes, count: int) -> Iterator[_Signal]:
    columns, at = [], 0
    for width in _FIELD_BYTES:
        columns.append([described[at + width * place :][:width] for place in range(count)])
        at += width * count
    first = 0
    for label, _, unit, *limits, prefiltering, samples in zip(*columns, strict=True):
        name = _text(label)
        low, high, stored_low, stored_high = (_number(limit, f"range of {name}") for limit in limits)
        # Some writers leave a range empty. The stored numbers are then all that there is.
        gain = (high - low) / (stored_high - stored_low) if high != low and stored_high != stored_low else 1.0
        if (size := int(_number(samples, f"number of samples of {name}"))) < 0:
            raise FileError(f"its header gives {name} {size} samples in a record; copy or export it again.")
        yield _Signal(name, _text(unit), gain, low - stored_low * gain, first, size, _text(prefiltering))
        first += size


def _start(head: bytes) -> datetime | None:
    with suppress(ValueError):
        # EmotivPRO writes the exact start, with its zone, into the reserved field.
        if (exact := datetime.fromisoformat(_text(head[192:236]))).tzinfo:
            return exact
    with suppress(ValueError):
        day, month, year, hour, minute, second = map(int, re.findall(r"[0-9]{1,2}", _text(head[168:184])))
        stated = _LONG_YEAR.match(_text(head[88:168]))
        # Two digits stand for 1985 to 2084.
        year = int(stated[1]) if stated else year + (2000 if year < 85 else 1900)
        return datetime(year, month, day, hour, minute, second) if 1902 < year < 2038 else None
    return None


def _text(field: bytes) -> str:
    plain = field.replace(b"\0", b" ").strip()
    try:
        return plain.decode()
    except UnicodeDecodeError:
        # The first is µ as Japanese systems write it.
        return plain.replace(b"\x83\xca", b"u").decode("latin-1")


def _number(field: bytes, what: str) -> float:
    with suppress(ValueError):
        if abs(number := float(_text(field).replace(",", "."))) < float("inf"):
            return number
    raise FileError(f"its header is damaged: the {what} is {_text(field)!r}. Copy or export it again.")


# The samples


@dataclass(frozen=True)
class _Source:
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

    signal: _Signal
    scale: float
    smooth: bool
    whole: bool = False


def _stored_bytes(header: _Header, signal: _Signal, first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
    """Yield a signal's bytes in some records, a row for each record."""
    per_chunk = max(1, _CHUNK_BYTES // header.record_bytes)
    own = slice(signal.first * header.sample_bytes, (signal.first + signal.size) * header.sample_bytes)
    for start in range(first, stop, per_chunk):
        shape = (min(per_chunk, stop - start), header.record_bytes)
        records = np.memmap(header.path, np.uint8, "r", header.data_at + start * header.record_bytes, shape)
        yield np.array(records[:, own])


def _stored_values(header: _Header, signal: _Signal, first: int, stop: int) -> NDArray[np.int32]:
    """Return the whole numbers that some records hold for a signal."""
    values, at = np.empty((stop - first) * signal.size, dtype=np.int32), 0
    for chunk in _stored_bytes(header, signal, first, stop):
        numbers = chunk.view("<i2").ravel() if header.sample_bytes == 2 else _from_24_bits(chunk)
        values[at : at + len(numbers)] = numbers
        at += len(numbers)
    return values


def _from_24_bits(chunk: NDArray[np.uint8]) -> NDArray[np.int32]:
    widened = np.zeros((chunk.size // 3, 4), dtype=np.uint8)
    widened[:, 1:] = chunk.reshape(-1, 3)
    # Shifting back down keeps the sign.
    return np.asarray(widened.view("<i4").ravel() >> 8)


def _read_into(out: Floats, header: _Header, source: _Source, size: int, start: int) -> None:
    """Fill `out` with a channel from its sample `start`, at `size` samples a record."""
    signal = source.signal
    step = max(size, _CHUNK_BYTES // 8 * size // max(size, signal.size))
    for at in range(0, len(out), step):
        chunk = out[at : at + step]
        np.multiply(_stored_at_rate(header, source, size, start + at, len(chunk)), signal.gain, out=chunk)
    out += signal.shift
    out *= source.scale
    if source.whole:
        np.round(out, out=out)


def _stored_at_rate(header: _Header, source: _Source, size: int, start: int, count: int) -> NDArray[Any]:
    own = source.signal.size
    # With the records that the filter reaches, a segment comes out just as it would from the whole signal.
    margin = math.ceil(_FILTER_HALF_LENGTH / min(own, size)) if source.smooth and own != size else 0
    first, stop = max(0, start // size - margin), min(header.n_records, math.ceil((start + count) / size) + margin)
    values, skipped = _stored_values(header, source.signal, first, stop), start - first * size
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

    taps: Floats = firwin(2 * _FILTER_HALF_LENGTH * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 5.0))
    # Each phase must pass a constant exactly, or an amplifier's offset would turn into a ripple.
    for phase in range(up):
        taps[phase::up] /= up * taps[phase::up].sum()
    return taps


def _stored_samples(starts: Indices, size: int, start: int, stop: int) -> Indices | None:
    """Return the stored sample for each of a span's, or None if the file has no pause. A pause holds the last value."""
    if starts[-1] == size * (len(starts) - 1) or stop <= start:
        return None
    samples = np.arange(start, stop)
    records = np.searchsorted(starts, samples, "right") - 1
    return np.asarray(records * size + np.minimum(samples - starts[records], size - 1))


class _RawEdf(mne.io.BaseRaw):  # type: ignore[misc]
    """A recording that reads an EDF or BDF file only when asked, and only the channels asked for."""

    def __init__(self, info: mne.Info, header: _Header, sources: Sequence[_Source], size: int, starts: Indices) -> None:
        extras = {"header": header, "sources": sources, "size": size, "starts": starts}
        last = int(starts[-1]) + size - 1
        super().__init__(info, last_samps=[last], filenames=[header.path], raw_extras=[extras], verbose="error")

    def _read_segment_file(
        self, data: Floats, idx: Any, fi: int, start: int, stop: int, cals: Floats | None, mult: Floats | None
    ) -> None:
        """Fill `data`, as MNE asks of every reader. `mult` mixes the channels `idx` if there are projectors."""
        extras = self._raw_extras[fi]
        places = np.arange(len(extras["sources"]))[idx]
        rows = data if mult is None else np.empty((len(places), stop - start))
        stored = _stored_samples(extras["starts"], extras["size"], start, stop)
        for row, place in zip(rows, places, strict=True):
            if stored is None:
                _read_into(row, extras["header"], extras["sources"][place], extras["size"], start)
            else:
                values = np.empty(stored[-1] - stored[0] + 1)
                _read_into(values, extras["header"], extras["sources"][place], extras["size"], stored[0])
                row[:] = values[stored - stored[0]]
        if mult is not None:
            data[:] = mult @ rows


# The annotations


@dataclass(frozen=True)
class _Entry:
    onset_s: float
    duration_s: float
    texts: list[str]


def _add_annotations(raw: mne.io.BaseRaw, header: _Header, entries: list[_Entry]) -> None:
    """Set the recording's start and annotations."""
    start_s = entries[0].onset_s if entries and not entries[0].texts[0] else 0.0
    if header.start:
        _set_start(raw, header.start, start_s)
    notes = _notes(entries, start_s, raw.ch_names)
    length_s = raw.n_times / raw.info["sfreq"]
    inside = [note for note in notes if note[0] <= length_s and note[0] + note[1] >= 0]
    if len(inside) < len(notes):
        warn(MARKERS_OUTSIDE)
    if inside:
        onsets_s, durations_s, labels, channels = zip(*inside, strict=True)
        annotations = mne.Annotations(onsets_s, durations_s, labels, ch_names=channels)
        raw.set_annotations(annotations, emit_warning=False, verbose="error")


def _set_start(raw: mne.io.BaseRaw, start: datetime, first_record_s: float) -> None:
    """The header gives whole seconds of local time, and EDF+ gives the rest as the onset of the first record."""
    keep(raw, local_start=start.tzinfo is None)
    if start.tzinfo is None:
        offset_s = first_record_s if abs(first_record_s) < _MAX_START_OFFSET_S else 0
        start = start.replace(tzinfo=UTC) + timedelta(seconds=offset_s)
    raw.set_meas_date(start.astimezone(UTC))


def _entries(header: _Header) -> list[_Entry]:
    entries = []
    for signal in header.signals:
        if not signal.holds_annotations:
            continue
        text = b"".join(chunk.tobytes() for chunk in _stored_bytes(header, signal, 0, header.n_records))
        for onset, duration, texts in _ENTRY.findall(_UNENDED.sub(b"\\g<0>\0", text)):
            entries.append(_Entry(float(onset), float(duration or 0), _decoded(texts).split("\x14")))
    return entries


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        # They should be UTF-8, but Windows programs write their code page.
        return text.decode("cp1252", errors="replace")


def _notes(entries: list[_Entry], start_s: float, names: Collection[str]) -> list[tuple[float, float, str, list[str]]]:
    """Return onsets, durations, labels and channels. MNE writes `label@@channel` once for each channel of a note."""
    notes: list[tuple[float, float, str, list[str]]] = []
    shared: dict[tuple[float, float, str], list[str]] = {}
    for entry in entries:
        for text in filter(None, entry.texts):
            label, _, channel = text.partition("@@")
            when = (entry.onset_s - start_s, entry.duration_s)
            if channel in names:
                shared.setdefault((*when, label), []).append(channel)
            else:
                notes.append((*when, text, []))
    return notes + [(*note, channels) for note, channels in shared.items()]


def _record_starts(header: _Header, entries: list[_Entry], size: int) -> Indices:
    """Return the sample at which each record starts. Those of EDF+D may have pauses between them."""
    # Each record opens with an entry that has no text, and gives the record's time.
    records_s = np.array([entry.onset_s for entry in entries if not entry.texts[0]])
    lost, even = np.zeros(header.n_records), size * np.arange(header.n_records)
    if (
        header.may_pause
        and len(records_s) > 1
        and np.ptp(records_s) > (header.n_records - 1) * header.record_s + _MAX_PAUSE_S
    ):
        if len(records_s) != header.n_records or np.diff(records_s).min() < header.record_s - _MAX_PAUSE_S:
            raise FileError(
                "it has pauses (EDF+D), but its records' times are missing or out of order; export it again."
            )
        late = (records_s - records_s[0]) * size / header.record_s - even
        resumes = np.diff(records_s, prepend=records_s[0]) > header.record_s + _MAX_PAUSE_S
        lost = np.maximum.accumulate(np.where(resumes, late.round(), 0))
        check_gaps(lost[-1] * header.record_s / size)
    return np.asarray(even + lost, dtype=np.intp)


# The recording


def _read(file: File) -> mne.io.BaseRaw:
    with reading():
        header = _read_header(file.path)
        signals = [signal for signal in header.signals if signal.size and not signal.holds_annotations]
        kinds = _kinds(header, signals)
        if set(kinds) == {"stim"}:
            raise FileError("it contains only events, and no EEG; give the recording that belongs to it.")
        size = _common_size(signals, kinds, file.leading)
        sources = [_source(header, signal, kind) for signal, kind in zip(signals, kinds, strict=True)]
        # At any other rate a marker channel would lose short pulses, so it is read at its own and then excluded.
        apart = [at for at, kind in enumerate(kinds) if kind == "stim" and signals[at].size != size]
        kept = [at for at in range(len(signals)) if at not in apart]
        names = unique_names([signals[at].label for at in kept])
        info = mne.create_info(names, size / header.record_s, [_as_typed(signals[at], kinds[at]) for at in kept])
        entries = _entries(header)
        starts = _record_starts(header, entries, size)
        raw = _RawEdf(info, header, [sources[at] for at in kept], size, starts)
        declare_filters(
            raw, {name: parse_passband(signals[at].prefiltering) for name, at in zip(names, kept, strict=True)}
        )
        keep(raw, unit=_eeg_unit(signals, kinds))
        _add_annotations(raw, header, entries)
        pauses = np.flatnonzero(np.diff(starts) > size).tolist()
        annotate(raw, [BadSpan(int(starts[at]) + size, int(starts[at + 1]), "BAD_gap") for at in pauses])
        for at in apart:
            _add_channel_markers(raw, header, sources[at], starts / info["sfreq"])
    return raw


def _kinds(header: _Header, signals: list[_Signal]) -> list[str]:
    """Return the signals' types. EDF states none, so the labels, units and rates must tell."""
    sites_named = any(standard_name(signal.label) for signal in signals)
    slowest = min(_SLOWEST_EEG_HZ * header.record_s, max(signal.size for signal in signals))

    def kind_of(signal: _Signal) -> str:
        if is_marker_channel(signal.label):
            return "misc" if _is_analogue(header, signal) else "stim"
        if named := kind_by_name(signal.label):
            return named
        # A slow signal named O2 is oxygen, and one named T1 is a temperature.
        if signal.size < slowest or emotiv.is_housekeeping(signal.label):
            return "misc"
        if standard_name(signal.label):
            return "eeg"
        other_unit = bool(signal.unit) and volts_in(signal.unit) is None
        return "eeg" if is_electrode(signal.label) or not (sites_named or other_unit) else "misc"

    return [kind_of(signal) for signal in signals]


def _eeg_unit(signals: list[_Signal], kinds: list[str]) -> str:
    """Return the unit that the header gives all the EEG, or nothing."""
    scales = {volts_in(signal.unit) for signal, kind in zip(signals, kinds, strict=True) if kind == "eeg"}
    return next((name for name in ("mV", "uV", "nV") if scales == {volts_in(name)}), "")


def _as_typed(signal: _Signal, kind: str) -> str:
    """Keep BioSemi's and the usual trigger channel as channels of the recording, as MNE does, and no other."""
    return "eeg" if kind == "stim" and signal.label.casefold() not in ("status", "trigger") else kind


def _is_analogue(header: _Header, signal: _Signal) -> bool:
    n_records = min(header.n_records, max(1, round(_PROBE_S / header.record_s)))
    return is_analogue(_stored_values(header, signal, 0, n_records).astype(float), signal.size / header.record_s)


def _common_size(signals: list[_Signal], kinds: list[str], leading: str) -> int:
    """Return the samples in a record of the signals that matter most. If they differ, most of them decide."""
    sizes = [signal.size for signal in signals]
    for wanted in ([leading], VOLTAGE_KINDS, ["misc"]):
        if counts := Counter(size for size, kind in zip(sizes, kinds, strict=True) if kind in wanted):
            return max(counts, key=lambda size: (counts[size], size))
    return max(sizes)


def _source(header: _Header, signal: _Signal, kind: str) -> _Source:
    if kind == "stim":
        return _as_codes(header, signal)
    return _Source(signal, volts_in(signal.unit) or 1.0, smooth=kind in VOLTAGE_KINDS)


def _as_codes(header: _Header, signal: _Signal) -> _Source:
    """Return a marker channel with the scale that gives its codes. Some writers scale codes, and some only say so."""
    as_stored = replace(signal, gain=1.0, shift=0.0)
    if signal == as_stored:
        return _Source(signal, 1.0, smooth=False)
    stored = _stored_values(header, signal, 0, header.n_records)
    levels = np.unique(stored[np.flatnonzero(np.diff(stored, prepend=stored[0] + 1))])
    scaled = levels * signal.gain + signal.shift
    whole = np.abs(scaled - scaled.round()).max() <= abs(signal.gain)
    distinct = len(np.unique(scaled.round())) == len(levels)
    if whole and distinct:
        return _Source(signal, 1.0, smooth=False, whole=True)
    return _Source(as_stored if 0 in levels or is_status(signal.label) else signal, 1.0, smooth=False)


def _add_channel_markers(raw: mne.io.BaseRaw, header: _Header, source: _Source, records_s: Floats) -> None:
    signal = source.signal
    values, sfreq = np.empty(header.n_records * signal.size), signal.size / header.record_s
    _read_into(values, header, source, signal.size, 0)
    starts, codes = channel_events(signal.label, values, sfreq)
    add_markers(raw, records_s[starts // signal.size] + starts % signal.size / sfreq, codes)


FORMAT = Format(lambda file: file.head.startswith(_BDF_MAGIC) or _is_edf(file.head), _read)

"""Decide what each signal of an EDF or BDF file is, and open the file at the rate of its EEG."""

from collections import Counter
from dataclasses import replace
from datetime import UTC

import mne
import numpy as np

from vigilfuzzy.core.names import is_electrode, standard_name
from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.edf.annotations import add_annotations
from vigilfuzzy.io.formats.edf.header import BDF_MAGIC, Header, Signal, is_edf, read_header
from vigilfuzzy.io.formats.edf.samples import RawRecords, Source, read_into, stored_values
from vigilfuzzy.io.formats.native import reading
from vigilfuzzy.io.raw import emotiv
from vigilfuzzy.io.raw.markers import channel_events, is_status
from vigilfuzzy.io.raw.montage import VOLTAGE_KINDS, is_marker_channel, kind_by_name, unique_names, volts_in
from vigilfuzzy.io.raw.remarks import keep
from vigilfuzzy.io.raw.spans import add_markers
from vigilfuzzy.io.raw.triggers import is_analogue

# No EEG is stored at a lower rate. Pulse, oxygen, posture and sleep stages are.
_SLOWEST_EEG_HZ = 40
_PROBE_S = 60


def _read(file: File) -> mne.io.BaseRaw:
    with reading():
        header = read_header(file.path)
        signals = [signal for signal in header.signals if signal.size and not signal.holds_annotations]
        kinds = _kinds(header, signals)
        size = _common_size(signals, kinds, file.leading)
        sources = [_source(header, signal, kind) for signal, kind in zip(signals, kinds, strict=True)]
        # At any other rate a marker channel would lose short pulses, so it is read at its own and then left out.
        apart = [at for at, kind in enumerate(kinds) if kind == "stim" and signals[at].size != size]
        kept = [at for at in range(len(signals)) if at not in apart]
        names = unique_names([signals[at].label for at in kept])
        info = mne.create_info(names, size / header.record_s, [_as_typed(signals[at], kinds[at]) for at in kept])
        raw = RawRecords(info, header, [sources[at] for at in kept], size)
        if header.start:
            raw.set_meas_date(header.start.astimezone(UTC) if header.start.tzinfo else header.start.replace(tzinfo=UTC))
            keep(raw, local_start=header.start.tzinfo is None)
        add_annotations(raw, header)
        for at in apart:
            _add_channel_markers(raw, header, sources[at])
    return raw


def _kinds(header: Header, signals: list[Signal]) -> list[str]:
    """Return the signals' types. EDF states none, so the labels, units and rates must tell."""
    sites_named = any(standard_name(signal.label) for signal in signals)
    slowest = min(_SLOWEST_EEG_HZ * header.record_s, max(signal.size for signal in signals))

    def kind_of(signal: Signal) -> str:
        if is_marker_channel(signal.label):
            return "misc" if _is_analogue(header, signal) else "stim"
        if named := kind_by_name(signal.label):
            return named
        if standard_name(signal.label):
            return "eeg"
        if signal.size < slowest or emotiv.is_housekeeping(signal.label):
            return "misc"
        other_unit = bool(signal.unit) and volts_in(signal.unit) is None
        return "eeg" if is_electrode(signal.label) or not (sites_named or other_unit) else "misc"

    return [kind_of(signal) for signal in signals]


def _as_typed(signal: Signal, kind: str) -> str:
    """Keep BioSemi's and the usual trigger channel as channels of the recording, as MNE does, and no other."""
    return "eeg" if kind == "stim" and signal.label.casefold() not in ("status", "trigger") else kind


def _is_analogue(header: Header, signal: Signal) -> bool:
    n_records = min(header.n_records, max(1, round(_PROBE_S / header.record_s)))
    return is_analogue(stored_values(header, signal, 0, n_records).astype(float), signal.size / header.record_s)


def _common_size(signals: list[Signal], kinds: list[str], leading: str) -> int:
    """Return the samples in a record of the signals that matter most. If they differ, most of them decide."""
    sizes = [signal.size for signal in signals]
    for wanted in ([leading], VOLTAGE_KINDS, ["misc"]):
        if counts := Counter(size for size, kind in zip(sizes, kinds, strict=True) if kind in wanted):
            return max(counts, key=lambda size: (counts[size], size))
    return max(sizes)


def _source(header: Header, signal: Signal, kind: str) -> Source:
    if kind == "stim":
        return _as_codes(header, signal)
    return Source(signal, volts_in(signal.unit) or 1.0, smooth=kind in VOLTAGE_KINDS)


def _as_codes(header: Header, signal: Signal) -> Source:
    """Return a marker channel with the scale that gives its codes. Some writers scale codes, and some only say so."""
    as_stored = replace(signal, gain=1.0, shift=0.0)
    if signal == as_stored:
        return Source(signal, 1.0, smooth=False)
    stored = stored_values(header, signal, 0, header.n_records)
    levels = np.unique(stored[np.flatnonzero(np.diff(stored, prepend=stored[0] + 1))])
    scaled = levels * signal.gain + signal.shift
    whole = np.abs(scaled - scaled.round()).max() <= abs(signal.gain)
    distinct = len(np.unique(scaled.round())) == len(levels)
    if whole and distinct:
        return Source(signal, 1.0, smooth=False, whole=True)
    return Source(as_stored if 0 in levels or is_status(signal.label) else signal, 1.0, smooth=False)


def _add_channel_markers(raw: mne.io.BaseRaw, header: Header, source: Source) -> None:
    signal = source.signal
    values, sfreq = np.empty(header.n_records * signal.size), signal.size / header.record_s
    read_into(values, header, source, signal.size, 0)
    starts, codes = channel_events(signal.label, values, sfreq)
    add_markers(raw, starts / sfreq, codes)


FORMAT = Format(lambda file: file.head.startswith(BDF_MAGIC) or is_edf(file.head), _read)

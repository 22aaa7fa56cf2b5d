"""Read an XDF file: its EEG stream, with the markers of every other stream placed by timestamp."""

import io
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.names import fold
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.errors import FileError, import_extra, listing, warn
from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.native import reading, silenced
from vigilfuzzy.io.raw.assemble import add_remark, assemble
from vigilfuzzy.io.raw.filters import declare_filters, frequencies_hz, passband
from vigilfuzzy.io.raw.markers import Markers, channel_events, without_echoes
from vigilfuzzy.io.raw.montage import unique_names, volts_in
from vigilfuzzy.io.raw.rate import Rates, place_rows
from vigilfuzzy.io.raw.spans import add_markers
from vigilfuzzy.io.raw.streams import (
    EEG_KINDS,
    Stream,
    channel_roles,
    holds_markers,
    kept_apart,
    stream_events,
    stream_markers,
)
from vigilfuzzy.io.raw.timing import POOR_TIMING, Grid, when_taken

_MAGIC = b"XDF:"


def _read(file: File) -> mne.io.BaseRaw:
    """Return the recording in µV."""
    every, whole = _load(file.path)
    streams = [stream for stream in every if len(stream.stamps_s)]
    eeg = _eeg_stream(streams, whole)
    if not whole:
        warn("The file is truncated or damaged, as after a crash; the data before the damage are used.")
    grid = _grid(eeg, file.sfreq)
    raw, in_channels = _with_channel_markers(eeg, grid)
    declare_filters(raw, dict.fromkeys(raw.ch_names, eeg.passband))
    others = [stream for stream in streams if stream is not eeg]
    found = [(stream.name, _markers(stream, eeg)) for stream in others if holds_markers(stream)]
    clock = grid.clock()
    for markers in kept_apart(found):
        sent = replace(markers, onsets_s=clock.times_of(markers.onsets_s))
        add_markers(raw, sent.onsets_s, sent.labels)
        in_channels = without_echoes(in_channels, sent)
    add_markers(raw, in_channels.onsets_s, in_channels.labels)
    if unread := [stream.name for stream in others if not holds_markers(stream)]:
        warn(f"The stream {eeg.name} is used as the EEG. These other streams are ignored: {listing(unread)}.")
    if empty := [stream.name for stream in every if not len(stream.stamps_s)]:
        add_remark(raw, f"empty streams: {listing(empty)}")
    return raw


def _load(path: Path) -> tuple[list[Stream], bool]:
    """Return the streams, and whether the file is whole."""
    pyxdf = import_extra("pyxdf", "xdf")
    with reading(), silenced("pyxdf.pyxdf") as log, path.open("rb") as file:
        length = _whole_length(file, path.stat().st_size)
        cut = length < path.stat().st_size
        file.seek(0)
        # Smoothing the timestamps would spread a short gap over the whole recording.
        loaded, _ = pyxdf.load_xdf(io.BytesIO(file.read(length)) if cut else path, dejitter_timestamps=False)
        streams = [_as_stream(stream) for stream in loaded]
    return streams, not (cut or any(record.levelno >= logging.ERROR for record in log))


def _whole_length(file: io.BufferedReader, size: int) -> int:
    """Return where the last whole chunk ends. pyxdf fails on some cut chunks, and fills up others."""
    at = len(_MAGIC)
    while at < size:
        file.seek(at)
        width = file.read(1)[0]
        if width not in (1, 4, 8):
            return size  # Damage in the middle, which pyxdf can skip.
        end = at + 1 + width + int.from_bytes(file.read(width), "little")
        if end > size:
            break
        at = end
    return at


def _field(node: Any, name: str) -> Any:
    """Return the first child of that name in pyxdf's nested lists, or ""."""
    return (node.get(name) or [""])[0] or "" if isinstance(node, dict) else ""


def _as_stream(loaded: Any) -> Stream:
    info = loaded["info"]
    count = int(_field(info, "channel_count"))
    described: list[Any] = (_field(_field(info, "desc"), "channels") or {}).get("channel", [])
    entries = described if len(described) == count else [None] * count
    is_text = _field(info, "channel_format") == "string"
    stamps_s = np.asarray(loaded["time_stamps"], dtype=float)
    return Stream(
        name=_field(info, "name") or "unnamed",
        kind=_field(info, "type"),
        sfreq=float(_field(info, "nominal_srate") or 0),
        labels=[_field(entry, "label") or _field(entry, "name") for entry in entries],
        kinds=[_field(entry, "type") for entry in entries],
        units=[_field(entry, "unit") for entry in entries],
        stamps_s=stamps_s,
        values=np.asarray(loaded["time_series"], dtype=object if is_text else None).reshape(len(stamps_s), count),
        passband=passband(_cutoff_hz(info, "highpass"), _cutoff_hz(info, "lowpass")),
    )


def _cutoff_hz(info: Any, kind: str) -> float:
    """Return the middle of a filter's transition band, which XDF gives by its edges, or 0 if there is no filter."""
    described = _field(_field(_field(info, "desc"), "filtering"), kind)
    edges_hz = [hz for edge in ("lower", "upper") for hz in frequencies_hz(str(_field(described, edge)))]
    return float(np.mean(edges_hz)) if edges_hz else 0.0


def _eeg_stream(streams: list[Stream], whole: bool) -> Stream:
    measured = [stream for stream in streams if not holds_markers(stream)]
    typed = [stream for stream in measured if fold(stream.kind) in EEG_KINDS]
    if choices := typed or [stream for stream in measured if stream.sfreq]:
        return max(choices, key=lambda stream: stream.values.size)
    if not whole:
        raise FileError("it is truncated or damaged before its first whole block of samples; copy it again.")
    raise FileError("it contains no stream of samples; check that the EEG stream was selected in the recorder.")


def _grid(eeg: Stream, sfreq: float | None) -> Grid:
    grid = place_rows(len(eeg.stamps_s), eeg.stamps_s, None, Rates(sfreq, eeg.sfreq or None), in_seconds=not eeg.sfreq)
    if (poor := when_taken(eeg.stamps_s, grid.sfreq).poor).any():
        warn(f"For {poor.sum() / grid.sfreq:.0f} s of {eeg.name}, {POOR_TIMING}.")
    return grid


def _with_channel_markers(eeg: Stream, grid: Grid) -> tuple[mne.io.BaseRaw, Markers]:
    """Assemble the EEG stream. Its marker channels are read first, since filling a gap would make up codes."""
    roles = channel_roles(eeg)
    kept = [place for place, (_, kind) in enumerate(roles) if kind != "stim"]
    if not kept:
        raise FileError(
            f"the stream {eeg.name} contains only markers; check that the EEG was selected in the recorder."
        )
    rows = eeg.values.T[kept].astype(float)
    rows *= np.array([[1e6 * (volts_in(eeg.units[place]) or 1e-6)] for place in kept])
    raw = assemble(unique_names([roles[place][0] for place in kept]), [roles[place][1] for place in kept], rows, grid)
    found: set[tuple[int, str]] = set()
    for place, (name, kind) in enumerate(roles):
        if kind == "stim":
            starts, codes = channel_events(name, eeg.values[:, place].astype(float), grid.sfreq)
            found |= set(zip(grid.samples[starts].tolist(), codes, strict=True))
    events = sorted(found)
    onsets_s = np.array([sample / grid.sfreq for sample, _ in events])
    return raw, Markers(onsets_s, [code for _, code in events], [""] * len(events))


def _markers(stream: Stream, eeg: Stream) -> Markers:
    """Return a stream's markers on the EEG's clock, or none if the file does not link the two clocks."""
    if _is_unix(stream.stamps_s) == _is_unix(eeg.stamps_s):
        return stream_markers(stream)
    # EmotivPRO's markers also carry their Unix time as a channel.
    for column in stream.values.T if stream.values.dtype == np.float64 else ():
        if np.mean((column >= eeg.stamps_s[0]) & (column <= eeg.stamps_s[-1])) > 0.5 and _is_unix(column):
            rows, labels = stream_events(stream, sampled=False)
            return Markers(column[rows], labels, [""] * len(labels))
    unix, other = (eeg, stream) if _is_unix(eeg.stamps_s) else (stream, eeg)
    warn(
        f"The markers of {stream.name} are ignored: {unix.name} is timestamped in Unix time and {other.name} on LSL's "
        "clock, and the file does not link the two. Give the task's log as events, and next time use one clock."
    )
    return Markers(np.zeros(0), [], [])


def _is_unix(stamps_s: Floats) -> bool:
    return bool(np.median(stamps_s) > EARLIEST_UNIX_S)


FORMAT = Format(lambda file: file.head.startswith(_MAGIC), _read, "uV")

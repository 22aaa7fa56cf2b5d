"""Read an XDF file: its EEG stream, with the markers of every other stream placed by timestamp."""

import logging
from pathlib import Path
from typing import Any

import mne
import numpy as np

from vigilfuzzy.errors import FileError, import_extra, listing, warn
from vigilfuzzy.io.formats.base import Format
from vigilfuzzy.io.formats.native import reading, silenced
from vigilfuzzy.io.raw.assemble import assemble
from vigilfuzzy.io.raw.markers import marker_key
from vigilfuzzy.io.raw.montage import VOLTAGE_KINDS
from vigilfuzzy.io.raw.spans import add_markers
from vigilfuzzy.io.raw.timing import grid_from_stamps, measured_rate

_MICROVOLTS = {"v": 1e6, "volt": 1e6, "volts": 1e6, "mv": 1e3, "millivolt": 1e3, "millivolts": 1e3}


def _read(path: Path) -> mne.io.BaseRaw:
    """Return the recording in µV."""
    pyxdf = import_extra("pyxdf", "xdf")
    with reading(), silenced("pyxdf.pyxdf") as log:
        # Smoothing the timestamps would spread a short gap over the whole recording.
        streams = [
            stream for stream in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if len(stream["time_stamps"])
        ]
    if any(record.levelno >= logging.ERROR for record in log):
        raise FileError("it is truncated or damaged; copy it again.")
    eeg = _eeg_stream(streams)
    stamps_s, nominal = (np.asarray(eeg["time_stamps"], dtype=float), float(_field(eeg["info"], "nominal_srate")))
    measured = measured_rate(stamps_s)
    grid = grid_from_stamps(stamps_s, measured if abs(measured / nominal - 1) > 0.02 else nominal)
    names, kinds, scales = zip(*_channels(eeg), strict=True)
    raw = assemble(names, kinds, np.asarray(eeg["time_series"], dtype=float).T * np.array(scales)[:, np.newaxis], grid)
    clock = grid.clock()
    for stream in filter(_holds_markers, streams):
        labels = [value if isinstance(value, str) else marker_key(value) for value, *_ in stream["time_series"]]
        add_markers(raw, clock.times_of(stream["time_stamps"]), labels)
    return raw


def _field(node: Any, name: str) -> Any:
    """Return the first child of that name in pyxdf's nested lists, or ""."""
    return (node.get(name) or [""])[0] or "" if isinstance(node, dict) else ""


def _holds_markers(stream: Any) -> bool:
    info = stream["info"]
    irregular = float(_field(info, "nominal_srate")) == 0
    return bool(_field(info, "channel_format") == "string" or (irregular and int(_field(info, "channel_count")) == 1))


def _eeg_stream(streams: list[Any]) -> Any:
    regular = [
        stream for stream in streams if not _holds_markers(stream) and float(_field(stream["info"], "nominal_srate"))
    ]
    if not regular:
        raise FileError("it holds no stream of samples; check that the EEG stream was ticked in the recorder.")
    typed = [stream for stream in regular if _field(stream["info"], "type").lower() == "eeg"] or regular
    chosen = max(typed, key=lambda stream: np.size(stream["time_series"]))
    if len(typed) > 1:
        names = listing(_field(stream["info"], "name") for stream in typed)
        warn(f"There are several streams ({names}); the largest, {_field(chosen['info'], 'name')}, is used.")
    return chosen


def _channels(stream: Any) -> list[tuple[str, str, float]]:
    """Return each channel's name, type and factor to µV."""
    count = np.shape(stream["time_series"])[1]
    described: list[Any] = (_field(_field(stream["info"], "desc"), "channels") or {}).get("channel", [])
    channels = []
    for number, entry in enumerate(described if len(described) == count else [None] * count, 1):
        kind = _field(entry, "type").lower() or "eeg"
        scale = _MICROVOLTS.get(_field(entry, "unit").lower(), 1.0)
        channels.append((_field(entry, "label") or f"Ch{number}", kind if kind in VOLTAGE_KINDS else "misc", scale))
    return channels


FORMAT = Format(lambda file: file.head.startswith(b"XDF:"), lambda file: _read(file.path), "uV")

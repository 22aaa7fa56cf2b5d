"""Read the CSV of g.tec's Unicorn, with the Recorder's header or with none."""

import re

import mne
import numpy as np

from vigilfuzzy.files.table import parse_table
from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.text.delimited import Layout, holds_codes, recording_from
from vigilfuzzy.io.raw.timing import counter_steps

_RATE_HZ = 250.0
_EEG = [f"EEG {number}" for number in range(1, 9)]
_MOTION = [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
_ALL = [*_EEG, *_MOTION, "Battery Level", "Counter", "Validation Indicator"]
_HEADER = re.compile(rb"^(?=.*EEG 8\b)(?=.*(Validation Indicator|\bVALID\b))", re.IGNORECASE | re.MULTILINE)
_NEAR_BYTES = 5000
# The Recorder's newer, short names.
_SHORT = {"CNT": "Counter", "VALID": "Validation Indicator", "BAT": "", "DT": "", "STATUS": ""}
_LAYOUT = Layout(_RATE_HZ, counter="Counter", valid="Validation Indicator")


def _has_all_columns(file: File) -> bool:
    """Tell the full layout without a header by its counter, which stands between the battery and a flag."""
    if not file.is_bare or len(columns := file.bare_table.probe) - len(_ALL) not in (0, 1):
        return False
    ends_in_codes = len(columns) == len(_ALL) or holds_codes(columns[-1])
    return bool(counter_steps(columns[15]) is not None and np.isin(columns[16], (0, 1)).all() and ends_in_codes)


def _read(file: File) -> mne.io.BaseRaw:
    if file.is_bare:
        table = file.bare_table
        return recording_from(table.headed([*_ALL, "Trigger"][: len(table.probe)]), file, _LAYOUT)
    table = parse_table(file.text, str(file.path), lambda cell: cell.upper() in _EEG)
    return recording_from(table.headed([_SHORT.get(name.upper(), name) for name in table.names]), file, _LAYOUT)


def _recognises(file: File) -> bool:
    return file.is_text and (bool(_HEADER.search(file.text, 0, _NEAR_BYTES)) or _has_all_columns(file))


FORMAT = Format(_recognises, _read, "uV")

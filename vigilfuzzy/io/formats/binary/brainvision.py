"""Read BrainVision, and refuse a data file that is shorter than its header says."""

import re

import mne

from vigilfuzzy.errors import FileError
from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.native import read_native

_DATA_POINTS = re.compile(rb"^DataPoints=([0-9]{1,18})", re.MULTILINE)


def _read(file: File) -> mne.io.BaseRaw:
    raw = read_native(file.path, None)
    if (stated := _DATA_POINTS.search(file.path.read_bytes())) and int(stated[1]) > raw.n_times:
        raise FileError(
            f"it is truncated: its header promises {int(stated[1])} samples, and it has {raw.n_times}. Copy it again."
        )
    return raw


FORMAT = Format(lambda file: file.ending == ".vhdr", _read)

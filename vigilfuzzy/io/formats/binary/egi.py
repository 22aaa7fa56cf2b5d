"""Read EGI's simple binary files and its .mff folders."""

import struct

import mne

from vigilfuzzy.errors import FileError
from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.native import CONTINUOUS, read_native

# The version, then the year, the month and the day.
_START = struct.Struct(">ihhh")


def _is_simple_binary(file: File) -> bool:
    version, year, month, day = _START.unpack(file.head[: _START.size].ljust(_START.size))
    dated = 1990 < year < 2100 and 0 < month < 13 and 0 < day < 32
    return bool(2 <= version <= 7 and (dated or file.ending == ".raw"))


def _read(file: File) -> mne.io.BaseRaw:
    raw = read_native(file.path, "egi")
    # Each kind of event is also a channel of 0 and 1, which would give it once more as the code 1.
    if twins := set(raw.ch_names) & set(raw.annotations.description):
        raw.drop_channels(sorted(twins))
    return raw


def _read_simple_binary(file: File) -> mne.io.BaseRaw:
    if _START.unpack_from(file.head)[0] % 2:
        raise FileError(f"it is cut into segments. {CONTINUOUS}; export the recording from before segmentation.")
    return _read(file)


FORMAT = Format(_is_simple_binary, _read_simple_binary)
FOLDER = Format(lambda file: file.ending == ".mff" and file.path.is_dir(), _read)

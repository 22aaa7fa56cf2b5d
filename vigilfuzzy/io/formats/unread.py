"""Say what a file is, and what to do with it, where it is not read as a recording."""

from typing import NoReturn

from vigilfuzzy.errors import FileError
from vigilfuzzy.io.formats.base import File, Format

_AS_RAW = "pass mne.io.RawArray(volts, info) in place of the path, or save a CSV with a column for each channel in µV"
_ARRAY = f"a NumPy array, which names no channels and no rate and is not read. Use numpy.load, and {_AS_RAW}"
_MATLAB = f"a MATLAB .mat file, which has no fixed layout and is not read. Use scipy.io.loadmat, and {_AS_RAW}"
_EPRIME = "E-Prime's log of a task, and no recording. Read the .txt of the run with read_trials and its columns"
_BY_START = {
    b"MATLAB": _MATLAB,
    b"\x93NUMPY": _ARRAY,
    b"%PDF": "a PDF document; give the recording itself",
    b"\x89PNG": "a picture; give the recording itself",
    b"Rar!": "a RAR archive; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
}
_BY_ENDING = {
    ".mat": _MATLAB,
    ".npz": _ARRAY,
    ".edat": _EPRIME,
    ".edat2": _EPRIME,
    ".edat3": _EPRIME,
    ".muse": "a Muse's own binary file; convert it to CSV, or record as CSV in Mind Monitor",
    ".ov": "OpenViBE's stream file; replay it into OpenViBE's CSV or GDF writer",
    ".info": "the description of an Enobio recording; give the .easy file beside it",
}


def _what(file: File) -> str | None:
    by_start = next((what for start, what in _BY_START.items() if file.head.startswith(start)), None)
    if by_start is None and file.ending == ".txt" and file.is_text and b"Header Start ***" in file.text[:100]:
        return _EPRIME
    return by_start or _BY_ENDING.get(file.ending)


def _refuse(file: File) -> NoReturn:
    if what := _what(file):
        raise FileError(f"it is {what}.")
    raise FileError(
        "it cannot be read as a recording: its format is not one that is known. Check that it is the right file, "
        "or export it as EDF, or as CSV with a column for each channel."
    )


RECOGNISED = Format(lambda file: _what(file) is not None, _refuse)
ANY_OTHER = Format(lambda _: True, _refuse)

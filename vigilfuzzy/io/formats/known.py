"""Recognise a recording's format by its content, and hand it to the right reader."""

import math
from pathlib import Path

import mne
import numpy as np

from vigilfuzzy.errors import FileError, check_number, collecting_warnings
from vigilfuzzy.files.decoding import GZIP, decode, read_bytes
from vigilfuzzy.files.spreadsheet import is_workbook
from vigilfuzzy.io.formats.bids import apply_sidecars
from vigilfuzzy.io.formats.delimited import read_delimited
from vigilfuzzy.io.formats.emotiv_markers import listed_markers
from vigilfuzzy.io.formats.native import HEAD_BYTES, binary_format, read_native
from vigilfuzzy.io.formats.xdf import MAGIC, read_xdf
from vigilfuzzy.io.raw import emotiv
from vigilfuzzy.io.raw.markers import changes
from vigilfuzzy.io.raw.spans import add_markers

# Formats of MNE's whose main file is text, or that are a folder.
_TEXT_HEADERS = (".vhdr", ".ahdr", ".hdr", ".lay", ".asc", ".set")
FOLDERS = (".mff", ".ds", ".mefd")


def load(path: Path, sfreq: float | None) -> tuple[mne.io.BaseRaw, str]:
    """Return a file's recording, and the unit that its values should be in."""
    if sfreq is not None:
        check_number("sfreq", sfreq, above=0)
    if path.suffix.lower() in FOLDERS and path.is_dir():
        return read_native(path, None), "V"
    head = read_bytes(path, limit_mb=math.inf, head=HEAD_BYTES)
    if head.startswith(MAGIC):
        raw, unit = read_xdf(path), "uV"
    elif is_table(path):
        raw, unit = read_delimited(path, sfreq), "uV"
    else:
        raw, unit = read_native(path, binary_format(head)), "V"
        _add_emotiv_text_markers(raw, path)
    apply_sidecars(raw, path)
    return raw, unit


def is_table(path: Path) -> bool:
    """Tell whether a file is a table of text or a workbook, and not one of the formats that MNE reads."""
    head = read_bytes(path, limit_mb=math.inf, head=HEAD_BYTES)
    if binary_format(head) or head.startswith(MAGIC) or path.suffix.lower() in _TEXT_HEADERS:
        return False
    try:
        with collecting_warnings():
            text = decode(head, path)
    except FileError:
        return is_workbook(head) or (head.startswith(GZIP) and not path.name.lower().endswith(".fif.gz"))
    return sum(not (letter.isprintable() or letter.isspace()) for letter in text) <= len(text) / 100


def _add_emotiv_text_markers(raw: mne.io.BaseRaw, path: Path) -> None:
    """Annotate the markers of an EmotivPRO EDF whose value is text, which only the marker file holds."""
    if {"MarkerIndex", "MarkerValueInt"} <= set(raw.ch_names):
        indices, values = (emotiv.as_codes(row) for row in raw.get_data(["MarkerIndex", "MarkerValueInt"]))
        starts = changes(indices, (indices > 0) & (values == 0))
        labels = {marker.index: marker.label for marker in listed_markers(path)} if starts.size else {}
        add_markers(
            raw, np.divide(starts, raw.info["sfreq"]), [labels.get(index, "unnamed") for index in indices[starts]]
        )

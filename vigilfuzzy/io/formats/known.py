"""The table of formats. A new reader is a module here and a line in it."""

from pathlib import Path

import mne

from vigilfuzzy.errors import check_number
from vigilfuzzy.files.archives import is_gzipped_binary, zipped_names
from vigilfuzzy.io.formats import native, unread
from vigilfuzzy.io.formats.base import File
from vigilfuzzy.io.formats.bids import apply_sidecars
from vigilfuzzy.io.formats.binary import ant, bci2000, brainvision, eeglab, egi, fif, gdf, neuroscan, xdf
from vigilfuzzy.io.formats.edf import reader as edf
from vigilfuzzy.io.formats.emotiv_markers import add_text_markers
from vigilfuzzy.io.formats.text import (
    bare,
    brainflow,
    delimited,
    enobio,
    mind_monitor,
    monitor,
    neurosity,
    openbci,
    openvibe,
    testbench,
    unicorn,
)

# The first that recognises a file reads it. Content comes before endings, and a vendor's table before a plain one.
_BINARY = (
    egi.FOLDER,
    native.FOLDER,
    xdf.FORMAT,
    gdf.FORMAT,
    fif.FORMAT,
    edf.FORMAT,
    brainvision.FORMAT,
    eeglab.FORMAT,
    bci2000.FORMAT,
    neuroscan.FORMAT,
    ant.FORMAT,
    egi.FORMAT,
    native.TEXT_HEADER,
    unread.RECOGNISED,
)
_TABLES = (
    monitor.FORMAT,
    testbench.FORMAT,
    mind_monitor.FORMAT,
    openbci.FORMAT,
    openvibe.FORMAT,
    enobio.FORMAT,
    unicorn.FORMAT,
    neurosity.FORMAT,
    brainflow.FORMAT,
    bare.FORMAT,
    delimited.FORMAT,
)
FORMATS = (*_BINARY, *_TABLES, native.OTHER_BINARY, unread.ANY_OTHER)


def load(path: Path, sfreq: float | None, leading: str = "eeg") -> tuple[mne.io.BaseRaw, str]:
    """Return a file's recording, and the unit that its values should be in."""
    if sfreq is not None:
        check_number("sfreq", sfreq, above=0)
    file = File(path, sfreq, leading)
    found = next(each for each in FORMATS if each.recognises(file))
    raw = found.read(file)
    add_text_markers(raw, path)
    apply_sidecars(raw, path)
    return raw, found.unit


def is_table(path: Path) -> bool:
    """Tell whether a file is a table of text or a workbook, and neither an archive nor one of the binary formats."""
    file = File(path)
    if zipped_names(path) is not None or is_gzipped_binary(path):
        return False
    return not any(each.recognises(file) for each in _BINARY) and file.is_text

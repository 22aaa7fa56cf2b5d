"""Read Emotiv TestBench's CSV, which has no header row: the names stand in its line of metadata."""

import re

import mne

from vigilfuzzy.files.table import table_below
from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.text.delimited import recording_from

_LABELS = re.compile(rb"labels:\s*([^,;\t\n\"]+).*\n", re.IGNORECASE)
_NEAR_BYTES = 5000


def _labels(file: File) -> list[re.Match[bytes]]:
    return list(_LABELS.finditer(file.text[:_NEAR_BYTES]))


def _read(file: File) -> mne.io.BaseRaw:
    labels = _labels(file)[0]
    end = labels.end()
    rows = file.text[end : end + _NEAR_BYTES].lstrip()
    delimiter = next((mark for mark in ";\t" if mark.encode() in rows), ",")
    return recording_from(table_below(file.text, end, end, labels[1].decode().split(), delimiter, str(file.path)), file)


FORMAT = Format(lambda file: file.is_text and bool(_labels(file)), _read, "uV")

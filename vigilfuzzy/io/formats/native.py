"""Read through MNE, with its errors and warnings put into our words."""

import io
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne

from vigilfuzzy.errors import FileError, VigilfuzzyError, warn
from vigilfuzzy.io.formats.base import File, Format

FOLDERS = (".mff", ".ds", ".mefd")

# Formats whose main file is text, and would pass for a table.
_TEXT_HEADERS = (".ahdr", ".hdr", ".lay", ".asc", ".set")
_DAMAGE = re.compile(r"invalid tag|likely truncated", re.IGNORECASE)
_WORTH_TELLING = re.compile(r"omitted \d+ annotation", re.IGNORECASE)
# MNE's log level and Python's warning filters belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()


def read_native(path: Path, kind: str | None) -> mne.io.BaseRaw:
    """Open a recording without loading its samples, if its format allows that."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True, action="always") as caught, silenced("mne"), reading():
        raw = _open(path, kind)
        if reads_wrong_pieces(raw):
            raw.load_data(verbose="error")
        # A data file that is shorter than its header says fails here, and not halfway through the work.
        raw.get_data([0], raw.n_times - 1, verbose="error")
    for message in (str(warning.message) for warning in caught or ()):
        if _DAMAGE.search(message):
            raise FileError("it is truncated or damaged; copy or export it again.")
        if _WORTH_TELLING.search(message):
            warn("Some markers lie outside the recording and are left out. If many are missing, it is truncated.")
    return raw


def _open(path: Path, kind: str | None) -> mne.io.BaseRaw:
    if kind is None:
        return mne.io.read_raw(path, verbose="warning")
    reader = getattr(mne.io, f"read_raw_{kind}")
    # MNE refuses a path with another format's ending, but takes the same bytes from memory.
    named = path.suffix.lower() == f".{kind}"
    return reader(path if named else io.BytesIO(path.read_bytes()), preload=not named, verbose="warning")


def reads_wrong_pieces(raw: mne.io.BaseRaw) -> bool:
    """Tell whether MNE has yet to read an EDF, BDF or GDF file with mixed rates, which it gets right only whole."""
    for extras in () if raw.preload else getattr(raw, "_raw_extras", ()):
        if {"n_samps", "sel"} <= extras.keys() and len(set(extras["n_samps"][extras["sel"]])) > 1:
            return True
    return False


@contextmanager
def silenced(logger_name: str) -> Iterator[list[logging.LogRecord]]:
    """Gather another library's log, which would otherwise land among our results on standard output."""
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    logging.getLogger(logger_name).addFilter(keep)
    try:
        yield records
    finally:
        logging.getLogger(logger_name).removeFilter(keep)


@contextmanager
def reading() -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into one line."""
    try:
        yield
    except VigilfuzzyError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise FileError(
            f"it cannot be read as a recording ({cause}). Check that it is the right file, and whole."
        ) from error


def _by_ending(file: File) -> mne.io.BaseRaw:
    return read_native(file.path, None)


FOLDER = Format(lambda file: file.ending in FOLDERS and file.path.is_dir(), _by_ending)
TEXT_HEADER = Format(lambda file: file.ending in _TEXT_HEADERS, _by_ending)
ANY_OTHER = Format(lambda _: True, _by_ending)

"""Read the formats that MNE knows, checking first for what it would pass over."""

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
from vigilfuzzy.io.formats.headers import check_brainvision, check_edf, is_edf

HEAD_BYTES = 4096

_DAMAGE = re.compile(r"invalid tag|likely truncated", re.IGNORECASE)
_WORTH_TELLING = re.compile(r"omitted \d+ annotation", re.IGNORECASE)
# MNE's log level and Python's warning filters belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()


def binary_format(head: bytes) -> str | None:
    """Return the format that a file's first bytes show, if it is one of those that we tell by content."""
    if head.startswith(b"\xffBIOSEMI"):
        return "bdf"
    if head.startswith((b"GDF 1", b"GDF 2")):
        return "gdf"
    if head.startswith(b"\0\0\0\x64\0\0\0\x1f"):
        return "fif"
    return "edf" if is_edf(head) else None


def read_native(path: Path, kind: str | None) -> mne.io.BaseRaw:
    """Open a recording without loading its samples, if its format allows that."""
    if kind in ("edf", "bdf"):
        with reading():
            check_edf(path, 2 if kind == "edf" else 3)
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True, action="always") as caught, silenced("mne"), reading():
        raw = _open(path, kind)
        # A data file that is shorter than its header says fails here, and not halfway through the work.
        raw.get_data([0], raw.n_times - 1, verbose="error")
    if path.suffix.lower() == ".vhdr":
        check_brainvision(path, raw.n_times)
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

    def read(**options: str) -> mne.io.BaseRaw:
        return reader(path if named else io.BytesIO(path.read_bytes()), preload=not named, verbose="warning", **options)

    try:
        return read()
    except Exception as error:
        # EDF+ annotations should be UTF-8, but Windows programs write their code page.
        if "latin1" not in str(error):
            raise
        return read(encoding="latin1")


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

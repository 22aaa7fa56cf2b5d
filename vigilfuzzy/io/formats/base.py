"""What a format is: a test of a file, and a reader."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne

from vigilfuzzy.errors import FileError, collecting_warnings
from vigilfuzzy.files.decoding import GZIP, decode, read_bytes
from vigilfuzzy.files.spreadsheet import is_workbook
from vigilfuzzy.files.table import Table, bare_table, read_table_data

TABLE_LIMIT_MB = 2000

_HEAD_BYTES = 4096


@dataclass(frozen=True)
class File:
    """A file to recognise and read. Each part is read once, and only if asked for.

    Attributes
    ----------
    sfreq : float or None
        The rate that the user gave.
    leading : str
        The type of channel whose rate the recording takes, if the file has several.
    """

    path: Path
    sfreq: float | None = None
    leading: str = "eeg"

    @property
    def ending(self) -> str:
        """The name's ending, in lower case."""
        return self.path.suffix.lower()

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        return read_bytes(self.path, limit_mb=math.inf, head=_HEAD_BYTES)

    @cached_property
    def is_text(self) -> bool:
        """Whether the file is text, packed or not, or a workbook."""
        head = self.head
        try:
            with collecting_warnings():
                text = decode(head, self.path)
        except FileError:
            return is_workbook(head) or (head.startswith(GZIP) and not self.path.name.lower().endswith(".fif.gz"))
        return sum(not (letter.isprintable() or letter.isspace()) for letter in text) <= len(text) / 100

    @cached_property
    def text(self) -> bytes:
        """The whole content of a file that `is_text`, in UTF-8."""
        return read_table_data(self.path, TABLE_LIMIT_MB)

    @cached_property
    def _bare_table(self) -> Table | None:
        return bare_table(self.text, str(self.path)) if self.is_text else None

    @property
    def is_bare(self) -> bool:
        """Whether the file is a table of numbers with no header."""
        return self._bare_table is not None

    @property
    def bare_table(self) -> Table:
        """The table of a file that `is_bare`."""
        if self._bare_table is None:
            raise FileError("it is not a plain table of numbers; check that it is the right file.")
        return self._bare_table


@dataclass(frozen=True)
class Format:
    """How to tell a format and how to read it. `unit` is what the values that `read` gives should be in."""

    recognises: Callable[[File], bool]
    read: Callable[[File], mne.io.BaseRaw]
    unit: str = "V"


def beside(path: Path, ending: str) -> Path | None:
    """Return the file of the same name with another ending, in either letter case, if there is one."""
    plain = path.with_name(path.name.removesuffix(".gz"))
    return next(filter(Path.is_file, (plain.with_suffix(ending), plain.with_suffix(ending.upper()))), None)

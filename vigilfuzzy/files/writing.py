"""Write files whole or not at all, in forms that keep users' text as text."""

import json
import math
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vigilfuzzy.errors import FileError
from vigilfuzzy.files.decoding import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE_ENDINGS = (".csv", ".json")
REPORT_ENDINGS = (".html", ".htm")
PICTURE_ENDINGS = (".png", ".svg", ".pdf")

_SYNC_S = 5.0
_FORMULA_STARTS = ("=", "+", "-", "@")


def ending_of(path: PathLike, allowed: Sequence[str]) -> str:
    """Return a file name's ending in lower case, if it is one of those allowed."""
    if (ending := Path(path).suffix.lower()) not in allowed:
        raise FileError(f"{path} cannot be written in that format; end the name in {' or '.join(allowed)}.")
    return ending


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    final = Path(path)
    if final.is_dir():
        raise FileError(f"{path} is a folder; give the name of a file to write.")
    scratch = final.with_name(f".{uuid.uuid4().hex[:12]}{final.suffix}")
    try:
        with _writing(path):
            final.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            scratch.replace(final)
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"{path} cannot be written ({error.strerror}); choose another place.") from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table atomically, as CSV or as a JSON list of rows."""
    write_text(path, csv_text(table) if ending_of(path, TABLE_ENDINGS) == ".csv" else json_text(table))


def csv_text(table: pd.DataFrame, *, header: bool = True) -> str:
    """Return a table as CSV in which no text can run as a spreadsheet formula."""
    safe = table.rename(columns=_defuse)
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            safe[name] = safe[name].map(_defuse)
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def _defuse(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # The csv module does not quote a lone return, and a spreadsheet would start a new row there.
    cell = cell.replace("\r", " ")
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell


def undefused(cell: str) -> str:
    """Return the text that `csv_text` wrote as this cell."""
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip().startswith(_FORMULA_STARTS) else cell


def json_text(value: object, indent: int | None = 1) -> str:
    """Return strict JSON: tables become lists of rows, and what is missing becomes null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False) + "\n"


def _plain(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


class GrowingFile:
    """A new file that is written as things happen. Each append outlives a crash of the program."""

    def __init__(self, path: PathLike, header: str) -> None:
        self.path, self._synced_at = Path(path), time.monotonic()
        with _writing(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._stream = self.path.open("x", encoding="utf-8", errors="backslashreplace", newline="")
        self.append(header)

    @staticmethod
    def check_free(*paths: PathLike) -> None:
        """Refuse names that are taken."""
        if taken := [path for path in paths if os.path.lexists(path)]:
            raise FileError(f"{taken[0]} exists, and is never overwritten; choose another name.")

    def append(self, text: str) -> None:
        """Hand text to the system at once, and push it to the disk every few seconds, against a power cut."""
        with _writing(self.path):
            self._stream.write(text)
            self._stream.flush()
            if time.monotonic() - self._synced_at > _SYNC_S:
                os.fsync(self._stream.fileno())
                self._synced_at = time.monotonic()

    def close(self) -> None:
        """Close the file."""
        with _writing(self.path):
            self._stream.close()


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a figure atomically, and close it."""
    import matplotlib.pyplot as plt

    try:
        ending_of(path, PICTURE_ENDINGS)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=110)
    finally:
        plt.close(figure)

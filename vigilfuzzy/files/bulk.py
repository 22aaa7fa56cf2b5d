"""Parse chosen columns of a large table quickly, a chunk on each core."""

import io
import math
import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any, cast

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats

_CHUNK_BYTES = 12_000_000
_MAX_THREADS = 4
_LINE_END = re.compile(rb"\n")


def parse_columns(
    body: memoryview, delimiter: str, mark: str, width: int, numeric: Sequence[int], textual: Sequence[int]
) -> tuple[Floats, list[list[str]]]:
    """Return columns × rows of numbers, and columns of text. A cell that pandas cannot take raises ValueError."""
    # Looking for spaces before each cell costs a fifth of the time.
    padded = b" " in bytes(body[:10_000])
    # With a header, pandas takes rows that lack their last cells, wherever they stand.
    header = (delimiter.join(map(str, range(width))) + "\n").encode()
    numbered, worded = [str(place) for place in numeric], [str(place) for place in textual]

    def parse(chunk: slice) -> pd.DataFrame:
        return pd.read_csv(
            io.BufferedReader(_Stream(header, body[chunk])),
            sep=delimiter,
            decimal=mark,
            header=0,
            index_col=False,
            usecols=[*numbered, *worded],
            dtype=dict.fromkeys(numbered, float) | dict.fromkeys(worded, "category"),
            skipinitialspace=padded,
        )

    # pandas lets other threads run while it parses.
    with ThreadPoolExecutor(min(_MAX_THREADS, os.cpu_count() or 1)) as threads:
        frames = list(threads.map(parse, _chunks(body)))
    numbers = np.empty((len(numeric), sum(map(len, frames))))
    for row, place in zip(numbers, numbered, strict=True):
        np.concatenate([frame[place].to_numpy() for frame in frames], out=row)
    return numbers, [list(chain(*(_texts(frame[place]) for frame in frames))) for place in worded]


class _Stream(io.RawIOBase):
    """Reads from memory without first copying all of it, as `io.BytesIO` would."""

    def __init__(self, head: bytes, data: memoryview) -> None:
        self._unread, self._next = memoryview(head), data

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread, self._next = self._next, memoryview(b"")
        count = min(len(buffer), len(self._unread))
        buffer[:count], self._unread = self._unread[:count], self._unread[count:]
        return count


def _chunks(body: memoryview) -> Iterator[slice]:
    """Cut into equal chunks at line ends, unless there are quotes, inside which a line end may be part of a cell."""
    count = 1 if b'"' in cast(bytes, body.obj) else math.ceil(len(body) / _CHUNK_BYTES)
    start, size = 0, len(body) // max(1, count)
    while start < len(body):
        stop = end.end() if (end := _LINE_END.search(body, start + size)) else len(body)
        yield slice(start, stop)
        start = stop


def _texts(column: "pd.Series[str]") -> list[str]:
    # An empty cell has the code -1, which picks the "" at the end.
    words = np.array([*(str(word).strip() for word in column.cat.categories), ""], dtype=object)
    return cast(list[str], words[column.cat.codes.to_numpy()].tolist())

"""Find the named segments of a recording, such as the conditions of an experiment."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from vigilfuzzy.core.labels import spelt_alike
from vigilfuzzy.errors import FileError, InputError, listing, naming, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import key, read_table
from vigilfuzzy.io.raw.markers import choose_named, target_names
from vigilfuzzy.io.recordings.recording import Recording

Blocks: TypeAlias = str | float | Sequence[str | float] | pd.DataFrame | os.PathLike[str]

_COLUMNS = ("start_s", "end_s", "block")
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
# Some formats give every marker the length of a sample, or of its stimulus.
_SHORTEST_S = 2.0
_ROUNDING_S = 0.05


@dataclass(frozen=True, order=True)
class Block:
    """A named segment, in seconds from the first sample."""

    start_s: float
    end_s: float
    name: str


def is_blocks_file(given: object) -> bool:
    """Tell the path of a table from the name of a marker."""
    return isinstance(given, os.PathLike) or (isinstance(given, str) and Path(given).suffix.lower() in _TABLE_ENDINGS)


def find_blocks(recording: Recording, given: Blocks) -> list[Block]:
    """Return the blocks in order of time, cut to the recording."""
    if isinstance(given, pd.DataFrame):
        blocks = _from_frame(given)
    elif isinstance(given, os.PathLike) or (isinstance(given, str) and is_blocks_file(given)):
        blocks = _from_file(given)
    elif isinstance(given, str) and os.path.isfile(given) and not recording.markers.matching(given).any():  # noqa: PTH113
        raise InputError(
            f"{given} cannot be read as blocks; give a table whose name ends in {listing(_TABLE_ENDINGS)}."
        )
    else:
        blocks = _from_markers(recording, target_names(given))
    for first, second in pairwise(blocks := sorted(blocks)):
        if second.start_s < first.end_s - _ROUNDING_S:
            raise InputError(
                f"The blocks {first.name!r} and {second.name!r} overlap at {second.start_s:g} s; remove the overlap."
            )
    duration_s = recording.signals.duration_s
    cut = [Block(max(0.0, block.start_s), min(duration_s, block.end_s), block.name) for block in blocks]
    kept = [block for block in cut if block.end_s - block.start_s >= _SHORTEST_S]
    if not kept:
        raise InputError(
            f"No block lies inside the recording's {duration_s:.0f} s; give them in seconds from its start."
        )
    if lost := [block.name for block in cut if block not in kept]:
        warn(
            f"The blocks {listing(lost, 5)} are ignored, because less than {_SHORTEST_S:g} s of each lies inside the "
            "recording."
        )
    return kept


def _from_markers(recording: Recording, names: Sequence[str]) -> list[Block]:
    """Return a block for each marker. One without a length holds until the next that was named."""
    markers = recording.markers
    choose_named(markers, names, "block")
    starts = sorted({(float(at_s), name) for name in names for at_s in markers.onsets_s[markers.matching(name)]})
    labels = {label for label, named in zip(markers.labels, markers.matching_any(names), strict=True) if named}
    ends_s = {
        round(start_s, 3): end_s
        for start_s, end_s, label in recording.lasting
        if label in labels and end_s - start_s >= _SHORTEST_S
    }
    next_s = [*(start_s for start_s, _ in starts[1:]), np.inf]
    return [
        Block(at_s, ends_s.get(round(at_s, 3), until_s), name)
        for (at_s, name), until_s in zip(starts, next_s, strict=True)
    ]


def _from_file(path: PathLike) -> list[Block]:
    with naming(path):
        table = read_table(path, _COLUMNS)
        if not table.rows:
            raise FileError(f"it has no rows; give {listing(_COLUMNS)} for each block.")
        start, end, block = map(table.require, _COLUMNS)
        columns = (table.numbers(start), table.numbers(end), table.texts(block))
        return _from_frame(pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))))


def _from_frame(frame: pd.DataFrame) -> list[Block]:
    table = frame.rename(columns=key)
    if absent := [name for name in _COLUMNS if name not in table]:
        raise InputError(f"The blocks have no column {listing(absent)}; give {listing(_COLUMNS)}.")
    starts_s, ends_s = (pd.to_numeric(table[name], errors="coerce") for name in _COLUMNS[:2])
    is_valid = (ends_s > starts_s) & table["block"].notna() & (table["block"] != "")
    if not is_valid.all():
        raise InputError(f"Block {is_valid.to_numpy().argmin() + 1} needs a name, a start_s, and an end_s after it.")
    return list(map(Block, starts_s.astype(float), ends_s.astype(float), spelt_alike(map(str, table["block"]))))

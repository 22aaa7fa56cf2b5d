"""List the recordings of a study or a validation, with their labels and their own options.

They come from a manifest, which is a table in a file or in memory, or for a study also from folders and BIDS names.
"""

import numbers
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from vigilfuzzy.core.labels import spelt_alike
from vigilfuzzy.errors import FileError, InputError, check_number, collecting_warnings, listing, naming, warn
from vigilfuzzy.files.cells import MISSING, is_numeric, parse_flag, parse_number
from vigilfuzzy.files.decoding import PathLike, decode, read_bytes
from vigilfuzzy.files.table import Table, key, read_table
from vigilfuzzy.io.events.blocks import is_blocks_file
from vigilfuzzy.io.recordings.discovery import find_recordings
from vigilfuzzy.pipeline.options import Options

Manifest: TypeAlias = PathLike | pd.DataFrame | Sequence[Mapping[str, Any]]
Study: TypeAlias = Manifest | Iterable[PathLike]

LABELS = ("participant", "session", "condition", "group", "task", "run")
# What a study may compare. The first that varies is taken. A validation calls its sessions phases.
FACTORS = ("condition", "block", "task", "session", "phase", "group")

_BIDS_ENTITIES = {"sub": "participant", "ses": "session", "task": "task", "run": "run"}
_FILES = ("recording", "events", "trials", "calibration")
_OPTIONS = ("target", "events", "blocks", "marker_delay_ms")
_SYNONYMS = {"eeg": "recording", "participant_id": "participant", "subject": "participant"}
# A table is taken for a manifest if its header has one of these beside the recording.
_TELLING = {"participant", "session", "condition", "group", "events", "calibration", "blocks"}
# How far into a file that header is looked for. A recording's table can be huge, and must not be read for this.
_HEAD_BYTES, _HEAD_LINES, _LARGEST_WORKBOOK_MB = 4096, 10, 1
# Digits that are a code, such as 007, and that a number would not keep.
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")


@dataclass(frozen=True)
class _Columns:
    """The columns that one kind of manifest knows."""

    labels: tuple[str, ...]
    own: tuple[str, ...]
    required: tuple[str, ...]
    synonyms: dict[str, str]

    @property
    def names(self) -> tuple[str, ...]:
        return ("recording", *self.labels, *self.own)

    def standard(self, headers: Iterable[Any]) -> dict[Any, str]:
        """Return the standard name of each header that has one. A synonym stands in only for a name that is absent."""
        keys = {key(header): header for header in headers}
        found = {self.synonyms[name]: header for name, header in keys.items() if name in self.synonyms}
        found |= {name: header for name, header in keys.items() if name in self.names}
        return {header: name for name, header in found.items()}


_STUDY = _Columns(
    labels=LABELS,
    own=(*_OPTIONS, "calibration"),
    required=("recording",),
    synonyms=_SYNONYMS | {"file": "recording", "path": "recording", "phase": "session"},
)
_VALIDATION = _Columns(
    labels=("participant", "phase"),
    own=("trials", "target", "withhold", "offset_s", "run", "marker_delay_ms", "calibration"),
    required=("participant", "phase", "recording", "trials"),
    synonyms=_SYNONYMS | {"trial_log": "trials", "log": "trials"},
)


@dataclass(frozen=True, eq=False)
class Entry:
    """One recording: a path or, in a validation, also a Raw.

    Attributes
    ----------
    labels : dict
        Whose it is, and of which condition or session.
    own : dict
        The options and the trial log that it has for itself.
    other : dict
        The manifest's other cells.
    """

    recording: Any
    labels: dict[str, str]
    own: dict[str, Any] = field(default_factory=dict)
    other: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Its name in tables and messages."""
        return "{participant}, phase {phase}".format(**self.labels) if "phase" in self.labels else str(self.recording)

    def options(self, shared: Options) -> Options:
        """Return the shared options with this recording's own."""
        plain = {name: self.own[name] for name in _OPTIONS if name in self.own}
        return replace(shared, **plain).with_calibration(self.own.get("calibration"))


def study_entries(study: Study) -> list[Entry]:
    """Return a study's recordings in the order given."""
    items: list[Any] = [study] if isinstance(study, str | os.PathLike | pd.DataFrame) else list(study)
    if items and all(isinstance(item, Mapping) for item in items):
        return _as_study(_read(items, _STUDY))
    if isinstance(study, pd.DataFrame):
        return _as_study(_read(study, _STUDY))
    if len(items) == 1 and isinstance(items[0], str | os.PathLike) and is_manifest(Path(items[0])):
        with naming(items[0]):
            return _as_study(_read(items[0], _STUDY))
    return [Entry(path, _bids_labels(path)) for path in find_recordings(items)]


def _as_study(entries: list[Entry]) -> list[Entry]:
    if not all(isinstance(entry.recording, str | os.PathLike) for entry in entries):
        raise InputError("A study takes the path of each recording; save recordings that are in memory first.")
    paths = [Path(entry.recording) for entry in entries]
    counts = Counter(path.resolve() for path in paths)
    if twice := dict.fromkeys(path for path in paths if counts[path.resolve()] > 1):
        raise InputError(
            f"The manifest lists {listing(twice, 3)} more than once; for conditions in one file, use blocks."
        )
    return [
        replace(entry, recording=path, labels=_bids_labels(path) | entry.labels)
        for entry, path in zip(entries, paths, strict=True)
    ]


def _bids_labels(path: Path) -> dict[str, str]:
    found = dict(re.findall(r"(?:^|_)(sub|ses|task|run)-([A-Za-z0-9]+)(?=_)", path.name))
    return {_BIDS_ENTITIES[entity]: value for entity, value in found.items()} if "sub" in found else {}


def validation_entries(manifest: Manifest) -> list[Entry]:
    """Return a validation's recordings, each participant's in the order of their phases."""
    with naming(manifest if isinstance(manifest, str | os.PathLike) else ""):
        entries = _read(manifest, _VALIDATION)
        if twice := sorted(name for name, count in Counter(entry.name for entry in entries).items() if count > 1):
            raise InputError(f"The manifest lists {listing(twice)} more than once; give each row its own phase.")
    people = list(dict.fromkeys(entry.labels["participant"] for entry in entries))
    # Numbered phases go by their numbers. Named ones, such as "pre" and "post", keep the manifest's order.
    numbered = all(entry.labels["phase"].isdecimal() for entry in entries)
    return sorted(
        entries, key=lambda each: (people.index(each.labels["participant"]), numbered and int(each.labels["phase"]))
    )


def other_columns(rows: Iterable[Mapping[str, Any]], taken: Iterable[str]) -> pd.DataFrame:
    """Return the manifest's other columns, from each entry's `other`. A name that is taken becomes `given_NAME`."""
    table, ours = pd.DataFrame(list(rows)), set(taken)
    for name in ours & set(table.columns):
        free = f"given_{name}"
        while free in ours or free in table:
            free = f"given_{free}"
        table = table.rename(columns={name: free})
    return table


def files_named(entries: Iterable[Entry]) -> list[Path]:
    """Return the recordings' paths, and those of their own logs, calibrations and tables of blocks."""
    cells = (cell for entry in entries for cell in (entry.recording, *entry.own.values()))
    return [Path(cell) for cell in cells if isinstance(cell, str | os.PathLike)]


def is_manifest(path: Path) -> bool:
    """Tell whether a file is a table that lists a study's recordings with their labels or their own files."""
    try:
        with collecting_warnings():
            if path.suffix.lower() == ".xlsx":
                heads = [list(read_table(path, [*_STUDY.names, *_STUDY.synonyms], limit_mb=_LARGEST_WORKBOOK_MB).names)]
            else:
                lines = decode(read_bytes(path, limit_mb=float("inf"), head=_HEAD_BYTES), path).splitlines()
                heads = [re.split(r"[,;\t|]", line) for line in [each for each in lines if each.strip()][:_HEAD_LINES]]
    except FileError:
        return False
    # A recording's own table may have the columns `eeg` and `subject`, but none that holds a file.
    keys = [{key(name.strip(' "')) for name in names} for names in heads]
    return any(own & {"recording", "file", "path"} and _TELLING & set(_STUDY.standard(own).values()) for own in keys)


def _read(manifest: Manifest, columns: _Columns) -> list[Entry]:
    rows: Any = manifest.to_dict("records") if isinstance(manifest, pd.DataFrame) else manifest
    if isinstance(manifest, str | os.PathLike):
        rows = _file_rows(read_table(manifest, [*columns.names, *columns.synonyms]).without_total(), columns)
    if not (isinstance(rows, Sequence) and all(isinstance(row, Mapping) for row in rows)):
        raise InputError("Give the manifest as a path, a DataFrame, or a list with a dict for each recording.")
    if not rows:
        raise InputError("The manifest has no rows; give one for each recording, under the header.")
    return [_entry(number, row, columns) for number, row in enumerate(rows, 1)]


def _file_rows(table: Table, columns: _Columns) -> list[dict[str, Any]]:
    names = columns.standard(table.names)
    cells = {header: _cells(table, table.require(header), name, columns) for header, name in names.items()}
    for place, header in enumerate(table.names):
        if header and header not in names:
            name = f"{header}_{place + 1}" if header in cells else header
            cells[name] = _other_cells(table, place, correlated=columns is _VALIDATION)
    rows = zip(table.rows.values(), *cells.values(), strict=True)
    # A table that was copied from Markdown ends with the fence of its code block.
    return [dict(zip(cells, row, strict=True)) for typed, *row in rows if "".join(typed) != "```"]


def _cells(table: Table, header: str, name: str, columns: _Columns) -> list[Any]:
    """Parse a column that has a standard name."""
    texts = table.texts(header)
    if name in _FILES:
        return [text and _beside(table.path, text) for text in texts]
    if name in columns.labels:
        return spelt_alike(texts)
    if name == "blocks":
        return [_beside(table.path, text) if is_blocks_file(text) else _block_names(text) for text in texts]
    if name == "withhold":
        return table.convert(header, parse_flag, None)
    return texts if name == "target" else table.numbers(header).tolist()


def _other_cells(table: Table, place: int, *, correlated: bool) -> list[Any]:
    """Return a column of the user's own: as numbers if it holds nothing else, and else as it was typed."""
    texts = [cells[place] for cells in table.rows.values()]
    filled = [text for text in texts if text.casefold() not in MISSING]
    if correlated or not any(map(_CODE.fullmatch, filled)):
        with suppress(ValueError):
            values = [parse_number(text, table.mark) if text in filled else np.nan for text in texts]
            return [int(value) if value.is_integer() else value for value in values]
    if correlated and 2 * sum(map(is_numeric, filled)) > len(filled):
        warn(
            f"The column '{table.names[place]}' holds text or unclear numbers, so it is not correlated with the score."
        )
    return texts


def _beside(manifest: str, text: str) -> Path:
    """Find a file from the manifest's folder, with either kind of slash."""
    return Path(manifest).parent / Path(text.replace("\\", "/")).expanduser()


def _block_names(cell: str) -> list[str] | None:
    return [name.strip() for name in cell.split(",") if name.strip()] or None


def _entry(number: int, row: Mapping[Any, Any], columns: _Columns) -> Entry:
    names = columns.standard(row)
    given = {name: row[header] for header, name in names.items() if not _is_empty(row[header])}
    if absent := [name for name in columns.required if name not in given]:
        raise InputError(
            f"Row {number} of the manifest has no {listing(absent)}; each row needs {listing(columns.required)}."
        )
    if "marker_delay_ms" in given:
        check_number(f"marker_delay_ms in row {number}", given["marker_delay_ms"])
    return Entry(
        given["recording"],
        labels={name: as_label(given[name]) for name in columns.labels if name in given},
        own={name: given[name] for name in columns.own if name in given},
        other={str(header): _plain(cell) for header, cell in row.items() if header not in names},
    )


def _plain(cell: object) -> object:
    """Return a cell as a number or as text, which any output can hold."""
    return np.nan if _is_empty(cell) else cell if isinstance(cell, numbers.Real | np.bool_) else str(cell)


def _is_empty(cell: Any) -> bool:
    return not cell if isinstance(cell, str) else pd.api.types.is_scalar(cell) and bool(pd.isna(cell))


def as_label(value: object) -> str:
    """Return a cell as a name, without the decimals that a spreadsheet gives a whole number."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", str(value))

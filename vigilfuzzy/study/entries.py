"""List a study's recordings, with whose each is and in which condition, from a manifest or from BIDS names."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from vigilfuzzy.core.labels import spelt_alike
from vigilfuzzy.errors import FileError, InputError, check_number, collecting_warnings, listing, naming
from vigilfuzzy.files.decoding import PathLike, decode, read_bytes
from vigilfuzzy.files.table import key, read_table
from vigilfuzzy.io.events.blocks import is_blocks_file
from vigilfuzzy.io.recordings.discovery import find_recordings
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.validation.manifest import as_label, beside, is_empty

Study: TypeAlias = PathLike | Iterable[PathLike] | pd.DataFrame | Sequence[Mapping[str, Any]]

LABELS = ("participant", "session", "condition", "task", "run")

_ENTITIES = {"sub": "participant", "ses": "session", "task": "task", "run": "run"}
_OTHER_NAMES = {
    **dict.fromkeys(("eeg", "file", "path"), "recording"),
    **dict.fromkeys(("participant_id", "subject"), "participant"),
    "phase": "session",
}
_FILES = ("recording", "events", "calibration")
_OWN_OPTIONS = ("target", "events", "calibration", "blocks", "marker_delay_ms")
_KNOWN = (*LABELS, *_OTHER_NAMES, "recording", *_OWN_OPTIONS)
_TELLING = {"participant", "session", "condition", "events", "calibration", "blocks"}
_HEAD_BYTES, _HEAD_LINES = 4096, 10
_LARGEST_WORKBOOK_MB = 1


@dataclass(frozen=True)
class Entry:
    """A recording, its labels, and the options that it has for itself."""

    path: Path
    labels: dict[str, str]
    own: dict[str, Any] = field(default_factory=dict)

    def options(self, shared: Options) -> Options:
        """Return the study's options with this recording's own."""
        plain = {name: value for name, value in self.own.items() if name != "calibration"}
        return replace(shared, **plain).with_calibration(self.own.get("calibration"))


def list_entries(study: Study) -> list[Entry]:
    """Return the recordings in the order given."""
    if isinstance(study, pd.DataFrame):
        return _from_rows(study.to_dict("records"))
    items: list[Any] = [study] if isinstance(study, str | os.PathLike) else list(study)
    if items and all(isinstance(item, Mapping) for item in items):
        return _from_rows(items)
    if len(items) == 1 and isinstance(items[0], str | os.PathLike) and is_manifest(Path(items[0])):
        with naming(items[0]):
            return _from_rows(_file_rows(Path(items[0])))
    return [Entry(path, _entities(path)) for path in find_recordings(items)]


def is_manifest(path: Path) -> bool:
    """Tell whether a file is a table that lists recordings with their labels or their own files."""
    try:
        with collecting_warnings():
            if path.suffix.lower() == ".xlsx":
                heads = [list(read_table(path, _KNOWN, limit_mb=_LARGEST_WORKBOOK_MB).names)]
            else:
                lines = decode(read_bytes(path, limit_mb=float("inf"), head=_HEAD_BYTES), path).splitlines()
                heads = [re.split(r"[,;\t|]", line) for line in [each for each in lines if each.strip()][:_HEAD_LINES]]
    except FileError:
        return False
    roles = [{_role(name.strip(' "')) for name in names} for names in heads]
    # A recording's own table may have the columns `eeg` and `subject`, but none that holds a file.
    named = any(key(name.strip(' "')) in ("recording", "file", "path") for names in heads for name in names)
    return named and any("recording" in own and own & _TELLING for own in roles)


def _role(name: object) -> str:
    return _OTHER_NAMES.get(key(name), key(name))


def _entities(path: Path) -> dict[str, str]:
    found = dict(re.findall(r"(?:^|_)(sub|ses|task|run)-([A-Za-z0-9]+)(?=_)", path.name))
    return {_ENTITIES[entity]: value for entity, value in found.items()} if "sub" in found else {}


def _file_rows(path: Path) -> list[dict[str, Any]]:
    table, columns = read_table(path, _KNOWN), dict[str, Any]()
    for name in filter(lambda name: key(name) in _KNOWN, table.names):
        role, texts = _role(name), table.texts(name)
        if role in _FILES:
            columns[role] = [text and beside(path, text) for text in texts]
        elif role == "blocks":
            columns[role] = [beside(path, text) if is_blocks_file(text) else _names(text) for text in texts]
        elif role in LABELS:
            columns[role] = spelt_alike(texts)
        else:
            columns[role] = table.numbers(name) if role == "marker_delay_ms" else texts
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _names(cell: str) -> list[str] | None:
    return [name.strip() for name in cell.split(",") if name.strip()] or None


def _from_rows(rows: Sequence[Mapping[Any, Any]]) -> list[Entry]:
    if not rows:
        raise InputError("The manifest has no rows; give one for each recording.")
    entries = [_entry(number, row) for number, row in enumerate(rows, 1)]
    paths = [entry.path.resolve() for entry in entries]
    if twice := dict.fromkeys(entry.path for entry, path in zip(entries, paths, strict=True) if paths.count(path) > 1):
        raise InputError(
            f"The manifest lists {listing(twice, 3)} more than once; for conditions in one file, use blocks."
        )
    return entries


def _entry(number: int, row: Mapping[Any, Any]) -> Entry:
    given = {_role(name): value for name, value in row.items() if not is_empty(value)}
    if not isinstance(given.get("recording"), str | os.PathLike):
        raise InputError(f"Row {number} of the manifest has no recording; give the path of its file.")
    if "marker_delay_ms" in given:
        check_number(f"marker_delay_ms in row {number}", given["marker_delay_ms"])
    path = Path(given["recording"])
    labels = _entities(path) | {name: as_label(given[name]) for name in LABELS if name in given}
    return Entry(path, labels, {name: given[name] for name in _OWN_OPTIONS if name in given})

"""Read the list of recordings and logs that a validation compares."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vigilfuzzy.core.labels import spelt_alike
from vigilfuzzy.errors import InputError, collecting_warnings, listing, naming, warn
from vigilfuzzy.files.cells import is_numeric, parse_flag
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import key, read_table

Manifest = PathLike | pd.DataFrame | Sequence[Mapping[str, Any]]

_NAMES = {
    "participant": ("participant", "participant_id", "subject"),
    "phase": ("phase",),
    "recording": ("recording", "eeg"),
    "trials": ("trials", "trial_log", "log"),
}
_ROLES = {alias: role for role, aliases in _NAMES.items() for alias in aliases}
_NUMBERS = ("offset_s", "run", "marker_delay_ms")
_PATHS = ("recording", "trials", "calibration")
_SETTINGS = ("target", "withhold", "calibration", *_NUMBERS)


@dataclass(frozen=True, eq=False)
class Session:
    """One row of a manifest. `recording` is a path or a Raw, and `trials` a path or a table."""

    participant: str
    phase: str
    recording: Any
    trials: Any
    covariates: dict[str, float]
    target: str | None = None
    withhold: bool | None = None
    offset_s: float | None = None
    run: int | None = None
    marker_delay_ms: float | None = None
    calibration: Any = None

    @property
    def name(self) -> str:
        """The session's name in messages."""
        return f"{self.participant}, phase {self.phase}"


def read_manifest(manifest: Manifest) -> list[Session]:
    """Return the sessions, each person's in the order of their phases."""
    if isinstance(manifest, str | os.PathLike):
        with naming(manifest):
            return _sessions(_file_rows(Path(manifest)))
    rows: Any = manifest.to_dict("records") if isinstance(manifest, pd.DataFrame) else manifest
    if not (isinstance(rows, Sequence) and all(isinstance(row, Mapping) for row in rows)):
        raise InputError("Give the manifest as a path, a DataFrame, or a list with a dict for each recording.")
    return _sessions([{_column(name): value for name, value in row.items()} for row in rows])


def files_in(manifest: Path) -> list[Path]:
    """Return a manifest's path and those that it lists."""
    with collecting_warnings():
        paths = [getattr(session, name) for session in read_manifest(manifest) for name in _PATHS]
    return [manifest, *filter(None, paths)]


def _column(name: object) -> str:
    return _ROLES.get(key(name), key(name) if key(name) in _SETTINGS else str(name))


def _file_rows(path: Path) -> list[dict[str, Any]]:
    table = read_table(path, _ROLES)
    columns: dict[str, Any] = {}
    for name in map(table.require, filter(None, table.names)):
        role, texts = _column(name), table.texts(name)
        numeric = [is_numeric(text) for text in texts if text]
        if role in _PATHS:
            columns[role] = [text and beside(path, text) for text in texts]
        elif role == "withhold":
            columns[role] = table.convert(name, parse_flag, None)
        elif role in _NAMES:
            columns[role] = spelt_alike(texts)
        elif role == "target":
            columns[role] = texts
        elif role in _NUMBERS or (numeric and all(numeric)):
            columns[role] = table.numbers(name)
        elif 2 * sum(numeric) > len(numeric):
            warn(f"The column '{name}' holds some text among its numbers, so it is not correlated with the score.")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def beside(manifest: Path, text: str) -> Path:
    """Find a file from the manifest's folder, with either kind of slash."""
    return manifest.parent / Path(text.replace("\\", "/")).expanduser()


def _sessions(rows: list[dict[str, Any]]) -> list[Session]:
    if not rows:
        raise InputError(f"The manifest has no rows; give one for each recording, with {listing(_NAMES)}.")
    others = dict.fromkeys(name for row in rows for name in row if name not in (*_NAMES, *_SETTINGS))
    numeric = [
        name for name in others if all(isinstance(row.get(name), int | float | np.number | None) for row in rows)
    ]
    sessions = [_session(number, row, numeric) for number, row in enumerate(rows, 1)]
    names = [session.name for session in sessions]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"The manifest lists {listing(twice)} more than once; give each row its own phase.")
    people = list(dict.fromkeys(session.participant for session in sessions))
    # Numbered phases go by their numbers. Named ones, such as "pre" and "post", keep the manifest's order.
    numbered = all(re.fullmatch(r"[0-9]+", session.phase) for session in sessions)
    return sorted(sessions, key=lambda each: (people.index(each.participant), int(each.phase) if numbered else 0))


def _session(number: int, row: Mapping[str, Any], covariates: list[str]) -> Session:
    given = {name: value for name, value in row.items() if not is_empty(value)}
    if absent := [name for name in _NAMES if name not in given]:
        raise InputError(f"Row {number} of the manifest has no {listing(absent)}; each row needs {listing(_NAMES)}.")
    settings = {name: given[name] for name in _SETTINGS if name in given}
    values = {name: float(given.get(name, np.nan)) for name in covariates}
    return Session(
        as_label(given["participant"]),
        as_label(given["phase"]),
        given["recording"],
        given["trials"],
        values,
        **settings,
    )


def is_empty(value: object) -> bool:
    """Tell whether a cell was left blank."""
    return value is None or (isinstance(value, str) and not value) or (isinstance(value, float) and np.isnan(value))


def as_label(value: object) -> str:
    """Return a cell as a name, without the decimals that a spreadsheet gives a whole number."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", str(value))

"""Keep finished results, under a name made from everything that went into them."""

import hashlib
import os
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd

from vigilfuzzy import __version__
from vigilfuzzy.errors import VigilfuzzyError
from vigilfuzzy.files.writing import json_text
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.io.events.alignment import Alignment
from vigilfuzzy.io.events.blocks import is_blocks_file
from vigilfuzzy.io.recordings.discovery import files_of
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.calibration.calibration import Calibration
from vigilfuzzy.result.calibration.storage import to_document
from vigilfuzzy.result.result import VigilanceResult, load_result


def place_of(folder: Path | None, recording: Path, options: Options) -> Path | None:
    """Return where a recording's result belongs, if results are kept. Content decides, as a copy can keep its date."""
    if folder is None:
        return None
    try:
        parts = [__version__, recording.name, *(_digest(file) for file in files_of(recording))]
        parts += [_describe(field.name, getattr(options, field.name)) for field in fields(options)]
    except OSError:
        return None  # Reading the recording will say what is wrong.
    return folder / f"{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}.json"


def stored(entry: Path | None) -> VigilanceResult | None:
    """Return the result kept at an entry, if it is there and whole."""
    try:
        return load_result(entry) if entry else None
    except VigilfuzzyError:
        return None


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return f"{file.name} {hashlib.file_digest(stream, 'sha256').hexdigest()}"


def _describe(name: str, value: object) -> str:
    if isinstance(value, RuleBase):
        return repr((value.name, value.text))
    if isinstance(value, Calibration):
        return json_text(to_document(value), indent=None)
    if isinstance(value, str | os.PathLike) and (name == "events" or (name == "blocks" and is_blocks_file(value))):
        return _digest(Path(value))
    if isinstance(value, int | float):
        return repr(float(value))
    table = value.trials if isinstance(value, Alignment) else value
    # The repr of a long table or array leaves out its middle.
    if isinstance(table, pd.DataFrame):
        return table.to_csv() + repr(table.attrs)
    return repr(np.asarray(value).tolist() if isinstance(value, np.ndarray | pd.Series | pd.Index) else value)

"""The JSON form of a result. Whatever changes it raises `FORMAT`, and keeps reading the earlier ones."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from vigilfuzzy.core.channels import Channels
from vigilfuzzy.core.settings import Settings, without_default_period
from vigilfuzzy.errors import FileError
from vigilfuzzy.files.decoding import PathLike, read_document
from vigilfuzzy.files.writing import json_text
from vigilfuzzy.fuzzy.loading import parse_rules
from vigilfuzzy.result.calibration import from_document, to_document
from vigilfuzzy.result.scores import Origin, Scores

KIND = "vigilfuzzy result"
FORMAT = 3

_TABLES = ("windows", "blinks", "erps", "track", "changes", "trials")
_DTYPES = {"f": "float64", "i": "int64", "b": "bool"}


def to_json(result: Scores) -> str:
    """Return the whole result, with the text of its rules, so that it can be explained without the rule file."""
    tables: dict[str, pd.DataFrame] = {name: getattr(result, name) for name in _TABLES}
    document = {
        "kind": KIND,
        "format": FORMAT,
        "written_by": result.origin.version,
        "vigilance": result.vigilance,
        "level": result.level,
        "origin": asdict(result.origin),
        "channels": asdict(result.channels),
        "settings": asdict(result.settings),
        "baseline_is_given": result.settings.baseline_is_given,
        "rules": {"name": result.rules.name, "text": result.rules.text},
        "columns": {name: _column_types(table) for name, table in tables.items()},
        "pooled": None if result.pooled is None else result.pooled.to_dict(),
        "calibration": result.calibration and to_document(result.calibration),
        **tables,
    }
    return json_text(document, indent=None)


def _column_types(table: pd.DataFrame) -> dict[str, str]:
    return {
        str(name): "Int64" if own == "Int64" else _DTYPES.get(own.kind, "text") for name, own in table.dtypes.items()
    }


def read_parts(path: PathLike) -> dict[str, Any]:
    """Return the fields of a stored result."""
    return read_document(
        path,
        lambda document: _parts(document, str(path)),
        "saved result",
        "save it again as .json. For the report of a study, run estimate again with --report.",
    )


def _parts(document: Any, source: str) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise FileError("it is not a saved result; give a .json file from VigilanceResult.save or --output.")
    if document["format"] > FORMAT:
        raise FileError(f"its format, {document['format']}, is later than this release reads; upgrade vigilfuzzy.")
    channels, settings, calibration = document["channels"], document["settings"], document.get("calibration")
    # Formats 1 and 2 have the first three tables only.
    present = {*_TABLES[:3], *document["columns"]}
    return {
        **{name: _table(document[name], document["columns"][name]) for name in _TABLES if name in present},
        "pooled": _row(document.get("pooled"), document["columns"]["windows"]),
        "calibration": from_document(calibration) if calibration else None,
        "channels": Channels(tuple(channels["erp"]), tuple(channels["blink"]), channels["bad"]),
        "settings": Settings(**(settings if document.get("baseline_is_given") else without_default_period(settings))),
        "rules": parse_rules(document["rules"]["text"], document["rules"]["name"], source),
        "origin": _origin(document),
    }


def _origin(document: dict[str, Any]) -> Origin:
    """Return the origin, with what formats 1 and 2 did not state worked out from the rest."""
    stored = document["origin"]
    # 0.2 put its own version on a result of 0.1 that it saved again. Only those of 0.1 have no pooled row.
    version = stored.get("version", document["written_by"] if document.get("pooled") else "0.1.0")
    period_s = stored.get("calibration_period_s")
    if stored.get("own_baseline") and period_s is None:
        baseline = document["calibration"]["baseline"]
        start_s = (
            baseline["response"]["spans"][0]["start_s"]
            if baseline["response"]
            else max(0, document["settings"]["baseline_s"][0])
        )
        period_s = start_s, start_s + baseline["duration_s"]
    changes = {
        "notes": tuple(stored["notes"]),
        "version": str(version),
        "calibration_period_s": period_s and tuple(period_s),
    }
    return Origin(**stored | changes)


def _row(row: dict[str, Any] | None, types: dict[str, str]) -> "pd.Series[Any] | None":
    """Return the pooled row, which format 1 does not have."""
    return None if row is None else _table([row], types).iloc[0].rename("pooled")


def _table(rows: list[dict[str, Any]], types: dict[str, str]) -> pd.DataFrame:
    # `level` holds None where there is no score, which pandas' own type for text would turn into NaN.
    dtypes = {name: object if name == "level" else str if kind == "text" else kind for name, kind in types.items()}
    return pd.DataFrame({name: pd.Series([row[name] for row in rows], dtype=dtype) for name, dtype in dtypes.items()})

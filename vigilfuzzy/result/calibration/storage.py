"""The JSON form of a calibration. Whatever changes it raises `FORMAT`, and keeps reading the earlier ones."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from vigilfuzzy import __version__
from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import FileError
from vigilfuzzy.measures.baseline import Baseline
from vigilfuzzy.measures.response.discriminant import FOLDS, Discriminant
from vigilfuzzy.measures.response.learn import Learnt
from vigilfuzzy.measures.response.span import Span
from vigilfuzzy.measures.response.stretch import TIMES_MS
from vigilfuzzy.measures.response.timing import SENSORY_MS
from vigilfuzzy.result.calibration.record import Record

KIND = "vigilfuzzy calibration"
FORMAT = 1


def to_document(record: Record) -> dict[str, Any]:
    """Return what is written."""
    parts = {field.name: getattr(record, field.name) for field in fields(Record)}
    heading = {"kind": KIND, "format": FORMAT, "written_by": __version__, "has_response": record.has_response}
    return heading | parts | {"baseline": asdict(record.baseline)}


def from_document(document: Any) -> dict[str, Any]:
    """Return the fields of a stored calibration."""
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise FileError("it is not a calibration; make one with: vigilfuzzy calibrate FILE -o NAME.json")
    if document["format"] > FORMAT:
        raise FileError(f"its format, {document['format']}, is later than this release reads; upgrade vigilfuzzy.")
    stored = document["baseline"]
    usual = {str(name): float(_array(value)) for name, value in stored["usual"].items()}
    return {
        "baseline": Baseline(
            float(_array(stored["duration_s"])), usual, stored["response"] and _learnt(stored["response"])
        ),
        "sources": tuple(map(str, document["sources"])),
        "target": str(document["target"]),
        "nontarget": str(document["nontarget"]),
        "simulated": bool(document["simulated"]),
    }


def _learnt(stored: dict[str, Any]) -> Learnt:
    channels = tuple(map(str, stored["channels"]))
    return Learnt(
        channels=channels,
        n_targets=int(stored["n_targets"]),
        n_others=int(stored["n_others"]),
        between=bool(stored["between"]),
        sensory_uv=_array(stored["sensory_uv"], len(channels), len(SENSORY_MS)),
        spans=tuple(Span(**span) for span in stored["spans"]),
        discriminant=stored["discriminant"] and _discriminant(stored["discriminant"], len(channels)),
        bad_channels=dict(stored["bad_channels"]),
        blinks_uv={str(name): float(uv) for name, uv in stored["blinks_uv"].items()},
    )


def _discriminant(stored: dict[str, Any], n_channels: int) -> Discriminant:
    wave, square = (n_channels, len(TIMES_MS)), (n_channels, n_channels)
    shapes = {
        "weights": wave,
        "edges_s": (FOLDS - 1,),
        "fold_weights": (FOLDS, *wave),
        "through": square,
        "covariance_uv2": square,
        "difference_uv": wave,
    }
    arrays = {name: _array(stored[name], *shape) for name, shape in shapes.items()}
    spread, error = float(_array(stored["spread"])), float(_array(stored["error"]))
    if min(spread, error) <= 0:
        raise ValueError("a spread is not positive")
    return Discriminant(**arrays, spread=spread, error=error, n_ocular=int(stored["n_ocular"]))


def _array(values: Any, *shape: int) -> Floats:
    array = np.array(values, dtype=float).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("a number is missing")
    return array

"""Stand in for the weighted average, which a Mamdani .fis lacks, and know the stand-in again.

The centroid of equal triangles, each scaled by its strength, is their weighted average. Sampling does not move it
if each triangle is a whole number of steps wide, and lies wholly inside the range.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vigilfuzzy.fuzzy.model import Operators, Table, Variable
from vigilfuzzy.fuzzy.terms import Trapezoid

# MATLAB and Octave sample an output's range in this many steps unless told otherwise.
_STEPS = 100
_WIDEST_STEPS = 10


def as_centroid(output: Variable, operators: Operators) -> tuple[Variable, Operators]:
    """Return the output and the operators that stand in."""
    span = output.high - output.low
    half_widths = [span * steps / (_STEPS - 2 * steps) for steps in range(_WIDEST_STEPS, 0, -1)]
    half = next((width for width in half_widths if width <= _room(output, operators)), half_widths[-1])
    tops = zip(output.terms, output.tops.tolist(), strict=True)
    terms = tuple(Trapezoid(term.name, top - half, top, top, top + half) for term, top in tops)
    widened = Variable(output.name, output.low - half, output.high + half, terms)
    return widened, replace(operators, implication="product", defuzzification="centroid")


def as_weighted(tables: Sequence[Table], operators: Operators) -> tuple[tuple[Table, ...], Operators]:
    """Undo `as_centroid`, so that scores have their own range again. After an edit that would not be exact, do not."""
    narrowed = [_narrowed(table.output, operators) for table in tables]
    if (operators.implication, operators.defuzzification) != ("product", "centroid") or not all(narrowed):
        return tuple(tables), operators
    restored = (replace(table, output=output) for table, output in zip(tables, filter(None, narrowed), strict=True))
    return tuple(restored), replace(operators, implication="min", defuzzification="weighted")


def _room(output: Variable, operators: Operators) -> float:
    """Return the largest half-width at which no triangle hides part of another."""
    return np.diff(np.sort(output.tops)).min(initial=np.inf) / 2 if operators.aggregation == "max" else np.inf


def _narrowed(output: Variable, operators: Operators) -> Variable | None:
    if not output.is_contained:
        return None
    corners = np.array([[term.support[0], *term.top, term.support[1]] for term in output.terms])
    half = float(corners[0, 1] - corners[0, 0])
    are_equal = np.allclose(np.diff(corners), [half, 0, half], rtol=0, atol=1e-9 * half)
    low, high = (float(f"{end:.12g}") for end in (output.low + half, output.high - half))
    is_exact = are_equal and half <= _room(output, operators) * (1 + 1e-9) and low < high
    return replace(output, low=low, high=high) if is_exact else None

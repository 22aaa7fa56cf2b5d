"""Exact ways to turn the strengths of an output's terms into one value, with no sampling grid.

Each takes the strengths as terms × rows and gives NaN for a row in which nothing fired.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.fuzzy.model import Term, Variable

# Strengths that are equal on paper differ by rounding once they have been computed along different edges.
TIE_TOLERANCE = 1e-10


def mean_of_maximum(variable: Variable, strengths: Floats) -> Floats:
    """Return the middle of the highest plateau, or the mean over the union of plateaus that tie."""
    height = strengths.max(axis=0)
    top = strengths >= height * (1 - TIE_TOLERANCE)
    # A plateau's middle moves in a straight line from that of the term's base to that of its top.
    middles = np.array([[(term.left + term.right) / 2, term.centre] for term in variable.terms])
    at_base, at_top = middles.T @ top.astype(float)
    result: Floats = at_base + height * (at_top - at_base)
    fired = height > 0
    tied = np.flatnonzero((top.sum(axis=0, dtype=np.uint8) > 1) & fired)
    if tied.size:
        result[tied] = _mean_of_plateaus(variable.terms, height[tied], top[:, tied])
    result[~fired] = np.nan
    return result


def _mean_of_plateaus(terms: tuple[Term, ...], height: Floats, top: Bools) -> Floats:
    starts, ends = np.array([term.cut(height) for term in terms]).transpose(1, 0, 2)
    # The plain mean stands where every plateau is a single point.
    means: Floats = np.sum((starts + ends) / 2, axis=0, where=top) / top.sum(axis=0)
    ends = np.where(top, ends, starts)
    order = starts.argsort(axis=0)
    starts, ends = np.take_along_axis(starts, order, 0), np.take_along_axis(ends, order, 0)
    # Each plateau counts only beyond the furthest point that an earlier one reached.
    ends = np.maximum.accumulate(ends, axis=0)
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    lengths = ends - starts
    total, moment = lengths.sum(axis=0), (lengths * (starts + ends) / 2).sum(axis=0)
    np.divide(moment, total, out=means, where=total > TIE_TOLERANCE)
    return means


def centroid(variable: Variable, strengths: Floats) -> Floats:
    """Return the centre of gravity of the union of the terms, each cut off at its strength."""
    fixed = np.repeat(_corners(variable)[:, np.newaxis], strengths.shape[1], axis=1)
    cuts = [side for term in variable.terms for side in term.cut(strengths)]
    knots = np.sort(np.concatenate([fixed, *cuts]), axis=0)
    widths = np.diff(knots, axis=0)
    # The outline is straight between knots, so two-point Gauss quadrature is exact.
    area, moment = np.zeros((2, strengths.shape[1]))
    for node in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
        at = knots[:-1] + node * widths
        outline = np.zeros_like(at)
        for term, strength in zip(variable.terms, strengths, strict=True):
            np.maximum(outline, np.minimum(term.membership(at), strength), out=outline)
        area += (widths * outline).sum(axis=0)
        moment += (widths * outline * at).sum(axis=0)
    return _ratio(moment, area)


def _corners(variable: Variable) -> Floats:
    """Return every point at which the uncut outline can bend: the terms' corners and their crossings."""
    edges = [
        (foot, top - foot)
        for term in variable.terms
        for foot, top in ((term.left, term.top_left), (term.right, term.top_right))
    ]
    points = [point for term in variable.terms for point in term.points]
    for (foot, run), (other_foot, other_run) in combinations(edges, 2):
        if run != other_run and 0 < (height := (other_foot - foot) / (run - other_run)) < 1:
            points.append(foot + height * run)
    return np.unique(points)


def weighted_average(variable: Variable, strengths: Floats) -> Floats:
    """Return the mean of the terms' tops, weighted by their strengths."""
    centres = np.array([term.centre for term in variable.terms])
    return _ratio(centres @ strengths, strengths.sum(axis=0))


def _ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.full_like(above, np.nan), where=below > 0)
    return ratio


DEFUZZIFIERS: dict[str, Callable[[Variable, Floats], Floats]] = {
    "mom": mean_of_maximum,
    "centroid": centroid,
    "weighted": weighted_average,
}

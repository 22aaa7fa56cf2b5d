"""Ways to turn an output's outline into one value. With straight-edged terms they are exact, with no grid.

Each gives NaN for a row in which nothing fired.
"""

from collections.abc import Callable

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.fuzzy.outline import Outline

# Strengths that are equal on paper differ by rounding once they have been computed along different edges.
TIE_TOLERANCE = 1e-10

# Points nearer to each other than this share of the range are one point.
_SAME_POINT = 1e-9
# Two-point Gauss quadrature, which is exact for the area and the moment of a straight piece.
_NODES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


def mean_of_maximum(outline: Outline) -> Floats:
    """Return the middle of the highest plateau, or the mean over the union of plateaus that tie."""
    variable, strengths = outline.variable, outline.strengths
    if outline.stacked:
        return _mean_of_stack(outline)
    if outline.scaled or not variable.is_contained:
        return _mean_of_plateaus(*_plateaus(outline))
    # The usual case is several times faster like this.
    height = strengths.max(axis=0)
    top = strengths >= height * (1 - TIE_TOLERANCE)
    # A plateau's middle moves in a straight line from that of the term's base to that of its top.
    middles = np.array([[sum(term.support) / 2, sum(term.top) / 2] for term in variable.terms])
    at_base, at_top = middles.T @ top.astype(float)
    result: Floats = at_base + height * (at_top - at_base)
    fired = height > 0
    tied = np.flatnonzero((top.sum(axis=0, dtype=np.uint8) > 1) & fired)
    if tied.size:
        starts, ends = np.array([term.cut(height[tied]) for term in variable.terms]).transpose(1, 0, 2)
        result[tied] = _mean_of_plateaus(starts, ends, top[:, tied])
    result[~fired] = np.nan
    return result


def _plateaus(outline: Outline) -> tuple[Floats, Floats, Bools]:
    """Return where in the range each term starts and stops being at its highest, and which are highest of all."""
    low, high = outline.variable.low, outline.variable.high
    heights, sides = [], []
    for term, strength in zip(outline.terms, outline.strengths, strict=True):
        top = np.clip(term.top, low, high)
        # A term whose top lies outside the range never holds fully inside it.
        peak = term.membership(top).max()
        heights.append(strength * peak if outline.scaled else np.minimum(strength, peak))
        is_cut = (strength < peak) & (not outline.scaled)
        sides.append(np.where(is_cut, np.clip(term.cut(strength), low, high), top[:, np.newaxis]))
    highest = np.max(heights, axis=0)
    starts, ends = np.transpose(sides, (1, 0, 2))
    return starts, ends, (np.array(heights) >= highest * (1 - TIE_TOLERANCE)) & (highest > 0)


def _mean_of_plateaus(starts: Floats, ends: Floats, top: Bools) -> Floats:
    # The plain mean stands where every plateau is a single point.
    means = _ratio(np.sum((starts + ends) / 2, axis=0, where=top), top.sum(axis=0))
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


def _top_of_stack(outline: Outline) -> tuple[Floats, Bools, Bools]:
    """Return the knots, those of them at which the outline is highest, and the pieces along which it is."""
    knots = outline.knots()
    at_knots, between = outline.heights(knots), outline.heights((knots[:-1] + knots[1:]) / 2)
    peak = np.maximum(at_knots.max(axis=0), between.max(axis=0))
    least = np.where(peak > 0, peak * (1 - TIE_TOLERANCE), np.inf)
    on_top, flat = at_knots >= least, between >= least
    # Rounding can put the very end of a low plateau just under it.
    on_top[:-1] |= flat
    on_top[1:] |= flat
    return np.broadcast_to(knots, on_top.shape), on_top, flat


def _mean_of_stack(outline: Outline) -> Floats:
    knots, on_top, flat = _top_of_stack(outline)
    widths, tiny = np.diff(knots, axis=0), _SAME_POINT * (outline.variable.high - outline.variable.low)
    lengths = np.where(flat & (widths > tiny), widths, 0.0)
    of_plateaus = _ratio((lengths * (knots[:-1] + widths / 2)).sum(axis=0), lengths.sum(axis=0))
    # Where there are single points only, several knots may lie on one of them.
    on_top[1:] &= ~(on_top[:-1] & (widths <= tiny))
    of_points = _ratio(np.sum(knots, axis=0, where=on_top), on_top.sum(axis=0))
    return np.where(np.isnan(of_plateaus), of_points, of_plateaus)


def _span_of_maximum(outline: Outline) -> tuple[Floats, Floats]:
    if outline.stacked:
        starts, top, _ = _top_of_stack(outline)
        ends = starts
    else:
        starts, ends, top = _plateaus(outline)
    return np.fmin.reduce(np.where(top, starts, np.nan)), np.fmax.reduce(np.where(top, ends, np.nan))


def smallest_of_maximum(outline: Outline) -> Floats:
    """Return the lowest value at which the outline is highest."""
    return _span_of_maximum(outline)[0]


def largest_of_maximum(outline: Outline) -> Floats:
    """Return the highest value at which the outline is highest."""
    return _span_of_maximum(outline)[1]


def centroid(outline: Outline) -> Floats:
    """Return the centre of gravity of the area under the outline."""
    knots = outline.knots()
    widths = np.diff(knots, axis=0)
    area, moment = np.zeros((2, outline.strengths.shape[1]))
    for node in _NODES:
        at = knots[:-1] + node * widths
        pieces = widths * outline.heights(at)
        area += pieces.sum(axis=0)
        moment += (pieces * at).sum(axis=0)
    return _ratio(moment, area)


def bisector(outline: Outline) -> Floats:
    """Return the value that halves the area under the outline, or the middle of a gap that does."""
    knots = outline.knots()
    widths = np.diff(knots, axis=0)
    early, late = (outline.heights(knots[:-1] + node * widths) for node in _NODES)
    widths = np.broadcast_to(widths, early.shape)
    from_left = _to_half(widths, early, late)
    from_right = _to_half(widths[::-1], late[::-1], early[::-1])
    middle: Floats = (knots[0] + from_left + knots[-1] - from_right) / 2
    return middle


def _to_half(widths: Floats, early: Floats, late: Floats) -> Floats:
    """Return how far along straight pieces half of their area lies, given their heights at the two nodes."""
    areas = widths * (early + late) / 2
    reached = areas.cumsum(axis=0)
    half = reached[-1] / 2 * (1 - TIE_TOLERANCE)
    piece = (reached >= half).argmax(axis=0), np.arange(len(half))
    wanted = _ratio(half - reached[piece] + areas[piece], areas[piece])
    # With the piece's width and area as 1, the area up to t is start × t + rise × t² / 2.
    rise = _ratio(2 * (late[piece] - early[piece]), late[piece] + early[piece]) / (_NODES[1] - _NODES[0])
    start = 1 - rise / 2
    share = _ratio(2 * wanted, start + np.sqrt(np.maximum(start**2 + 2 * rise * wanted, 0)))
    distance: Floats = widths.cumsum(axis=0)[piece] - (1 - share) * widths[piece]
    return distance


def weighted_average(outline: Outline) -> Floats:
    """Return the mean of the terms' tops, weighted by their strengths."""
    return _ratio(outline.variable.tops @ outline.strengths, outline.strengths.sum(axis=0))


def _ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.full_like(above, np.nan), where=below > 0)
    return ratio


DEFUZZIFIERS: dict[str, Callable[[Outline], Floats]] = {
    "mom": mean_of_maximum,
    "centroid": centroid,
    "weighted": weighted_average,
    "bisector": bisector,
    "som": smallest_of_maximum,
    "lom": largest_of_maximum,
}

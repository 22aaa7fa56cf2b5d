"""Move a variable's terms by stretching its axis.

Every point moves with the axis, so no two change places, and points that met still meet. That alone keeps the terms'
order, their overlaps and their cover of the range.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.terms import Bell, Gaussian, Sigmoid, Term, Trapezoid

# No stretch grows or shrinks by more than e to this power against the others, so that no term collapses.
_LARGEST_CHANGE = 2.5
# As shares of the range: points that only rounding parts, and the step to which moved points are rounded.
_SAME_POINT = 1e-9
_ROUND_TO = 1e-3


@dataclass(frozen=True)
class Axis:
    """A variable, with the changes that can be made to it.

    There is one change for each stretch between two points, the logarithm of its growth. Two more draw the ends
    inwards, so that a lab whose values are all smaller needs one change and not many. All zero is the start.
    """

    variable: Variable

    @cached_property
    def knots(self) -> Floats:
        """The ends of the range, and the terms' points between them."""
        low, high = self.variable.low, self.variable.high
        points = [point for term in self.variable.terms for point in _points(term)]
        knots = np.unique(np.clip([low, high, *points], low, high))
        apart = knots[np.diff(knots, prepend=-np.inf) > _SAME_POINT * (high - low)]
        return np.append(apart[:-1], high)

    @cached_property
    def limits(self) -> Floats:
        """The least and the most of each change: the low end's, the high end's, and then the stretches'."""
        ends = [(0, _LARGEST_CHANGE * self._can_leave(end)) for end in (self.variable.low, self.variable.high)]
        most = _LARGEST_CHANGE / 2 * (len(self.knots) > 2)
        return np.array([*ends, *[(-most, most)] * (len(self.knots) - 1)], dtype=float)

    def moved(self, changes: Floats) -> Variable:
        """Return the variable after the changes, with points that are as short to write as keeps them apart."""
        if not changes.any():
            return self.variable
        low, high = self.variable.low, self.variable.high
        stretches = np.diff(self.knots) * np.exp(changes[2:])
        reached = np.cumsum([np.expm1(changes[0]), *(stretches / stretches.sum()), np.expm1(changes[1])])
        exact = low + (high - low) * reached[:-1] / reached[-1]
        decimals = int(np.ceil(-np.log10(min(_ROUND_TO * (high - low), np.diff(exact).min() / 2))))
        places = np.array([round(place, decimals) for place in exact.tolist()]).clip(low, high)
        places[[0, -1]] = np.where(changes[:2] > 0, places[[0, -1]], [low, high])
        return replace(self.variable, terms=tuple(self._moved_term(term, places) for term in self.variable.terms))

    def _can_leave(self, end: float) -> bool:
        """Tell whether some term holds at an end of the range, and would go on to cover what the others leave."""
        holders = (term for term in self.variable.terms if isinstance(term, Trapezoid | Sigmoid))
        return any(term.membership(np.array([end]))[0] > 0.99 for term in holders)

    def _moved_term(self, term: Term, places: Floats) -> Term:
        low, high = self.variable.low, self.variable.high
        tiny = _SAME_POINT * (high - low)
        old = np.array(_points(term))
        outside = (old < low - tiny) | (old > high + tiny)
        new = np.where(outside, old, np.interp(old, self.knots, places)).tolist()
        if isinstance(term, Trapezoid):
            # A top that reached an end of the range still does.
            if term.top_left <= low + tiny:
                new[:2] = min(term.left, new[1]), min(term.top_left, new[1])
            if term.top_right >= high - tiny:
                new[2:] = max(term.top_right, new[2]), max(term.right, new[2])
            return Trapezoid(term.name, *new)
        inside = np.clip(old, low, high)
        growth = np.ptp(np.interp(inside, self.knots, places)) / np.ptp(inside) if np.ptp(inside) > tiny else 1.0
        if isinstance(term, Sigmoid):
            return replace(term, centre=new[1], slope=_short(term.slope / growth))
        if isinstance(term, Bell):
            return replace(term, centre=new[1], half_width=_short(term.half_width * growth))
        return replace(term, centre=new[1], sd=_short(term.sd * growth))


def _points(term: Term) -> tuple[float, ...]:
    """Return a trapezoid's corners, or a curve's centre between the points that set its width."""
    if isinstance(term, Trapezoid):
        return term.points
    width = (
        term.sd if isinstance(term, Gaussian) else term.half_width if isinstance(term, Bell) else 2 / abs(term.slope)
    )
    return term.centre - width, term.centre, term.centre + width


def _short(number: float) -> float:
    return float(f"{number:.4g}")

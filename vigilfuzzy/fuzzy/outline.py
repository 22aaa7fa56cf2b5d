"""The outline that the fired terms make over an output's range, and the points at which it bends."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.terms import Term, Trapezoid

# A curve is followed in even steps along the range, and in steps of its own height, which find a narrow one.
_EVEN_STEPS, _ROUGH_STEPS = 64, 12
_HEIGHTS = np.concatenate([10.0 ** np.arange(-6, -1), [0.03], np.linspace(0.1, 0.9, 9), [0.97, 0.99, 0.999, 0.9999, 1]])


@dataclass(frozen=True, eq=False)
class Outline:
    """Terms at their strengths, which are terms × rows.

    Attributes
    ----------
    scaled : bool
        Whether each term is multiplied by its strength. Otherwise it is cut off there.
    stacked : bool
        Whether the terms are added up. Otherwise the highest counts.
    rough : bool
        Whether a few knots serve for all rows. That is far faster, and good enough to search with.
    """

    variable: Variable
    terms: tuple[Term, ...]
    strengths: Floats
    scaled: bool = False
    stacked: bool = False
    rough: bool = False

    def heights(self, at: Floats) -> Floats:
        """Return the outline's height at points × rows."""
        imply, pool = np.multiply if self.scaled else np.minimum, np.add if self.stacked else np.maximum
        outline = np.zeros((len(at), self.strengths.shape[1]))
        for term, strength in zip(self.terms, self.strengths, strict=True):
            pool(outline, imply(term.membership(at), strength), out=outline)
        return outline

    def knots(self) -> Floats:
        """Return points × rows, rising, between which the outline is straight or, if curved, nearly so."""
        if self.rough:
            return _rough_knots(self.variable)[:, np.newaxis]
        fixed = np.repeat(fixed_knots(self.variable)[:, np.newaxis], self.strengths.shape[1], axis=1)
        knots = np.concatenate([fixed, *self._moving_knots()])
        return np.sort(knots.clip(self.variable.low, self.variable.high), axis=0)

    def _moving_knots(self) -> list[Floats]:
        if self.scaled:
            return [] if self.stacked else _crossings(self.terms, self.strengths)
        if self.stacked:
            return [np.array(term.cut(strength)) for term, strength in zip(self.terms, self.strengths, strict=True)]
        # An edge bends the outline where it meets its own plateau or that of any other term.
        return [side for term in self.terms for side in term.cut(self.strengths)]


@lru_cache(maxsize=256)
def fixed_knots(variable: Variable) -> Floats:
    """Return the points of the range at which the terms at full strength bend or cross."""
    straight = [term for term in variable.terms if isinstance(term, Trapezoid)]
    points = [variable.low, variable.high, *(point for term in straight for point in term.points)]
    for (foot, run), (other_foot, other_run) in combinations([edge for term in straight for edge in _edges(term)], 2):
        if run != other_run and 0 < (height := (other_foot - foot) / (run - other_run)) < 1:
            points.append(foot + height * run)
    if not variable.is_straight:
        points.extend(np.linspace(variable.low, variable.high, _EVEN_STEPS + 1))
        points.extend(np.ravel([term.cut(_HEIGHTS) for term in variable.terms if term not in straight]))
    return np.unique(np.clip(points, variable.low, variable.high))


@lru_cache(maxsize=256)
def _rough_knots(variable: Variable) -> Floats:
    """Return even steps, with each term's top and the points near its feet, lest a narrow one be missed."""
    own = np.ravel([term.cut(np.array([0.01, 1])) for term in variable.terms]).clip(variable.low, variable.high)
    return np.union1d(own, np.linspace(variable.low, variable.high, _ROUGH_STEPS + 1))


def _edges(term: Trapezoid) -> list[tuple[float, float]]:
    """Return each edge's foot, and how far from there it reaches the top."""
    return [(term.left, term.top_left - term.left), (term.right, term.top_right - term.right)]


def _crossings(terms: tuple[Term, ...], strengths: Floats) -> list[Floats]:
    """Return where the edges and tops of overlapping terms cross once each is multiplied by its strength."""
    straight = [(term, row) for term, row in zip(terms, strengths, strict=True) if isinstance(term, Trapezoid)]
    found = []
    for (term, strength), (other, other_strength) in combinations(straight, 2):
        if max(term.left, other.left) < min(term.right, other.right):
            # Each line is slope × x + offset.
            ours, theirs = _lines(term) * strength, _lines(other) * other_strength
            slopes, offsets = (ours[:, :, np.newaxis] - theirs[:, np.newaxis]).reshape(2, -1, len(strength))
            with np.errstate(over="ignore"):
                found.append(np.divide(-offsets, slopes, out=np.zeros_like(slopes), where=slopes != 0))
    return found


def _lines(term: Trapezoid) -> Floats:
    """Return the slopes and the offsets of a term's top and slanted edges, as 2 × lines × 1."""
    lines = [(0.0, 1.0), *((1 / run, -foot / run) for foot, run in _edges(term) if run)]
    return np.array(lines).T[..., np.newaxis]

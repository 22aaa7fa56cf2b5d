"""The parts of a rule base: terms, variables, tables and operators."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vigilfuzzy.core.arrays import Floats


@dataclass(frozen=True)
class Term:
    """A trapezoid that rises from `left` to its top and falls to `right`; a triangle's top is one point."""

    name: str
    left: float
    top_left: float
    top_right: float
    right: float

    @property
    def points(self) -> tuple[float, float, float, float]:
        """The four corners, from left to right."""
        return self.left, self.top_left, self.top_right, self.right

    @property
    def centre(self) -> float:
        """The middle of the top."""
        return (self.top_left + self.top_right) / 2

    def membership(self, values: Floats) -> Floats:
        """Return how far each value belongs to the term, from 0 to 1."""
        grade = np.minimum(
            _edge(values - self.left, self.top_left - self.left),
            _edge(self.right - values, self.right - self.top_right),
        )
        return grade.clip(0.0, 1.0, out=grade)

    def cut(self, height: Floats) -> tuple[Floats, Floats]:
        """Return where the term reaches each height, on the way up and on the way down."""
        return (self.left + height * (self.top_left - self.left), self.right - height * (self.right - self.top_right))


def _edge(distance: Floats, width: float) -> Floats:
    return distance / width if width else (distance >= 0).astype(float)


@dataclass(frozen=True)
class Variable:
    """A quantity with a range and the terms that describe it."""

    name: str
    low: float
    high: float
    terms: tuple[Term, ...]

    def memberships(self, values: Floats) -> list[Floats]:
        """Return each term's membership of the values, which are first clipped to the range."""
        clipped = values.clip(self.low, self.high)
        return [term.membership(clipped) for term in self.terms]

    def gaps(self) -> list[tuple[float, float]]:
        """Return the stretches of the range that no term covers."""
        found, reached = [], self.low
        for left, right in [*sorted((term.left, term.right) for term in self.terms), (self.high, self.high)]:
            if left > reached:
                found.append((reached, left))
            reached = max(reached, right)
        return found


@dataclass(frozen=True)
class Table:
    """One rule for each pair of terms of two inputs. `grid` and `when_missing` index the output's terms."""

    output: Variable
    rows: Variable
    columns: Variable
    grid: tuple[tuple[int, ...], ...]
    when_missing: int | None = None

    def rules(self) -> Iterator[tuple[int, int, int]]:
        """Yield each rule as the indices of its row term, its column term and its output term."""
        for row, cells in enumerate(self.grid):
            for column, outcome in enumerate(cells):
                yield row, column, outcome


@dataclass(frozen=True)
class Operators:
    """The names of the methods that join two inputs, pool rules and give a crisp value."""

    conjunction: str
    aggregation: str
    defuzzification: str

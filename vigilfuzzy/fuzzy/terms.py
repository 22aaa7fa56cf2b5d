"""The shapes of terms: trapezoids, and three curves with MATLAB's parameters in MATLAB's order."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vigilfuzzy.core.arrays import Floats

Sides = tuple[Floats, Floats]


@dataclass(frozen=True)
class Trapezoid:
    """A term that rises from `left` to its top and falls to `right`; a triangle's top is one point."""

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
    def top(self) -> tuple[float, float]:
        """Where the term starts and stops holding fully."""
        return self.top_left, self.top_right

    @property
    def support(self) -> tuple[float, float]:
        """Where the term starts and stops holding at all."""
        return self.left, self.right

    def membership(self, values: Floats) -> Floats:
        """Return how far each value belongs to the term, from 0 to 1."""
        grade = np.minimum(
            _edge(values - self.left, self.top_left - self.left),
            _edge(self.right - values, self.right - self.top_right),
        )
        return grade.clip(0.0, 1.0, out=grade)

    def cut(self, height: Floats) -> Sides:
        """Return where the term reaches each height, on the way up and on the way down."""
        return (self.left + height * (self.top_left - self.left), self.right - height * (self.right - self.top_right))


def _edge(distance: Floats, width: float) -> Floats:
    return distance / width if width else (distance >= 0).astype(float)


@dataclass(frozen=True)
class Gaussian:
    """exp(−(x − centre)² / 2 sd²)."""

    support: ClassVar = (-math.inf, math.inf)

    name: str
    sd: float
    centre: float

    @property
    def top(self) -> tuple[float, float]:
        """Where the term starts and stops holding fully."""
        return self.centre, self.centre

    @np.errstate(over="ignore")
    def membership(self, values: Floats) -> Floats:
        """Return how far each value belongs to the term, from 0 to 1."""
        return np.exp(-0.5 * ((values - self.centre) / self.sd) ** 2)

    @np.errstate(divide="ignore")
    def cut(self, height: Floats) -> Sides:
        """Return where the term reaches each height, on the way up and on the way down."""
        reach = self.sd * np.sqrt(-2 * np.log(height))
        return self.centre - reach, self.centre + reach


@dataclass(frozen=True)
class Bell:
    """1 / (1 + |(x − centre) / half_width| ^ (2 slope))."""

    support: ClassVar = (-math.inf, math.inf)

    name: str
    half_width: float
    slope: float
    centre: float

    @property
    def top(self) -> tuple[float, float]:
        """Where the term starts and stops holding fully."""
        return self.centre, self.centre

    @np.errstate(over="ignore")
    def membership(self, values: Floats) -> Floats:
        """Return how far each value belongs to the term, from 0 to 1."""
        grade: Floats = 1 / (1 + np.abs((values - self.centre) / self.half_width) ** (2 * self.slope))
        return grade

    @np.errstate(divide="ignore", over="ignore")
    def cut(self, height: Floats) -> Sides:
        """Return where the term reaches each height, on the way up and on the way down."""
        reach = self.half_width * (1 / height - 1) ** (0.5 / self.slope)
        return self.centre - reach, self.centre + reach


@dataclass(frozen=True)
class Sigmoid:
    """1 / (1 + exp(−slope (x − centre))), which falls if the slope is negative."""

    support: ClassVar = (-math.inf, math.inf)

    name: str
    slope: float
    centre: float

    @property
    def top(self) -> tuple[float, float]:
        """The side on which the term comes ever nearer to holding fully."""
        side = math.copysign(math.inf, self.slope)
        return side, side

    @np.errstate(over="ignore")
    def membership(self, values: Floats) -> Floats:
        """Return how far each value belongs to the term, from 0 to 1."""
        grade: Floats = 1 / (1 + np.exp(-self.slope * (values - self.centre)))
        return grade

    @np.errstate(divide="ignore", over="ignore")
    def cut(self, height: Floats) -> Sides:
        """Return where the term reaches each height, and the endless side."""
        reached, endless = self.centre - np.log(1 / height - 1) / self.slope, np.full_like(height, self.top[0])
        return (reached, endless) if self.slope > 0 else (endless, reached)


Curve = Gaussian | Bell | Sigmoid
Term = Trapezoid | Curve

CURVES: dict[str, type[Curve]] = {"gaussian": Gaussian, "bell": Bell, "sigmoid": Sigmoid}

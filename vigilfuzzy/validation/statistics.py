"""Statistics of paired values, with intervals that resample people, and a reason wherever there is none."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vigilfuzzy.core.arrays import Floats

FEWEST_PEOPLE = 5

_RESAMPLES = 1000
_SEED = 0


@dataclass(frozen=True)
class Statistic:
    """A value from `n` cases with its 95 % interval. `note` says why either is missing."""

    description: str
    n: int
    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    note: str = ""


@dataclass(frozen=True)
class Method:
    """A function of two columns, the fewest cases that it needs, and what it means if it gives NaN."""

    compute: Callable[[Floats, Floats], float]
    fewest: int
    undefined: str = ""


def estimate(description: str, method: Method, x: ArrayLike, y: ArrayLike, people: ArrayLike) -> Statistic:
    """Apply a method to the complete pairs. A person's cases are alike, so the bootstrap draws whole people."""
    first, second = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    complete = np.isfinite(first) & np.isfinite(second)
    first, second, who = first[complete], second[complete], np.asarray(people)[complete]
    if len(first) < method.fewest:
        return Statistic(description, len(first), note=f"too little data: needs {method.fewest}")
    if np.isnan(value := method.compute(first, second)):
        return Statistic(description, len(first), note=method.undefined)
    cases = [np.flatnonzero(who == person) for person in pd.unique(who)]
    if len(cases) < FEWEST_PEOPLE:
        return Statistic(description, len(first), value, note=f"an interval needs {FEWEST_PEOPLE} people")
    draws = np.random.default_rng(_SEED).integers(len(cases), size=(_RESAMPLES, len(cases)))
    samples = (np.concatenate([cases[person] for person in drawn]) for drawn in draws)
    low, high = np.nanpercentile([value, *(method.compute(first[rows], second[rows]) for rows in samples)], [2.5, 97.5])
    return Statistic(description, len(first), value, float(low), float(high))


def as_table(statistics: Mapping[str, Statistic]) -> pd.DataFrame:
    """Return statistics as a table indexed by their names."""
    return pd.DataFrame(
        [asdict(each) for each in statistics.values()], index=pd.Index(list(statistics), name="statistic")
    )


def centred_within(windows: pd.DataFrame, by: str | list[str], columns: list[str]) -> pd.DataFrame:
    """Return the complete rows, with their group's mean subtracted from some columns. A group needs two rows."""
    rows = windows.dropna(subset=columns)
    rows = rows[rows.groupby(by)[columns[0]].transform("size") > 1]
    return rows.assign(**{name: rows[name] - rows.groupby(by)[name].transform("mean") for name in columns})


def pearson(x: Floats, y: Floats) -> float:
    """Return the correlation, or NaN if either column is constant."""
    if min(np.ptp(x), np.ptp(y)) < 1e-9:
        return np.nan
    x, y = x - x.mean(), y - y.mean()
    return float(x @ y / np.sqrt((x @ x) * (y @ y)))


def slope(x: Floats, y: Floats) -> float:
    """Return the least-squares slope of y on x."""
    x = x - x.mean()
    return float(x @ y / (x @ x)) if np.ptp(x) > 1e-9 else np.nan


def agreement_pct(x: Floats, y: Floats) -> float:
    """Return the share of equal pairs."""
    return float(100 * np.mean(x == y))


def majority_pct(_: Floats, y: Floats) -> float:
    """Return the agreement that always answering y's commonest class would reach."""
    return float(100 * np.unique(y, return_counts=True)[1].max() / len(y))


def kappa(x: Floats, y: Floats) -> float:
    """Return Cohen's kappa, or NaN if both columns hold one and the same class."""
    chance = sum(float(np.mean(x == label) * np.mean(y == label)) for label in np.unique(x))
    return (agreement_pct(x, y) / 100 - chance) / (1 - chance) if chance < 1 else np.nan


CORRELATION = Method(pearson, 4, "one of the two does not vary")
SLOPE = Method(slope, 3, "needs several windows in a recording")
AGREEMENT = Method(agreement_pct, 1)
MAJORITY = Method(majority_pct, 1)
KAPPA = Method(kappa, 4, "every recording is in the same class")
MEAN_CHANGE = Method(lambda before, after: float(np.mean(after - before)), 1)
MEAN_ERROR = Method(lambda ours, theirs: float(np.mean(np.abs(ours - theirs))), 1)

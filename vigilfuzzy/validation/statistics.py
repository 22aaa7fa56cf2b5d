"""The statistics of studies, validations and fits, each with its 95% CI or the reason why it has none.

The participant is the unit throughout. Rows of one participant are alike, so more of them never count as more people.
`python -m benchmarks.intervals` measures the coverage of every interval here.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.display.wording import number

# The probability in each tail of a 95% CI.
_TAIL = 0.025
# A spread under this, or under this share of a large value, is rounding error, and no variation.
_ROUNDING = 1e-9
# Fewer pairs give a correlation or a kappa that says nothing, and Fisher's z has no error for fewer participants.
_FEWEST_PAIRS = 4
# A window under this share of a full one's length or trials is a remainder, and too noisy to count like the others.
_LEAST_SHARE = 0.5


@dataclass(frozen=True)
class Statistic:
    """A value from `n` cases with its 95% CI and, if it was tested against 0, the test. `note` says what is missing."""

    description: str
    n: int
    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    note: str = ""
    t: float = np.nan
    df: float = np.nan
    p: float = np.nan
    effect_size: float = np.nan


def as_table(statistics: Mapping[str, Statistic]) -> pd.DataFrame:
    """Return statistics, without their tests, as a table indexed by their names."""
    rows = [asdict(each) for each in statistics.values()]
    return pd.DataFrame(rows, index=pd.Index(list(statistics), name="statistic")).loc[:, :"note"]


def interval_text(low: float, high: float, decimals: int = 2) -> str:
    """Write an interval, with more decimals if its ends would otherwise look the same."""
    while low < high and number(low, decimals) == number(high, decimals):
        decimals += 1
    return f"{number(low, decimals)} to {number(high, decimals)}"


def full_windows(windows: pd.DataFrame, by: list[str], sizes: "pd.Series[float]") -> pd.DataFrame:
    """Return the windows that have at least half the size of the largest in their group."""
    largest = sizes.groupby([windows[name] for name in by]).transform("max")
    return windows[~(sizes < _LEAST_SHARE * largest)]


def centred_within(windows: pd.DataFrame, by: str | list[str], columns: list[str]) -> pd.DataFrame:
    """Return the complete rows, with their group's mean subtracted from some columns. A group needs two rows."""
    rows = windows.dropna(subset=columns)
    rows = rows[rows.groupby(by)[columns[0]].transform("size") > 1]
    return rows.assign(**{name: rows[name] - rows.groupby(by)[name].transform("mean") for name in columns})


def one_sample(description: str, values: ArrayLike) -> Statistic:
    """Test the mean of one value for each participant with Student's t. The effect size is Cohen's dz."""
    known = _finite(values)
    if not len(known):
        return Statistic(description, 0, note="too little data")
    found = Statistic(description, len(known), float(known.mean()))
    if len(known) < 2:
        return replace(found, note="a CI needs 2 participants")
    sd = known.std(ddof=1)
    return _tested(found, sd / np.sqrt(len(known)), len(known) - 1, sd)


def welch(description: str, first: ArrayLike, second: ArrayLike) -> Statistic:
    """Test the second group's mean minus the first's with Welch's t. The effect size is Cohen's d, by the pooled SD."""
    groups = _finite(first), _finite(second)
    sizes = np.array([len(group) for group in groups])
    if not sizes.all():
        return Statistic(description, int(sizes.sum()), note="one group has no value")
    found = Statistic(description, int(sizes.sum()), float(groups[1].mean() - groups[0].mean()))
    if sizes.min() < 2:
        return replace(found, note="a CI needs 2 participants in each group")
    variances = np.array([group.var(ddof=1) for group in groups])
    parts = variances / sizes
    df = parts.sum() ** 2 / np.sum(parts**2 / (sizes - 1)) if parts.any() else np.nan
    return _tested(found, np.sqrt(parts.sum()), df, np.sqrt(np.average(variances, weights=sizes - 1)))


def _tested(found: Statistic, error: float, df: float, sd: float) -> Statistic:
    if sd <= _ROUNDING * max(1, abs(found.value)):
        return replace(found, note="no CI, as the participants do not differ")
    t, margin = found.value / error, special.stdtrit(df, 1 - _TAIL) * error
    p, low, high = 2 * special.stdtr(df, -abs(t)), found.value - margin, found.value + margin
    return replace(found, low=low, high=high, t=t, df=float(df), p=p, effect_size=found.value / sd)


def mean(description: str, values: ArrayLike, people: ArrayLike) -> Statistic:
    """Return the mean of the participants' means."""
    who, (known,) = _complete(people, values)
    return replace(one_sample(description, np.bincount(who, known) / np.bincount(who)), n=len(who))


def mean_error(description: str, x: ArrayLike, y: ArrayLike, people: ArrayLike) -> Statistic:
    """Return the mean of the participants' mean absolute differences."""
    found = mean(description, np.abs(np.asarray(x) - np.asarray(y)), people)
    return replace(found, low=float(np.maximum(found.low, 0)))


def slope(description: str, x: ArrayLike, y: ArrayLike, people: ArrayLike) -> Statistic:
    """Return the mean of the participants' least-squares slopes, from columns of `centred_within`."""
    who, (across, up) = _complete(people, x, y)
    squares, products = np.bincount(who, across**2), np.bincount(who, across * up)
    found = one_sample(description, products[squares > 0] / squares[squares > 0])
    return found if found.n else replace(found, note="needs several windows in a recording")


def proportion(description: str, hits: ArrayLike, people: ArrayLike) -> Statistic:
    """Return the percentage of ones, with the exact interval of Clopper and Pearson. NaN is neither 0 nor 1."""
    who, (known,) = _complete(people, hits)
    if not len(who):
        return Statistic(description, 0, note="too little data")
    share, n = float(known.mean()), _effective_n(who)
    low = special.betaincinv(n * share, n * (1 - share) + 1, _TAIL) if share > 0 else 0.0
    high = special.betaincinv(n * share + 1, n * (1 - share), 1 - _TAIL) if share < 1 else 1.0
    return Statistic(description, len(who), 100 * share, 100 * low, 100 * high)


def agreement(description: str, x: ArrayLike, y: ArrayLike, people: ArrayLike) -> Statistic:
    """Return the percentage of pairs whose classes, given as numbers, are equal."""
    who, (first, second) = _complete(people, x, y)
    return proportion(description, first == second, who)


def kappa(description: str, x: ArrayLike, y: ArrayLike, people: ArrayLike) -> Statistic:
    """Return Cohen's kappa. Its CI is that of the agreement, corrected for chance as the value is."""
    who, (first, second) = _complete(people, x, y)
    if len(who) < _FEWEST_PAIRS:
        return Statistic(description, len(who), note=f"too little data: needs {_FEWEST_PAIRS} pairs of values")
    chance = sum(np.mean(first == label) * np.mean(second == label) for label in np.unique(first))
    if chance == 1:
        return Statistic(description, len(who), note="every recording is in the same class")
    found = agreement(description, first, second, who)
    shares = np.array([found.value, found.low, found.high]) / 100
    return Statistic(description, len(who), *np.maximum((shares - chance) / (1 - chance), -1))


def correlation(description: str, x: ArrayLike, y: ArrayLike, people: ArrayLike, *, within: bool = False) -> Statistic:
    """Return Pearson's r, with a CI by Fisher's z.

    For columns of `centred_within`, pass `within`. Each participant is then a replication of the correlation, and the
    CI is Student's t on their jackknife values of z. It has n - 2 degrees of freedom, since some participants weigh
    more than others, and with n - 1 the CI is too narrow for few.
    """
    who, (first, second) = _complete(people, x, y)
    if len(who) < _FEWEST_PAIRS:
        return Statistic(description, len(who), note=f"too little data: needs {_FEWEST_PAIRS} pairs of values")
    found = Statistic(description, len(who), _pearson(first, second))
    if np.isnan(found.value):
        return replace(found, note="one of the two variables is constant")
    if (n := int(who.max()) + 1) < _FEWEST_PAIRS:
        return replace(found, note=f"a CI needs {_FEWEST_PAIRS} participants, and only {n} contributed")
    with np.errstate(divide="ignore", invalid="ignore"):
        if within:
            without_each = np.arctanh([_pearson(first[who != one], second[who != one]) for one in range(n)])
            margin = special.stdtrit(n - 2, 1 - _TAIL) * np.sqrt((n - 1) * without_each.var())
        else:
            margin = special.ndtri(1 - _TAIL) / np.sqrt(max(_effective_n(who) - 3, 0))
        low, high = np.tanh(np.arctanh(found.value) + np.array([-margin, margin]))
    if not high - low > _ROUNDING:
        return replace(found, note="no CI, as too few participants differ")
    return replace(found, low=low, high=high)


def _pearson(x: Floats, y: Floats) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if min(np.ptp(x), np.ptp(y)) > _ROUNDING else np.nan


def _effective_n(who: Indices) -> float:
    """Return how many independent rows these are worth if each participant's rows are all alike (Kish's formula)."""
    return float(len(who) ** 2 / np.sum(np.bincount(who) ** 2))


def _finite(values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=float)
    return np.asarray(array[np.isfinite(array)])


def _complete(people: ArrayLike, *columns: ArrayLike) -> tuple[Indices, Floats]:
    """Return the rows in which every column is finite: their participants, numbered from 0, and the columns."""
    values = np.array(columns, dtype=float)
    complete = np.isfinite(values).all(axis=0)
    return pd.factorize(np.asarray(people)[complete])[0], values[:, complete]

"""The 95% confidence intervals of a recording's mean score, of its blocks, and of their differences."""

import numpy as np
import pandas as pd
from scipy import special

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.windows import without_remainders
from vigilfuzzy.display.wording import MISSING
from vigilfuzzy.fuzzy.rulebase import limits_text, score_text
from vigilfuzzy.result.scores import Scores

BLOCK_METHOD = (
    "A block's 95% CI is the wider of two: one from its windows' own CIs, and one from the variation between its "
    "windows. It applies to this recording only."
)

# The standard errors on each side of a 95% CI.
_ERRORS = 1.96
# The independent windows that a block needs for a CI from their spread.
_FEWEST_FOR_SPREAD = 3
# A narrower interval could print with the same number at both ends.
_LEAST_WIDTH = 0.1


def interval(result: Scores) -> tuple[float, float]:
    """Return the 95% CI of the mean score."""
    below, above = np.hypot(_measurement_reach(result, without_remainders(result.windows)), _baseline_reach(result))
    return _within_scale(result, result.vigilance, below, above)


def _within_scale(result: Scores, score: float, below: float, above: float) -> tuple[float, float]:
    """Return the ends of an interval, cut to the range of the score."""
    scale = result.rules.variables[result.rules.output]
    return float(np.maximum(scale.low, score - below)), float(np.minimum(scale.high, score + above))


def _measurement_reach(result: Scores, windows: pd.DataFrame) -> Floats:
    """Return how far some windows' intervals let their mean go down and up. They add in quadrature."""
    known = windows.dropna(subset=["vigilance", "vigilance_low"])
    if known.empty:
        return np.full(2, np.nan)
    reaches = known[["vigilance_low", "vigilance_high"]].to_numpy() - known[["vigilance"]].to_numpy()
    in_quadrature = np.sqrt(_overlap(result) * np.sum(reaches**2, axis=0))
    return np.asarray(np.minimum(in_quadrature, np.abs(reaches).sum(axis=0)) / windows["vigilance"].count())


def _overlap(result: Scores) -> float:
    """Return how many windows each moment lies in."""
    return max(1.0, result.origin.window_s / result.origin.step_s)


def _baseline_reach(result: Scores) -> Floats:
    """Return how far the baseline's error moves the mean down and up. It does not average out."""
    if result.calibration is None or result.level is None:
        return np.zeros(2)
    rules, windows, reaches = result.rules, without_remainders(result.windows).dropna(subset="vigilance"), [np.zeros(2)]
    for name, error in result.calibration.baseline.relative_errors().items():
        if name in rules.inputs:
            moved = (windows.assign(**{name: windows[name] * np.exp(sign * _ERRORS * error)}) for sign in (0, -1, 1))
            own, *others = (rules.evaluate(each)[rules.output].mean() for each in moved)
            reaches.append(np.nan_to_num([own - min(own, *others), max(own, *others) - own]))
    return np.asarray(np.linalg.norm(reaches, axis=0))


def block_table(result: Scores) -> pd.DataFrame:
    """Return a row of text for each block, with its difference from the first. It is empty without blocks."""
    if "block" not in result.windows:
        return pd.DataFrame()
    groups = {str(name): windows for name, windows in without_remainders(result.windows).groupby("block", sort=False)}
    first_name, first = next(iter(groups.items()))
    first_below, first_above = _reach(result, first)
    rows = []
    for name, windows in groups.items():
        score, (below, above) = float(windows["vigilance"].mean()), _reach(result, windows)
        change = score - float(first["vigilance"].mean())
        limits = change - np.hypot(below, first_above), change + np.hypot(above, first_below)
        rows.append(
            {
                "block": name,
                "scored": f"{windows['vigilance'].count()}/{len(windows)}",
                "score": score_text(score, result.rules),
                "95% CI": limits_text(score - below, score + above, result.rules),
                "level": result.rules.level_of(score) or MISSING,
                f"minus {first_name}": "" if name == first_name else _change(change, *limits),
            }
        )
    return pd.DataFrame(rows).iloc[:, : None if len(rows) > 1 else -1]


def _reach(result: Scores, windows: pd.DataFrame) -> Floats:
    scores = windows["vigilance"].dropna().to_numpy()
    count, from_spread = len(scores) / _overlap(result), np.nan
    if count >= _FEWEST_FOR_SPREAD:
        from_spread = special.stdtrit(count - 1, 0.975) * scores.std(ddof=1) / np.sqrt(count)
    score = float(windows["vigilance"].mean())
    low, high = _within_scale(result, score, *np.fmax(_measurement_reach(result, windows), from_spread))
    return np.array([score - low, high - score])


def _change(change: float, low: float, high: float) -> str:
    if np.isnan(change):
        return MISSING
    if high - low >= _LEAST_WIDTH:
        return f"{change:+z.1f} ({low:z.1f} to {high:z.1f})"
    # Scores on one step of the rules do not vary, which is no proof that the blocks differ by exactly this much.
    return f"{change:+z.1f} (no CI{'' if np.isnan(low) else ', as the scores do not vary'})"

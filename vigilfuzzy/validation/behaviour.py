"""Score the answers in a vigilance task."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Bools, Floats, within
from vigilfuzzy.core.signals import Window, lay_windows
from vigilfuzzy.core.trials import checked_trials, on_other_clock

# Where each band of accuracy starts: Samima et al. (2018), section 3.5. Their "very low" stands against
# the level "none", and goes by that name here.
BANDS_PCT = {"none": 0.0, "low": 30.0, "moderate": 50.0, "high": 80.0}
# Their section 3.2.
LAPSE_MS = 500.0
# A quicker press is no reaction, and its reciprocal would outweigh all others.
_FALSE_START_MS = 100.0


@dataclass(frozen=True)
class TrialScore:
    """How well a task was done.

    A hit is the right answer to a target, which in a withhold task is no press; a false alarm is that answer
    given to a non-target. Reaction times are those of right presses. What cannot be computed is NaN: d' and
    the criterion need both kinds of trial, and the reaction times need a right press.

    Attributes
    ----------
    accuracy_pct, accuracy_level
        (Hits + correct rejections) / trials, and its band.
    d_prime, criterion : float
        Rates of 0 and 1 are moved inwards by half a trial, so both stay finite.
    lapses : int
        Right presses that took 500 ms or more. Misses are counted apart.
    speed_per_s : float
        The mean reciprocal of the reaction times of 100 ms or more, which a few very slow presses do not dominate.
    lapses_pct : float
        The share of the trials that asked for a press, and got a slow one or none.
    windows : DataFrame
        The same figures for each window, after `start_s` and `end_s`.
    """

    n_trials: int
    hits: int
    misses: int
    false_alarms: int
    correct_rejections: int
    accuracy_pct: float
    accuracy_level: str | None
    d_prime: float
    criterion: float
    rt_mean_ms: float
    rt_sd_ms: float
    lapses: int
    rt_slowest_fifth_ms: float
    rt_fastest_fifth_ms: float
    windows: pd.DataFrame = field(repr=False, compare=False)
    speed_per_s: float = np.nan
    lapses_pct: float = np.nan


def score_trials(trials: pd.DataFrame, window_s: float = 120, step_s: float | None = None) -> TrialScore:
    """Compute task performance for a table from `read_trials`, overall and window by window.

    The windows of a log on a recording's clock count from 0, as those of `estimate_vigilance` do. Those of a
    log on a clock of its own count from its first trial.
    """
    table = checked_trials(trials, ("onset_s", "target", "responded"))
    runs = dict(list(table.groupby("run"))) if "run" in table else {None: table}
    parts = []
    for run, rows in runs.items():
        onsets_s = rows["onset_s"] - (rows["onset_s"].min() if on_other_clock(table) else 0)
        # The last trial lasts about as long as the others, and must not lie on the last window's open end.
        end_s = max(onsets_s.max(), 0) + np.fmax(onsets_s.sort_values().diff().median(), 0.001)
        scored = score_windows(rows.assign(onset_s=onsets_s), lay_windows(end_s, window_s, step_s, shortest_s=0))
        parts.append(scored if run is None else scored.assign(run=int(str(run))))
    return TrialScore(**overall(table), windows=pd.concat(parts, ignore_index=True))


def overall(trials: pd.DataFrame) -> dict[str, Any]:
    """Return the figures for all of a checked table's trials."""
    return _figures(*_answers(trials))


def score_windows(trials: pd.DataFrame, windows: Sequence[Window]) -> pd.DataFrame:
    """Return the figures for the trials that start in each window."""
    onsets_s, answers = trials["onset_s"].to_numpy(), _answers(trials)
    rows = []
    for window in windows:
        inside = within(onsets_s, window.start_s, window.end_s)
        rows.append(
            {**vars(window), **_figures(answers[0][inside], answers[1][inside], answers[2][inside], answers[3][inside])}
        )
    return pd.DataFrame(rows)


def accuracy_level(accuracy_pct: float) -> str | None:
    """Return the paper's band for an accuracy."""
    return next((name for name, start in reversed(BANDS_PCT.items()) if accuracy_pct >= start), None)


def _answers(trials: pd.DataFrame) -> tuple[Bools, Bools, Floats, Bools]:
    """Return whether each trial was a target, and was taken for one, a right press's time, and if a press was due."""
    target, pressed = trials["target"].to_numpy(), trials["responded"].to_numpy()
    said_target = pressed ^ np.asarray(trials.get("withhold", False))
    rt_ms = np.where(pressed & (said_target == target), trials.get("rt_ms", np.nan), np.nan)
    return target, said_target, rt_ms, target ^ np.asarray(trials.get("withhold", False))


def _figures(target: Bools, said_target: Bools, rt_ms: Floats, is_due: Bools) -> dict[str, Any]:
    rejections, false_alarms, misses, hits = map(int, np.bincount(2 * target + said_target, minlength=4))
    accuracy_pct = 100 * (hits + rejections) / len(target) if len(target) else np.nan
    z_hit, z_false = _z(hits, hits + misses), _z(false_alarms, false_alarms + rejections)
    times_ms = np.sort(rt_ms[~np.isnan(rt_ms)])
    fifth = max(1, round(len(times_ms) / 5))
    return {
        "n_trials": len(target),
        "hits": hits,
        "misses": misses,
        "false_alarms": false_alarms,
        "correct_rejections": rejections,
        "accuracy_pct": accuracy_pct,
        "accuracy_level": accuracy_level(accuracy_pct),
        "d_prime": z_hit - z_false,
        "criterion": -(z_hit + z_false) / 2,
        "rt_mean_ms": _mean(times_ms),
        "rt_sd_ms": float(times_ms.std(ddof=1)) if len(times_ms) > 1 else np.nan,
        # Rounded, so that 0.5 s counts however its last digit came out of the change of units.
        "lapses": int(np.sum(times_ms.round(6) >= LAPSE_MS)),
        "rt_slowest_fifth_ms": _mean(times_ms[-fifth:]),
        "rt_fastest_fifth_ms": _mean(times_ms[:fifth]),
        "speed_per_s": _mean(1000 / times_ms[times_ms >= _FALSE_START_MS]),
        "lapses_pct": 100 * _mean(((said_target != target) | (rt_ms.round(6) >= LAPSE_MS))[is_due].astype(float)),
    }


def _z(count: int, total: int) -> float:
    return NormalDist().inv_cdf(min(max(count, 0.5), total - 0.5) / total) if total else np.nan


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else np.nan

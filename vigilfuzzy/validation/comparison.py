"""What a validation computes from its tables of recordings and of windows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.behaviour import BANDS_PCT
from vigilfuzzy.validation.statistics import Statistic, estimate


def as_table(statistics: Mapping[str, Statistic]) -> pd.DataFrame:
    """Return statistics as a table indexed by their names."""
    return pd.DataFrame(
        [asdict(each) for each in statistics.values()], index=pd.Index(list(statistics), name="statistic")
    )


def band_numbers(levels: Iterable[object]) -> Floats:
    """Return each level's place among the bands of accuracy, or NaN if it is not one of them."""
    places: dict[object, int] = {name: place for place, name in enumerate(BANDS_PCT)}
    return np.array([places.get(level, np.nan) for level in levels], dtype=float)


def agreement(recordings: pd.DataFrame) -> dict[str, Statistic]:
    """Compare each recording's `level` and `vigilance` with its `accuracy_level` and `accuracy_pct`."""
    people, named = recordings["participant"], recordings["level"].dropna().isin(BANDS_PCT).all()
    levels = band_numbers(recordings["level"]), band_numbers(recordings["accuracy_level"]), people
    compared = recordings.loc[recordings["level"].notna(), "accuracy_level"]
    commonest = (compared if len(compared) else recordings["accuracy_level"]).mode()[0]
    methods = {
        "agreement_pct": ("Levels that agree (%)", st.AGREEMENT),
        "majority_pct": (f"Always answering {commonest!r} (%)", st.MAJORITY),
        "kappa": ("Cohen's kappa", st.KAPPA),
    }
    unlike = f"the rules' levels are not {', '.join(BANDS_PCT)}"
    found = {
        name: estimate(words, method, *levels) if named else Statistic(words, 0, note=unlike)
        for name, (words, method) in methods.items()
    }
    pairs = recordings["vigilance"], recordings["accuracy_pct"], people
    return found | {"r_recordings": estimate("r with accuracy, across recordings", st.CORRELATION, *pairs)}


def confusion(recordings: pd.DataFrame, levels: Sequence[str]) -> pd.DataFrame:
    """Count the recordings by the score's level (rows) and the band of accuracy (columns)."""
    counts = pd.crosstab(recordings["level"], recordings["accuracy_level"])
    return counts.reindex(index=list(levels), columns=list(BANDS_PCT), fill_value=0).rename_axis(
        index="score", columns="accuracy"
    )


def compare(recordings: pd.DataFrame, windows: pd.DataFrame, covariates: Sequence[str]) -> pd.DataFrame:
    """Return every statistic of a validation."""
    found = agreement(recordings)
    # A window at the task's edge can hold a single trial, whose accuracy is 0 or 100 %.
    windows = windows[windows["n_trials"] >= windows.groupby(["participant", "phase"])["n_trials"].transform("max") / 2]
    for name, column, words in (
        ("r_within", "accuracy_pct", "accuracy"),
        ("r_within_rt", "rt_mean_ms", "reaction time"),
    ):
        pairs = _centred(windows, ["participant"], column, "vigilance")
        found[name] = estimate(f"r with {words}, within people", st.CORRELATION, *pairs)
    for column, words in (("vigilance", "Score"), ("accuracy_pct", "Accuracy (%)")):
        minutes, values, people = _centred(windows, ["participant", "phase"], "time_on_task_min", column)
        found[f"{column}_trend"] = estimate(
            f"{words} change per 10 min on task", st.SLOPE, minutes / 10, values, people
        )
        found[f"{column}_rest"] = estimate(
            f"{words} change over the rest", st.MEAN_CHANGE, *_across_rests(windows, column)
        )
    for name in covariates:
        pairs = recordings["vigilance"], recordings[name], recordings["participant"]
        found[f"r_with_{name}"] = estimate(f"r with {name}, across recordings", st.CORRELATION, *pairs)
    return as_table(found)


def _centred(windows: pd.DataFrame, by: list[str], x: str, y: str) -> tuple["pd.Series[float]", ...]:
    """Take each group's own mean from two columns, so that only what changes within the group is left."""
    rows = windows.dropna(subset=[x, y])
    rows = rows[rows.groupby(by)[x].transform("size") > 1]
    centred = rows[[x, y]] - rows.groupby(by)[[x, y]].transform("mean")
    return centred[x], centred[y], rows["participant"]


def _across_rests(windows: pd.DataFrame, column: str) -> tuple["pd.Series[float]", ...]:
    """Pair the last measured window of each phase with the first of the same person's next phase."""
    ends = windows.groupby(["participant", "phase"], sort=False)[column].agg(["first", "last"]).reset_index()
    return ends.groupby("participant")["last"].shift(), ends["first"], ends["participant"]

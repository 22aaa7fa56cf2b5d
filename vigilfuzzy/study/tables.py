"""What a study's table of windows says: each recording's score, the conditions compared, and time on task."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from vigilfuzzy.display.wording import MISSING, number
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.manifest import LABELS

FAILED = "error"

# What is compared, if it varies. The first that does is taken.
_FACTORS = ("condition", "block", "task", "session")
_PER_MIN = 10


def factor_of(table: pd.DataFrame) -> str | None:
    """Return the column whose values are compared."""
    return next((name for name in _FACTORS if name in table and table[name].nunique() > 1), None)


def by_person(table: pd.DataFrame) -> pd.DataFrame:
    """Return the measured windows with `person`, `case` (the factor's value), `course`, and `minutes` into that."""
    windows = table[table["status"] != FAILED].copy()
    names = [Path(name).name for name in windows["recording"]]
    unnamed = names if len(set(names)) == windows["recording"].nunique() else windows["recording"]
    windows["person"] = windows.get("participant", pd.Series(index=windows.index, dtype=object))
    windows["person"] = windows["person"].where(windows["person"].notna(), unnamed)
    factor = factor_of(table)
    windows["case"] = windows[factor].fillna(f"no {factor}") if factor else ""
    parts = windows[[name for name in ("recording", "block") if name in windows]].fillna("")
    windows["course"] = (parts != parts.shift()).any(axis=1).cumsum()
    began_s = windows.groupby("course")["start_s"].transform("min")
    return windows.assign(minutes=((windows["start_s"] + windows["end_s"]) / 2 - began_s) / 60)


def person_means(windows: pd.DataFrame) -> pd.DataFrame:
    """Return people × cases: each person's mean score, in the order in which both first appear."""
    means = windows.pivot_table("vigilance", "person", "case", aggfunc="mean", dropna=False)
    return means.reindex(index=windows["person"].unique(), columns=windows["case"].unique())


def comparisons(table: pd.DataFrame) -> pd.DataFrame:
    """Return the paired differences from the first case and the slopes, as text. It is empty without scores."""
    if table["vigilance"].isna().all():
        return pd.DataFrame()
    windows = by_person(table)
    means, found = person_means(windows), []
    first, *others = means.columns
    for case in others:
        paired = st.estimate(f"{case} minus {first}, paired", st.MEAN_CHANGE, means[first], means[case], means.index)
        found.append((paired if paired.n else replace(paired, note="nobody has both"), paired.n))
    for case in means.columns:
        own = st.centred_within(windows[windows["case"] == case], "course", ["minutes", "vigilance"])
        words = f"Change per {_PER_MIN} min on task{f', {case}' if case else ''}"
        slope = st.estimate(words, st.SLOPE, own["minutes"] / _PER_MIN, own["vigilance"], own["person"])
        slope = slope if slope.n >= st.SLOPE.fewest else replace(slope, note="too few windows")
        found.append((slope, own["person"].nunique()))
    rows = [(each.description, number(each.value, 2), _interval(each), n_people) for each, n_people in found]
    return pd.DataFrame(rows, columns=["comparison", "value", "95 % interval", "people"])


def _interval(statistic: st.Statistic) -> str:
    return statistic.note if np.isnan(statistic.low) else f"{number(statistic.low, 2)} to {number(statistic.high, 2)}"


def overview(table: pd.DataFrame, rules: RuleBase) -> pd.DataFrame:
    """Return a row of text for each recording."""
    rows = []
    for name, windows in table.groupby("recording", sort=False):
        score, failed = float(windows["vigilance"].mean()), (windows["status"] == FAILED).any()
        labels = {label: windows[label].fillna(MISSING).iloc[0] for label in LABELS if label in windows}
        scored = FAILED if failed else f"{windows['vigilance'].count()}/{len(windows)}"
        outcome = {"windows scored": scored, "vigilance": number(score), "level": rules.level_of(score) or MISSING}
        rows.append({"recording": name, **labels, **outcome})
    return pd.DataFrame(rows)

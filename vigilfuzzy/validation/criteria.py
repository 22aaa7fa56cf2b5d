"""Relate a cohort's scores, and each input of its rules, to the criteria: task performance and ratings."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from vigilfuzzy.batch.reference import is_own, without_low_coverage
from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.result.scores import is_relative
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.behaviour import BANDS_PCT
from vigilfuzzy.validation.statistics import Statistic

WITHIN, ACROSS = "within participants", "across recordings"
# The note of a statistic that has no meaning for this kind of task. The summary leaves such a statistic out.
NOT_APPLICABLE = "not applicable to this task"

_OWN_BASELINE = "each recording was its own alert baseline; add a phase, or a calibration from another recording"


@dataclass(frozen=True)
class Criterion:
    """A column of task performance, the ending of its statistics' names, and its name in text and on an axis."""

    column: str
    ending: str
    words: str
    label: str


ACCURACY = Criterion("accuracy_pct", "", "accuracy", "Accuracy (%)")
_RT = Criterion("rt_mean_ms", "_rt", "reaction time", "Reaction time (ms)")
_SPEED = Criterion("speed_per_s", "_speed", "response speed (1/RT)", "Response speed (1/s)")
_LAPSES = Criterion("lapses_pct", "_lapses", "lapses", "Lapses (%)")


def criteria_of(recordings: pd.DataFrame) -> tuple[Criterion, ...]:
    """Return the criteria that suit the task, the leading one first. Without non-targets, that is speed."""
    if recordings["accuracy_pct"].isna().all():
        return ()
    nontargets = recordings.reindex(columns=["false_alarms", "correct_rejections"]).sum(axis=1, min_count=1)
    is_timed = nontargets.max() == 0 and recordings["rt_mean_ms"].notna().any()
    return (_SPEED, _LAPSES, _RT) if is_timed else (ACCURACY, _RT)


def counted_windows(recordings: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """Return the windows that are no remainders. In a timed task time decides, as slow responses make trials rare."""
    sizes = windows["n_trials"] if ACCURACY in criteria_of(recordings) else windows["on_task_s"]
    return st.full_windows(windows, ["participant", "phase"], sizes)


def _band_numbers(levels: Iterable[object]) -> Floats:
    """Return each level's place among the categories of accuracy, or NaN if it is not one of them."""
    places: dict[object, int] = {name: place for place, name in enumerate(BANDS_PCT)}
    return np.array([places.get(level, np.nan) for level in levels], dtype=float)


def agreement(recordings: pd.DataFrame) -> dict[str, Statistic]:
    """Compare each recording's `level` and `vigilance` with its `accuracy_level` and `accuracy_pct`."""
    people, levels, bands = recordings["participant"], recordings["level"], recordings["accuracy_level"]
    classes = _band_numbers(levels), _band_numbers(bands), people
    commonest = next(iter((bands[levels.notna()] if levels.count() else bands).mode()), "")
    is_commonest = np.where(levels.notna(), bands == commonest, np.nan)
    found = {
        "agreement_pct": st.agreement("Agreement of levels (%)", *classes),
        "majority_pct": st.proportion(f"Majority-class baseline, {commonest!r} (%)", is_commonest, people),
        "kappa": st.kappa("Cohen's kappa", *classes),
    }
    if not levels.dropna().isin(BANDS_PCT).all():
        unlike = f"the rules' levels are not {', '.join(BANDS_PCT)}"
        found = {name: Statistic(each.description, 0, note=unlike) for name, each in found.items()}
    pairs = recordings["vigilance"], recordings["accuracy_pct"], people
    return found | {"r_recordings": st.correlation("r with accuracy, across recordings", *pairs)}


def confusion_matrix(recordings: pd.DataFrame, levels: Sequence[str]) -> pd.DataFrame:
    """Count the recordings by the score's level (rows) and the category of accuracy (columns)."""
    counts = pd.crosstab(recordings["level"], recordings["accuracy_level"])
    return counts.reindex(index=list(levels), columns=list(BANDS_PCT), fill_value=0).rename_axis(
        index="score", columns="accuracy"
    )


def statistics_of(recordings: pd.DataFrame, windows: pd.DataFrame, ratings: Sequence[str]) -> pd.DataFrame:
    """Return every statistic of the score."""
    criteria, recordings = criteria_of(recordings), without_low_coverage(recordings)
    windows, found = counted_windows(recordings, windows), dict[str, Statistic]()
    if ACCURACY not in criteria:
        for each in criteria:
            found[f"r_within{each.ending}"] = _correlation(f"r with {each.words}", windows, each.column, WITHIN)
        for each in criteria[:2]:
            found[f"r_recordings{each.ending}"] = _correlation(f"r with {each.words}", recordings, each.column, ACROSS)
    of_accuracy = agreement(recordings) | {"r_within": _correlation("r with accuracy", windows, "accuracy_pct", WITHIN)}
    found |= of_accuracy | {"r_within_rt": _correlation("r with reaction time", windows, "rt_mean_ms", WITHIN)}
    for column, words in {
        "vigilance": "Score",
        **{each.column: each.label for each in (*criteria[:1], ACCURACY)},
    }.items():
        rows = st.centred_within(windows, ["participant", "phase"], ["time_on_task_min", column])
        pairs = rows["time_on_task_min"] / 10, rows[column], rows["participant"]
        found[f"{column}_trend"] = replace(st.slope(f"{words} change per 10 min on task", *pairs), n=len(rows))
        found[f"{column}_rest"] = _between_phases(words, windows, column)
    of_ratings = []
    for name, scope in _rating_scopes(recordings, ratings):
        of_ratings.append(f"r_with_{name}" + "_within" * (scope == WITHIN))
        found[of_ratings[-1]] = _correlation(f"r with {name}", recordings, name, scope)
    if _has_own_baselines(recordings):
        across = [name for name in found if name.startswith(("r_recordings", "agreement", "kappa", "vigilance_rest"))]
        found |= {name: Statistic(found[name].description, 0, note=_OWN_BASELINE) for name in across + of_ratings}
    if ACCURACY not in criteria:
        unused = [*of_accuracy, "accuracy_pct_trend", "accuracy_pct_rest", *["r_within_rt"] * (not criteria)]
        found |= {name: Statistic(found[name].description, 0, note=NOT_APPLICABLE) for name in unused}
    return st.as_table(found)


def input_correlations(
    recordings: pd.DataFrame, windows: pd.DataFrame, ratings: Sequence[str], inputs: Sequence[str]
) -> pd.DataFrame:
    """Return the correlation of each input with each criterion: by window for performance, by recording for ratings."""
    criteria, windows = criteria_of(recordings), counted_windows(recordings, windows)
    means = windows.groupby(["participant", "phase"])[list(inputs)].mean()
    by_recording = recordings[["participant", "phase", *ratings]].join(means, on=["participant", "phase"])
    pairs = [(windows, each.column, WITHIN) for each in criteria]
    pairs += [(by_recording, name, scope) for name, scope in _rating_scopes(recordings, ratings)]
    rows = []
    for name in inputs:
        for table, criterion, scope in pairs:
            found = _correlation("", table, criterion, scope, name)
            if table is by_recording and is_relative(name) and _has_own_baselines(recordings):
                found = Statistic("", 0, note=_OWN_BASELINE)
            rows.append({"input": name, "criterion": criterion, "scope": scope, **asdict(found)})
    return pd.DataFrame(rows, columns=["input", "criterion", "scope", "value", "n", "low", "high", "note"])


def _correlation(words: str, table: pd.DataFrame, criterion: str, scope: str, measure: str = "vigilance") -> Statistic:
    rows = table.astype({criterion: float})
    rows = st.centred_within(rows, "participant", [criterion, measure]) if scope == WITHIN else rows
    pairs = rows[criterion], rows[measure], rows["participant"]
    return st.correlation(f"{words}, {scope}", *pairs, within=scope == WITHIN)


def _rating_scopes(recordings: pd.DataFrame, ratings: Sequence[str]) -> list[tuple[str, str]]:
    """Return each rating across recordings, and also within participants if it varies within any of them."""
    varies = {name: recordings.groupby("participant")[name].nunique().max() > 1 for name in ratings}
    return [(name, scope) for name in ratings for scope in (ACROSS, WITHIN)[: 1 + int(varies[name])]]


def _has_own_baselines(recordings: pd.DataFrame) -> bool:
    return "baseline" in recordings and bool(
        is_own(recordings["baseline"], recordings["participant"], recordings["phase"]).any()
    )


def _between_phases(words: str, windows: pd.DataFrame, column: str) -> Statistic:
    """Return the change from the last measured window of a phase to the first of the next.

    Phases that are numbers follow each other in that order, and any others in the order of the manifest.
    """
    ends = windows.groupby(["participant", "phase"], sort=False)[column].agg(["first", "last"]).reset_index()
    if (numbers := pd.to_numeric(ends["phase"], errors="coerce")).notna().all():
        ends = ends.loc[numbers.sort_values(kind="stable").index]
    before = ends.groupby("participant")[["phase", "last"]].shift()
    steps = list({f"{a} to {b}" for a, b in zip(before["phase"], ends["phase"], strict=True) if pd.notna(a)})
    which = f"from phase {steps[0]}" if len(steps) == 1 else "from one phase to the next"
    return st.mean(f"{words} change {which}", ends["first"] - before["last"], ends["participant"])

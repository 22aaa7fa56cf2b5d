"""Compare a cohort's scores with its behaviour.

Each recording is scored and joined to its trial log. The statistics are then computed across recordings and within
participants, and put into words.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats, within
from vigilfuzzy.core.signals import Window
from vigilfuzzy.core.trials import checked_trials
from vigilfuzzy.display.sections import Section, as_html, as_text
from vigilfuzzy.display.wording import counted, number
from vigilfuzzy.errors import VigilfuzzyError, collecting_warnings
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import TABLE_ENDINGS, csv_text, ending_of, json_text, write_text
from vigilfuzzy.io.events.alignment import Alignment, align
from vigilfuzzy.io.logs.trials import ColumnMap, read_trials
from vigilfuzzy.pipeline.estimate import estimate_recording
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.result import VigilanceResult, with_origin
from vigilfuzzy.result.summary import hardly_responds
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.behaviour import BANDS_PCT, overall, score_windows
from vigilfuzzy.validation.manifest import Entry, other_columns
from vigilfuzzy.validation.reference import PLAN_COLUMNS, Outcome, Plan, is_own, why_no_level, without_thin
from vigilfuzzy.validation.statistics import Statistic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The statistics that set one recording's score against another's, or against a fixed scale.
_ACROSS_RECORDINGS = ("agreement_pct", "kappa", "r_recordings", "vigilance_rest")


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Scores beside performance.

    Attributes
    ----------
    recordings : DataFrame
        A row for each recording: its score and level, the figures of `score_trials` for the trials that the
        EEG covers, how the log was aligned, and the manifest's other columns. Where the score is no measurement of the
        recording's level, `level` is missing and `level_withheld` says why.
    windows : DataFrame
        Each window that holds trials: the window table's columns, and those of `score_trials`.
    confusion : DataFrame
        Recordings by the score's level (rows) and the category of accuracy (columns).
    statistics : DataFrame
        By name: `value`, `n`, the 95% CI `low` to `high`, and a `note` where one is missing.
    results, failures : dict
        Each session's `VigilanceResult`, or the reason why it has none.
    baseline : tuple of str
        Under rules that need a baseline, sentences that say what it was.
    """

    recordings: pd.DataFrame
    windows: pd.DataFrame
    confusion: pd.DataFrame
    statistics: pd.DataFrame
    results: dict[str, VigilanceResult]
    failures: dict[str, str]
    baseline: tuple[str, ...] = ()

    def summary(self) -> str:
        """Return the comparison of each recording, the confusion matrix and the statistics."""
        return as_text(sections_of(self))

    def plot(self) -> "Figure":
        """Draw score against accuracy, the confusion matrix, and both over time on task."""
        from vigilfuzzy.validation.plot import plot_validation

        return plot_validation(self.recordings, self.windows, self.confusion, _title_of(self))

    def save(self, path: PathLike) -> None:
        """Write the table of recordings to a .csv file, or every table to a .json file."""
        is_csv = ending_of(path, TABLE_ENDINGS) == ".csv"
        write_text(path, csv_text(self.recordings) if is_csv else json_text(tables_of(self)))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(sections_of(self))


@dataclass(frozen=True, eq=False)
class _Scored:
    other: dict[str, Any]
    result: VigilanceResult
    row: dict[str, Any]
    windows: pd.DataFrame


def validate_entries(
    entries: Sequence[Entry], in_turn: Iterable[Entry], plan: Plan, options: Options, columns: ColumnMap | None
) -> Validation:
    """Compare scores with behaviour. A recording that fails is reported, unless all do.

    `entries` give the tables' order. `in_turn` yields them with their data, each reference before those that need it.
    """
    found: dict[str, _Scored] = {}
    done: dict[str, Outcome] = {}
    errors: list[VigilfuzzyError] = []
    for entry in in_turn:
        try:
            found[entry.name] = _score(entry, plan.options(entry, options, done), columns)
            done[entry.name] = found[entry.name].result
        except VigilfuzzyError as error:
            done[entry.name] = str(error)
            errors.append(error)
    if not found:
        raise errors[0]
    scored = [(found[entry.name], plan.columns(entry, options, done)) for entry in entries if entry.name in found]
    recordings = pd.DataFrame([each.row | cells for each, cells in scored])
    others = other_columns((each.other for each, _ in scored), [*recordings.columns, *PLAN_COLUMNS])
    covariates = others.select_dtypes(["number", "bool"]).dropna(axis=1, how="all").columns
    recordings = recordings.join(others)
    windows = pd.concat([each.windows.assign(**cells) for each, cells in scored], ignore_index=True)
    return Validation(
        recordings=recordings,
        windows=windows,
        confusion=_confusion(recordings, list(options.rules.levels)),
        statistics=statistics_of(recordings, windows, list(covariates)),
        results={entry.name: found[entry.name].result for entry in entries if entry.name in found},
        failures={entry.name: why for entry in entries if isinstance(why := done[entry.name], str)},
        baseline=tuple(plan.statement(entries, options, done)),
    )


def _score(entry: Entry, options: Options, columns: ColumnMap | None) -> _Scored:
    with collecting_warnings() as notes:
        recording = options.open(entry.recording)
        alignment = align(_trials(entry, columns), recording, options.target, entry.own.get("offset_s"))
        result = estimate_recording(recording, replace(options, events=alignment))
    result = with_origin(result, notes=tuple(notes))
    # The score says nothing of trials that the EEG did not cover, so they do not count towards accuracy.
    trials = alignment.trials[within(alignment.trials["onset_s"].to_numpy(), 0, result.origin.duration_s)]
    windows = _joined_windows(result, trials)
    withheld = why_no_level(replace(result, windows=result.windows.loc[windows.index]))
    who = entry.labels
    windows = pd.concat([pd.DataFrame(who, index=windows.index), windows], axis=1)
    vigilance = float(st.full_windows(windows, ["phase"], windows["end_s"] - windows["start_s"])["vigilance"].mean())
    score = {
        "vigilance": vigilance,
        "level": None if withheld else result.rules.level_of(vigilance),
        "n_scored": windows["vigilance"].count(),
    }
    row = {**who, **score, "n_windows": len(windows), **overall(trials), **_alignment_columns(alignment)}
    return _Scored(entry.other, result, row | {"level_withheld": withheld}, windows)


def _trials(entry: Entry, columns: ColumnMap | None) -> pd.DataFrame:
    log, withhold, run = entry.own["trials"], entry.own.get("withhold"), entry.own.get("run")
    trials = log.trials if isinstance(log, Alignment) else log
    if not isinstance(trials, pd.DataFrame):
        return read_trials(trials, columns, withhold=withhold, run=run)
    trials = trials if withhold is None else trials.assign(withhold=withhold)
    trials = trials[trials["run"] == run] if run and "run" in trials else trials
    return checked_trials(trials, ("onset_s", "target", "responded"))


def _joined_windows(result: VigilanceResult, trials: pd.DataFrame) -> pd.DataFrame:
    edges = result.windows[["start_s", "end_s"]]
    behaviour = score_windows(trials, [Window(*row) for row in edges.to_numpy()]).drop(columns=edges.columns)
    on_task_s = edges.clip(trials["onset_s"].min(), trials["onset_s"].max()).mean(axis=1) - trials["onset_s"].min()
    joined = result.windows.join(behaviour).assign(time_on_task_min=on_task_s / 60)
    return joined[joined["n_trials"] > 0]


def _alignment_columns(alignment: Alignment) -> dict[str, Any]:
    fit = {name: getattr(alignment, name) for name in ("offset_s", "drift_ppm", "residual_ms")}
    return {"n_trials_logged": len(alignment.trials), "aligned_by": alignment.method, **fit}


def _band_numbers(levels: Iterable[object]) -> Floats:
    """Return each level's place among the bands of accuracy, or NaN if it is not one of them."""
    places: dict[object, int] = {name: place for place, name in enumerate(BANDS_PCT)}
    return np.array([places.get(level, np.nan) for level in levels], dtype=float)


def agreement(recordings: pd.DataFrame) -> dict[str, Statistic]:
    """Compare each recording's `level` and `vigilance` with its `accuracy_level` and `accuracy_pct`."""
    people, levels, bands = recordings["participant"], recordings["level"], recordings["accuracy_level"]
    classes = _band_numbers(levels), _band_numbers(bands), people
    commonest = (bands[levels.notna()] if levels.count() else bands).mode()[0]
    is_commonest = np.where(levels.notna(), bands == commonest, np.nan)
    found = {
        "agreement_pct": st.agreement("Levels that agree (%)", *classes),
        "majority_pct": st.proportion(f"Majority-class baseline, {commonest!r} (%)", is_commonest, people),
        "kappa": st.kappa("Cohen's kappa", *classes),
    }
    if not levels.dropna().isin(BANDS_PCT).all():
        unlike = f"the rules' levels are not {', '.join(BANDS_PCT)}"
        found = {name: Statistic(each.description, 0, note=unlike) for name, each in found.items()}
    pairs = recordings["vigilance"], recordings["accuracy_pct"], people
    return found | {"r_recordings": st.correlation("r with accuracy, across recordings", *pairs)}


def _confusion(recordings: pd.DataFrame, levels: Sequence[str]) -> pd.DataFrame:
    """Count the recordings by the score's level (rows) and the category of accuracy (columns)."""
    counts = pd.crosstab(recordings["level"], recordings["accuracy_level"])
    return counts.reindex(index=list(levels), columns=list(BANDS_PCT), fill_value=0).rename_axis(
        index="score", columns="accuracy"
    )


def statistics_of(recordings: pd.DataFrame, windows: pd.DataFrame, covariates: Sequence[str]) -> pd.DataFrame:
    """Return every statistic of a validation."""
    recordings = without_thin(recordings)
    found, windows = agreement(recordings), st.full_windows(windows, ["participant", "phase"], windows["n_trials"])
    for name, column, words in (
        ("r_within", "accuracy_pct", "accuracy"),
        ("r_within_rt", "rt_mean_ms", "reaction time"),
    ):
        rows = st.centred_within(windows, "participant", [column, "vigilance"])
        pairs = rows[column], rows["vigilance"], rows["participant"]
        found[name] = st.correlation(f"r with {words}, within participants", *pairs, within=True)
    for column, words in (("vigilance", "Score"), ("accuracy_pct", "Accuracy (%)")):
        rows = st.centred_within(windows, ["participant", "phase"], ["time_on_task_min", column])
        pairs = rows["time_on_task_min"] / 10, rows[column], rows["participant"]
        found[f"{column}_trend"] = replace(st.slope(f"{words} change per 10 min on task", *pairs), n=len(rows))
        found[f"{column}_rest"] = st.mean(f"{words} change over the rest", *_across_rests(windows, column))
    for name in covariates:
        pairs = recordings["vigilance"], recordings[name], recordings["participant"]
        found[f"r_with_{name}"] = st.correlation(f"r with {name}, across recordings", *pairs)
    if (
        "baseline" in recordings
        and is_own(recordings["baseline"], recordings["participant"], recordings["phase"]).any()
    ):
        across = [name for name in found if name.startswith("r_with_") or name in _ACROSS_RECORDINGS]
        why = "each recording was its own baseline; add a phase, or a calibration from another recording"
        found |= {name: Statistic(found[name].description, 0, note=why) for name in across}
    return st.as_table(found)


def _across_rests(windows: pd.DataFrame, column: str) -> tuple["pd.Series[float]", ...]:
    """Return each phase's first measured window minus the last of the phase before, and the participants."""
    ends = windows.groupby(["participant", "phase"], sort=False)[column].agg(["first", "last"]).reset_index()
    return ends["first"] - ends.groupby("participant")["last"].shift(), ends["participant"]


def _title_of(validation: Validation) -> str:
    """Name the validation, and say so if any of it is simulated."""
    results = list(validation.results.values())
    simulated = " (simulated)" if any(result.origin.simulated for result in results) else ""
    people = validation.recordings["participant"].nunique()
    who = f"{counted(len(results), 'recording')} of {people} {'person' if people == 1 else 'people'}"
    return f"Rules {results[0].rules.name} on {who}{simulated}"


def tables_of(validation: Validation) -> dict[str, object]:
    """Return what `save` writes as JSON."""
    return {
        "kind": "vigilfuzzy validation",
        "format": 1,
        "title": _title_of(validation),
        "statistics": validation.statistics.reset_index(),
        "confusion": validation.confusion.reset_index(),
        "recordings": validation.recordings,
        "windows": validation.windows,
        "failures": validation.failures,
    }


def sections_of(validation: Validation) -> list[Section]:
    """Put a validation into words and tables."""
    bands = ", ".join(f"{name} from {start:g} %" for name, start in BANDS_PCT.items() if start)
    matrix = validation.confusion.rename_axis(index="score \\ accuracy").reset_index()
    return [
        Section(
            _title_of(validation), [*validation.baseline, _comparison(validation.recordings), *_cautions_of(validation)]
        ),
        Section("Confusion matrix", [f"Categories of accuracy: {bands}.", matrix]),
        Section("Statistics", ["The participant is the unit of every 95% CI.", _worded(validation.statistics)]),
    ]


def left_out(validation: Validation) -> list[str]:
    """Name the recordings that are missing from all statistics, or from those of the levels."""
    names = pd.Series(list(validation.results)).groupby(validation.recordings["level_withheld"].to_numpy())
    return [f"Left out {name}: {reason}" for name, reason in validation.failures.items()] + [
        f"No level for {'; '.join(own)}: {why}. Such a recording is left out of the agreement and the confusion matrix."
        for why, own in names
        if why
    ]


def _cautions_of(validation: Validation) -> list[str]:
    """Return what was left out, and what a reader should know before believing the figures."""
    lines = left_out(validation)
    for (name, result), row in zip(validation.results.items(), validation.recordings.to_dict("records"), strict=True):
        notes = list(result.origin.notes)
        if row["n_trials"] < row["n_trials_logged"]:
            notes.append(f"The EEG covers {row['n_trials']} of {row['n_trials_logged']} trials; only those count.")
        if not row["n_scored"]:
            notes.append(f"No window was scored: {result.windows['reason'].mode()[0]}.")
        elif hardly_responds(result):
            notes.append("Hardly any window shows a response; check the alignment, the marker delay and the channels.")
        lines += [f"{name}: {' '.join(notes)}"] if notes else []
    return lines


def _comparison(recordings: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "participant": row["participant"],
            "phase": row["phase"],
            "windows": f"{row['n_scored']}/{row['n_windows']}",
            "score": number(row["vigilance"], 2),
            "level": row["level"] if pd.notna(row["level"]) else "-",
            "accuracy %": number(row["accuracy_pct"]),
            "category": row["accuracy_level"],
            "agree": "-" if pd.isna(row["level"]) else "yes" if row["level"] == row["accuracy_level"] else "no",
            "aligned by": row["aligned_by"] + f" (±{row['residual_ms']:.0f} ms)" * pd.notna(row["residual_ms"]),
        }
        for row in recordings.to_dict("records")
    ]
    return pd.DataFrame(rows)


def _worded(statistics: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for row in statistics.to_dict("records"):
        decimals = 1 if "%" in row["description"] else 2
        interval = row["note"] or st.interval_text(row["low"], row["high"], decimals)
        rows.append((row["description"], number(row["value"], decimals), row["n"], interval))
    return pd.DataFrame(rows, columns=["statistic", "value", "n", "95% CI"])

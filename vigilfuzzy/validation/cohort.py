"""Join each scored recording of a cohort to its trial log and its ratings, and put the comparison into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vigilfuzzy.batch.logs import Log
from vigilfuzzy.batch.manifest import Entry, other_columns
from vigilfuzzy.batch.reference import PLAN_COLUMNS, Outcome, Plan, why_no_level
from vigilfuzzy.core.arrays import within
from vigilfuzzy.core.signals import Window
from vigilfuzzy.display.sections import Block, Section, as_html, as_text
from vigilfuzzy.display.wording import MISSING, counted, number
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import TABLE_ENDINGS, csv_text, ending_of, json_text, write_text
from vigilfuzzy.fuzzy.rulebase import score_text
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.result.summary import hardly_responds
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.behaviour import BANDS_PCT, LAPSE_MS, overall, score_windows
from vigilfuzzy.validation.criteria import (
    ACCURACY,
    ACROSS,
    NOT_APPLICABLE,
    confusion_matrix,
    criteria_of,
    input_correlations,
    statistics_of,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIT_COLUMNS = ("offset_s", "drift_ppm", "residual_ms")
_NO_TRIALS = pd.DataFrame({"onset_s": np.zeros(0), "target": np.zeros(0, bool), "responded": np.zeros(0, bool)})
# With lapses in more than this share of the trials, their limit does not suit the task.
_MOST_LAPSES_PCT = 75.0


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Scores beside performance.

    Attributes
    ----------
    recordings : DataFrame
        A row for each recording: its score and level, the results of `score_trials` for the trials that the
        EEG covers, how the log was aligned, and the manifest's other columns. Where the score is no measurement of the
        recording's level, `level` is missing and `level_withheld` says why.
    windows : DataFrame
        Each window that holds trials: the window table's columns, those of `score_trials`, and the ratings.
    confusion : DataFrame
        Recordings by the score's level (rows) and the category of accuracy (columns). It is empty if there are no
        trial logs, or if every trial is a target.
    statistics : DataFrame
        By name: `value`, `n`, the 95% CI `low` to `high`, and a `note` where one is missing.
    results, failures : dict
        Each session's `VigilanceResult`, or the reason why it has none.
    baseline : tuple of str
        Under rules that need an alert baseline, sentences that say what it was.
    inputs : DataFrame
        The correlation of each `input` of the rules with each `criterion`, with its `scope` and the columns of
        `statistics`. These are several comparisons, and they are not corrected for that.
    """

    recordings: pd.DataFrame
    windows: pd.DataFrame
    confusion: pd.DataFrame
    statistics: pd.DataFrame
    results: dict[str, VigilanceResult]
    failures: dict[str, str]
    baseline: tuple[str, ...] = ()
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)

    def summary(self) -> str:
        """Return the comparison of each recording, the confusion matrix and the statistics."""
        return as_text(sections_of(self))

    def plot(self) -> "Figure":
        """Draw the score against the criteria and over time on task, with the confusion matrix if there is one."""
        from vigilfuzzy.display.drawing import figure_of
        from vigilfuzzy.validation.plot import panels

        return figure_of(panels(self.recordings, self.windows, self.confusion, ratings_of(self)), _title_of(self))

    def save(self, path: PathLike) -> None:
        """Write the table of recordings to a .csv file, or every table to a .json file."""
        is_csv = ending_of(path, TABLE_ENDINGS) == ".csv"
        write_text(path, csv_text(self.recordings) if is_csv else json_text(tables_of(self)))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(sections_of(self))


def compare_cohort(
    entries: Sequence[Entry],
    outcomes: Mapping[str, Outcome],
    logs: Mapping[str, Log | str],
    plan: Plan,
    options: Options,
) -> Validation:
    """Compare the scores with the criteria. At least one recording must have a result."""
    results = {entry.name: found for entry in entries if not isinstance(found := outcomes[entry.name], str)}
    scored, rows, parts = [entry for entry in entries if entry.name in results], [], []
    for entry in scored:
        log, cells = logs.get(entry.name), plan.columns(entry, options, outcomes)
        row, own = _joined(entry.labels, results[entry.name], log.trials if isinstance(log, Log) else None)
        rows.append(row | cells)
        parts.append(own.assign(**cells))
    recordings = pd.DataFrame(rows)
    others = other_columns((entry.other for entry in scored), [*recordings.columns, *parts[0].columns, *PLAN_COLUMNS])
    ratings = list(others.select_dtypes(["number", "bool"]).dropna(axis=1, how="all").columns)
    recordings = recordings.join(others)
    windows = pd.concat([part.assign(**others[ratings].iloc[at]) for at, part in enumerate(parts)], ignore_index=True)
    has_accuracy = ACCURACY in criteria_of(recordings)
    return Validation(
        recordings=recordings,
        windows=windows,
        confusion=confusion_matrix(recordings, list(options.rules.levels)) if has_accuracy else pd.DataFrame(),
        statistics=statistics_of(recordings, windows, ratings),
        results=results,
        failures={entry.name: why for entry in entries if isinstance(why := outcomes[entry.name], str)},
        baseline=tuple(plan.statement(entries, options, outcomes)),
        inputs=input_correlations(recordings, windows, ratings, options.rules.inputs),
    )


def _joined(
    who: Mapping[str, str], result: VigilanceResult, logged: pd.DataFrame | None
) -> tuple[dict[str, Any], pd.DataFrame]:
    """Return a recording's row, and its windows on task with their performance. Without a log, that is missing."""
    edges, alignment = result.windows[["start_s", "end_s"]], result.origin.alignment
    trials = _NO_TRIALS if logged is None else logged.assign(onset_s=alignment["onsets_s"])
    # The score says nothing of trials that the EEG did not cover, so they do not count towards accuracy.
    trials = trials[within(trials["onset_s"].to_numpy(), 0, result.origin.duration_s)]
    figures = overall(trials)
    behaviour = score_windows(trials, [Window(*row) for row in edges.to_numpy()]).drop(columns=edges.columns)
    first_s, last_s = (0, np.inf) if logged is None else (trials["onset_s"].min(), trials["onset_s"].max())
    on_task = edges.clip(first_s, last_s) - first_s
    windows = result.windows.join(behaviour).assign(
        time_on_task_min=on_task.mean(axis=1) / 60, on_task_s=on_task["end_s"] - on_task["start_s"]
    )
    if logged is None:
        figures = dict.fromkeys(figures, np.nan)
        windows = windows.assign(**figures)
    windows = windows[windows["n_trials"] != 0]
    withheld = why_no_level(replace(result, windows=result.windows.loc[windows.index]))
    windows = pd.concat([pd.DataFrame(dict(who), index=windows.index), windows], axis=1)
    vigilance = float(st.full_windows(windows, ["phase"], windows["end_s"] - windows["start_s"])["vigilance"].mean())
    score = {"vigilance": vigilance, "level": None if withheld else result.rules.level_of(vigilance)}
    counts = {"n_scored": windows["vigilance"].count(), "n_windows": len(windows)}
    fit = {"n_trials_logged": np.nan if logged is None else len(logged), "aligned_by": alignment.get("aligned_by", "")}
    # A cached result has None for a missing number.
    fit |= {name: np.nan if alignment.get(name) is None else alignment[name] for name in _FIT_COLUMNS}
    return {**who, **score, **counts, **figures, **fit, "level_withheld": withheld}, windows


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
        "inputs": validation.inputs,
        "confusion": validation.confusion.reset_index(),
        "recordings": validation.recordings,
        "windows": validation.windows,
        "failures": validation.failures,
    }


def sections_of(validation: Validation) -> list[Section]:
    """Put a validation into words and tables."""
    recordings, criteria = validation.recordings, criteria_of(validation.recordings)
    opening: list[Block] = [
        *validation.baseline,
        *_about_the_task(recordings),
        _comparison(validation),
        *_cautions_of(validation),
    ]
    sections = [Section(_title_of(validation), opening)]
    if ACCURACY in criteria:
        bands = ", ".join(f"{name} from {start:g}%" for name, start in BANDS_PCT.items() if start)
        matrix = validation.confusion.rename_axis(index="score \\ accuracy").reset_index()
        sections.append(Section("Confusion matrix", [f"Categories of accuracy: {bands}.", matrix]))
    statistics = validation.statistics[validation.statistics["note"] != NOT_APPLICABLE]
    sections.append(Section("Statistics", ["The participant is the unit of every 95% CI.", _worded(statistics)]))
    caution = (
        f"These are {len(validation.inputs)} correlations (r, with its 95% CI), uncorrected for multiple comparisons, "
        "so about one in twenty will exclude 0 by chance. Use them to form a hypothesis, and test it on other data."
    )
    none = "No correlation can be computed, because no recording has a trial log or a rating."
    blocks: list[Block] = [none] if validation.inputs.empty else [caution, _worded_inputs(validation.inputs)]
    return [*sections, Section("Correlations of the inputs with the criteria", blocks)]


def _about_the_task(recordings: pd.DataFrame) -> list[str]:
    if not (criteria := criteria_of(recordings)):
        return ["There are no trial logs, so the ratings are the criteria."]
    if ACCURACY in criteria:
        return []
    slow = " Most responses in this task take longer than that, so use the response speed instead."
    return [
        "Every trial is a target, so accuracy is not informative and reaction time is the criterion. Response speed "
        f"is the mean of 1/RT, and a lapse is a response after {LAPSE_MS:g} ms or more, or none."
        + slow
        * bool(recordings["lapses_pct"].median() > _MOST_LAPSES_PCT)
    ]


def exclusions(validation: Validation) -> list[str]:
    """Name the recordings that are missing from all statistics, or from those of the levels."""
    names = pd.Series(list(validation.results)).groupby(validation.recordings["level_withheld"].to_numpy())
    return [f"Excluded {name}: {reason}" for name, reason in validation.failures.items()] + [
        f"No level for {'; '.join(own)}: {why}. Such a recording is excluded from the agreement and the confusion "
        "matrix."
        for why, own in names
        if why and not validation.confusion.empty
    ]


def _cautions_of(validation: Validation) -> list[str]:
    """Return what was excluded, and what a reader should know before believing the figures."""
    lines = exclusions(validation)
    for (name, result), row in zip(validation.results.items(), validation.recordings.to_dict("records"), strict=True):
        notes = list(result.origin.notes)
        if row["n_trials"] < row["n_trials_logged"]:
            notes.append(
                f"The EEG covers {row['n_trials']} of {row['n_trials_logged']} trials; only those are analysed."
            )
        if not row["n_scored"]:
            notes.append(f"No window was scored: {result.windows['reason'].mode()[0]}.")
        elif hardly_responds(result):
            notes.append(
                "Almost no window has a significant target ERP; check the alignment, the marker delay and the channels."
            )
        lines += [f"{name}: {' '.join(notes)}"] if notes else []
    return lines


def _comparison(validation: Validation) -> pd.DataFrame:
    criteria, rows = criteria_of(validation.recordings), []
    for result, row in zip(validation.results.values(), validation.recordings.to_dict("records"), strict=True):
        level = row["level"] if pd.notna(row["level"]) else MISSING
        cells = {name: row[name] for name in ("participant", "phase")}
        cells |= {
            "windows": f"{row['n_scored']}/{row['n_windows']}",
            "score": score_text(row["vigilance"], result.rules, 2),
            "level": level,
        }
        if ACCURACY in criteria:
            category = row["accuracy_level"] if pd.notna(row["accuracy_level"]) else MISSING
            agree = MISSING if MISSING in (level, category) else "yes" if level == category else "no"
            cells |= {"accuracy %": number(row["accuracy_pct"]), "category": category, "agree": agree}
        elif criteria:
            cells |= {"speed 1/s": number(row["speed_per_s"], 2), "mean RT ms": number(row["rt_mean_ms"], 0)}
            cells |= {"lapses %": number(row["lapses_pct"])}
        if criteria:
            cells["aligned by"] = row["aligned_by"] + f" (±{row['residual_ms']:.0f} ms)" * pd.notna(row["residual_ms"])
        rows.append(cells | {name: number(row[name]) for name in ratings_of(validation) if not criteria})
    return pd.DataFrame(rows)


def ratings_of(validation: Validation) -> list[str]:
    """Return the names of the ratings and the other numbers that were given for each recording."""
    return list(validation.inputs.loc[validation.inputs["scope"] == ACROSS, "criterion"].unique())


def _worded_inputs(inputs: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            row["input"],
            row["criterion"],
            row["scope"],
            number(row["value"], 2),
            row["n"],
            row["note"] or st.interval_text(row["low"], row["high"]),
        )
        for row in inputs.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=["input", "criterion", "scope", "r", "n", "95% CI"])


def _worded(statistics: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for row in statistics.to_dict("records"):
        decimals = 1 if "%" in row["description"] else 2
        interval = row["note"] or st.interval_text(row["low"], row["high"], decimals)
        rows.append((row["description"], number(row["value"], decimals), row["n"], interval))
    return pd.DataFrame(rows, columns=["statistic", "value", "n", "95% CI"])

"""The result of validating a manifest."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vigilfuzzy.display.sections import Section, as_html, as_text
from vigilfuzzy.display.wording import counted, number
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import TABLE_ENDINGS, csv_text, ending_of, json_text, write_text
from vigilfuzzy.result.doubts import hardly_responds
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.validation.behaviour import BANDS_PCT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Scores beside performance.

    Attributes
    ----------
    recordings : DataFrame
        A row for each recording: its score and level, the figures of `score_trials` for the trials that the
        EEG covers, how the log was aligned, and the manifest's numeric columns.
    windows : DataFrame
        Each window that holds trials: the window table's columns, and those of `score_trials`.
    confusion : DataFrame
        Recordings by the score's level (rows) and the band of accuracy (columns).
    statistics : DataFrame
        By name: `value`, `n`, the 95 % interval `low` to `high`, and a `note` where one is missing.
    results, failures : dict
        Each session's `VigilanceResult`, or the reason why it has none.
    """

    recordings: pd.DataFrame
    windows: pd.DataFrame
    confusion: pd.DataFrame
    statistics: pd.DataFrame
    results: dict[str, VigilanceResult]
    failures: dict[str, str]

    def summary(self) -> str:
        """Return the comparison of each recording, the confusion matrix and the statistics."""
        return as_text(sections_of(self))

    def plot(self) -> "Figure":
        """Draw score against accuracy, the confusion matrix, and both over time on task."""
        from vigilfuzzy.validation.plot import plot_validation

        return plot_validation(self.recordings, self.windows, self.confusion, title_of(self))

    def save(self, path: PathLike) -> None:
        """Write the table of recordings to a .csv file, or every table to a .json file."""
        is_csv = ending_of(path, TABLE_ENDINGS) == ".csv"
        write_text(path, csv_text(self.recordings) if is_csv else json_text(tables_of(self)))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(sections_of(self))


def title_of(validation: Validation) -> str:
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
        "title": title_of(validation),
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
        Section(title_of(validation), [_comparison(validation.recordings), *cautions_of(validation)]),
        Section("Confusion matrix", [f"Bands of accuracy: {bands}.", matrix]),
        Section("Statistics", ["The intervals resample people.", _worded(validation.statistics)]),
    ]


def cautions_of(validation: Validation) -> list[str]:
    """Return what was left out, and what a reader should know before believing the figures."""
    lines = [f"Left out {name}: {reason}" for name, reason in validation.failures.items()]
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
            "level": row["level"] if row["n_scored"] else "-",
            "accuracy %": number(row["accuracy_pct"]),
            "band": row["accuracy_level"],
            "agree": "-" if not row["n_scored"] else "yes" if row["level"] == row["accuracy_level"] else "no",
            "aligned by": row["aligned_by"] + f" (±{row['residual_ms']:.0f} ms)" * pd.notna(row["residual_ms"]),
        }
        for row in recordings.to_dict("records")
    ]
    return pd.DataFrame(rows)


def _worded(statistics: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for row in statistics.to_dict("records"):
        decimals = 1 if "%" in row["description"] else 2
        interval = (
            row["note"]
            if np.isnan(row["low"])
            else f"{number(row['low'], decimals)} to {number(row['high'], decimals)}"
        )
        rows.append((row["description"], number(row["value"], decimals), row["n"], interval))
    return pd.DataFrame(rows, columns=["statistic", "value", "n", "95 % interval"])

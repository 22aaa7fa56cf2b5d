"""Draw scores beside performance."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vigilfuzzy.batch.reference import without_low_coverage
from vigilfuzzy.display.drawing import BLUE, GREY, Panel, literal, say_empty, series_style, tidy
from vigilfuzzy.validation.criteria import ACCURACY, Criterion, counted_windows, criteria_of
from vigilfuzzy.validation.statistics import centred_within

# The ratings that get a panel. The tables have them all.
_MOST_RATINGS = 2


def panels(
    recordings: pd.DataFrame, windows: pd.DataFrame, confusion: pd.DataFrame, ratings: Sequence[str]
) -> list[Panel]:
    """Return the panels that suit the criteria, each with its caption."""
    criteria, counted, found = criteria_of(recordings), counted_windows(recordings, windows), list[Panel]()
    for lead in criteria[:1]:
        found += [
            (
                partial(_draw_across, recordings=recordings, column=lead.column, label=lead.label),
                f"Each recording's score against its {lead.words}.",
            ),
            (
                partial(_draw_within, windows=counted, criterion=lead),
                "The same comparison within participants, window by window.",
            ),
        ]
    if not confusion.empty:
        found.append((partial(_draw_confusion, confusion=confusion), "Recordings by level and category of accuracy."))
    for name in ratings[: 0 if ACCURACY in criteria else _MOST_RATINGS]:
        found.append(
            (
                partial(_draw_across, recordings=recordings, column=name, label=name),
                f"Each recording's score against {name}.",
            )
        )
    for column, label in {"vigilance": "Vigilance", **{lead.column: lead.label for lead in criteria[:1]}}.items():
        found.append(
            (partial(_draw_time_on_task, windows=counted, column=column, label=label), f"{label} over time on task.")
        )
    return found


def _style(number: int, phase: object) -> dict[str, Any]:
    return series_style(number) | {"label": literal(f"phase {phase}")}


def _draw_across(axes: Axes, recordings: pd.DataFrame, column: str, label: str) -> None:
    for number, (phase, rows) in enumerate(without_low_coverage(recordings).groupby("phase", sort=False)):
        axes.plot(rows[column], rows["vigilance"], linestyle="", **_style(number, phase))
    ends = (50, 100) if column == ACCURACY.column else (recordings[column].min(), recordings[column].max())
    axes.update_datalim(list(zip(ends, (0, 10), strict=True)))
    axes.autoscale_view()
    axes.set(xlabel=literal(label), ylabel="Vigilance")
    tidy(axes)


def _draw_within(axes: Axes, windows: pd.DataFrame, criterion: Criterion) -> None:
    columns = [criterion.column, "vigilance"]
    pairs = centred_within(windows, "participant", columns)[columns]
    axes.set(xlabel=f"{criterion.label}, centred within participant", ylabel="Vigilance, centred within participant")
    if len(pairs) < 2:
        say_empty(axes, "Too few scored windows")
        return
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.axvline(0, color=GREY, linewidth=0.5)
    axes.plot(*pairs.to_numpy().T, ".", color=BLUE, alpha=0.6, label="window")
    tidy(axes)


def _draw_confusion(axes: Axes, confusion: pd.DataFrame) -> None:
    """Draw the counts of recordings by level and category."""
    counts = confusion.to_numpy(dtype=int)
    axes.imshow(counts, cmap="Blues", vmin=0, vmax=max(1, counts.max()), origin="lower", aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        axes.text(
            column, row, str(count), ha="center", va="center", color="white" if count > counts.max() / 2 else "black"
        )
    axes.set_xticks(range(counts.shape[1]), list(confusion.columns))
    axes.set_yticks(range(counts.shape[0]), [literal(name) for name in confusion.index])
    axes.set(xlabel="Category of accuracy", ylabel="Level of the score")


def _draw_time_on_task(axes: Axes, windows: pd.DataFrame, column: str, label: str) -> None:
    """Draw each recording's course faintly, under each phase's mean."""
    for number, (phase, rows) in enumerate(windows.groupby("phase", sort=False)):
        style, people = _style(number, phase), rows.groupby("participant")
        for _, own in people:
            axes.plot(own["time_on_task_min"], own[column], color=style["color"], alpha=0.2, linewidth=0.8)
        means = rows.groupby(people.cumcount())[["time_on_task_min", column]].mean()
        axes.plot(*means.to_numpy().T, linewidth=2, markersize=4, **style)
    axes.set(xlabel="Time on task (min)", ylabel=label, xlim=(0, None))
    tidy(axes)

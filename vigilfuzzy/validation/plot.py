"""Draw scores beside performance."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy.display.drawing import BLUE, COLOURS, GREY, literal, new_figure, say_empty, tidy
from vigilfuzzy.validation.reference import without_thin
from vigilfuzzy.validation.statistics import centred_within, full_windows

_MARKERS = "os^Dv"


def plot_validation(recordings: pd.DataFrame, windows: pd.DataFrame, confusion: pd.DataFrame, title: str) -> Figure:
    """Draw all five panels."""
    figure = new_figure(12, 7, title)
    axes = figure.subplot_mosaic("aabbcc;dddeee")
    draw_across(axes["a"], recordings)
    draw_within(axes["b"], windows)
    draw_confusion(axes["c"], confusion)
    draw_time_on_task(axes["d"], windows, "vigilance", "Vigilance")
    draw_time_on_task(axes["e"], windows, "accuracy_pct", "Accuracy (%)")
    return figure


def _style(number: int, phase: object) -> dict[str, Any]:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "label": literal(f"phase {phase}"),
    }


def _full(windows: pd.DataFrame) -> pd.DataFrame:
    return full_windows(windows, ["participant", "phase"], windows["n_trials"])


def draw_across(axes: Axes, recordings: pd.DataFrame) -> None:
    """Draw each recording's score against its accuracy."""
    for number, (phase, rows) in enumerate(without_thin(recordings).groupby("phase", sort=False)):
        axes.plot(rows["accuracy_pct"], rows["vigilance"], linestyle="", **_style(number, phase))
    axes.update_datalim([(50, 0), (100, 10)])
    axes.autoscale_view()
    axes.set(xlabel="Accuracy (%)", ylabel="Vigilance")
    tidy(axes)


def draw_within(axes: Axes, windows: pd.DataFrame) -> None:
    """Draw each window's score against its accuracy, both less the person's own mean."""
    pairs = centred_within(_full(windows), "participant", ["accuracy_pct", "vigilance"])[["accuracy_pct", "vigilance"]]
    axes.set(xlabel="Accuracy, centred within participant (%)", ylabel="Vigilance, centred within participant")
    if len(pairs) < 2:
        say_empty(axes, "Too few scored windows")
        return
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.axvline(0, color=GREY, linewidth=0.5)
    axes.plot(*pairs.to_numpy().T, ".", color=BLUE, alpha=0.6, label="window")
    tidy(axes)


def draw_confusion(axes: Axes, confusion: pd.DataFrame) -> None:
    """Draw the counts of recordings by level and band."""
    counts = confusion.to_numpy(dtype=int)
    axes.imshow(counts, cmap="Blues", vmin=0, vmax=max(1, counts.max()), origin="lower", aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        axes.text(
            column, row, str(count), ha="center", va="center", color="white" if count > counts.max() / 2 else "black"
        )
    axes.set_xticks(range(counts.shape[1]), list(confusion.columns))
    axes.set_yticks(range(counts.shape[0]), [literal(name) for name in confusion.index])
    axes.set(xlabel="Category of accuracy", ylabel="Level of the score")


def draw_time_on_task(axes: Axes, windows: pd.DataFrame, column: str, label: str) -> None:
    """Draw each recording's course faintly, under each phase's mean."""
    for number, (phase, rows) in enumerate(_full(windows).groupby("phase", sort=False)):
        style, people = _style(number, phase), rows.groupby("participant")
        for _, own in people:
            axes.plot(own["time_on_task_min"], own[column], color=style["color"], alpha=0.2, linewidth=0.8)
        means = rows.groupby(people.cumcount())[["time_on_task_min", column]].mean()
        axes.plot(*means.to_numpy().T, linewidth=2, markersize=4, **style)
    axes.set(xlabel="Time on task (min)", ylabel=label, xlim=(0, None))
    tidy(axes)

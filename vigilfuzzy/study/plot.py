"""Draw a study: each person's course, the conditions side by side, and the mean over time on task."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vigilfuzzy.display.drawing import COLOURS, GREY, literal, tidy

_MARKERS = "os^Dv"
_MOST_NAMED = 12
_LONGEST_NAME = 14
# The height of a line of small text, as a share of the scale.
_LINE = 0.055


def _style(case: str, cases: Sequence[str]) -> dict[str, Any]:
    number = cases.index(case)
    return {"color": COLOURS[number % len(COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def _frame(axes: Axes, top: float, end_min: float) -> None:
    axes.set(xlabel="Time on task (min)", ylabel="Vigilance", xlim=(0, end_min), ylim=(-0.05 * top, 1.05 * top))
    tidy(axes)


def draw_person(axes: Axes, windows: pd.DataFrame, cases: Sequence[str], top: float, end_min: float) -> None:
    """Draw one person's courses, with a cross on the floor for each window that has no score."""
    named = {""}
    for _, course in windows.groupby("course"):
        case, at_min = course["case"].iloc[0], course["minutes"]
        style, label = _style(case, cases), None if case in named else literal(case)
        named.add(case)
        axes.vlines(at_min, course["vigilance_low"], course["vigilance_high"], color=style["color"], alpha=0.2, lw=3)
        axes.plot(at_min, course["vigilance"], markersize=4, label=label, **style)
        lost_min = at_min[course["vigilance"].isna()]
        axes.plot(lost_min, np.full(len(lost_min), -0.03 * top), "x", color=style["color"], markersize=4)
    _frame(axes, top, end_min)


def draw_mean_courses(axes: Axes, windows: pd.DataFrame, cases: Sequence[str], top: float, end_min: float) -> None:
    """Draw each case's mean over people, of the windows that have the same place in their course."""
    places = windows.groupby("course").cumcount()
    for case in cases:
        own = windows[windows["case"] == case]
        means = own.groupby([places, "person"])[["minutes", "vigilance"]].mean().groupby(level=0).mean()
        axes.plot(means["minutes"], means["vigilance"], lw=2, label=literal(case) or "mean", **_style(case, cases))
    _frame(axes, top, end_min)


def draw_cases(axes: Axes, means: pd.DataFrame, top: float) -> None:
    """Draw people × cases side by side, with each person's points joined, and the cases' means."""
    cases, places = list(means.columns), np.arange(means.shape[1])
    for scores in means.to_numpy():
        axes.plot(places, scores, ".-", color=GREY, alpha=0.6, linewidth=0.9)
    if len(means) <= _MOST_NAMED:
        _name_people(axes, means.dropna(how="all"), top)
    for place, case in enumerate(cases):
        colour = _style(case, cases)["color"]
        axes.plot(place + np.array([-0.12, 0.12]), [means[case].mean()] * 2, color=colour, linewidth=4, zorder=1)
    axes.set_xticks(places, [literal(case) for case in cases])
    axes.set(ylabel="Vigilance", xlim=(-0.4, len(cases) - 0.5), ylim=(-0.05 * top, 1.05 * top))
    tidy(axes)


def _name_people(axes: Axes, means: pd.DataFrame, top: float) -> None:
    """Name each person beside their last point, with names that would collide moved apart."""
    last = {person: int(np.flatnonzero(scores.notna())[-1]) for person, scores in means.iterrows()}
    for place in set(last.values()):
        scores = means.iloc[:, place][[own == place for own in last.values()]].sort_values()
        steps = _LINE * top * np.arange(len(scores))
        heights = np.minimum(np.maximum.accumulate(scores.to_numpy() - steps), top - steps[-1]) + steps
        for person, score, height in zip(map(str, scores.index), scores, heights, strict=True):
            name = person if len(person) <= _LONGEST_NAME else f"{person[: _LONGEST_NAME - 1]}…"
            axes.plot([place, place + 0.15], [score, height], ":", color=GREY, linewidth=0.6)
            axes.text(place + 0.16, height, literal(name), size="small", va="center")

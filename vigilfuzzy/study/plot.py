"""Draw a study: the conditions side by side, the mean time courses, and each participant's, all with their 95% CIs."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy.batch.reference import Outcome
from vigilfuzzy.display.drawing import GREY, Panel, figure_of, literal, say_empty, series_style, tidy
from vigilfuzzy.display.wording import counted
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.study.comparison import by_person, cases_of, factor_of, person_means, why_incomparable
from vigilfuzzy.validation import statistics as st

# More names, or longer ones, would not fit beside the panel.
_MOST_NAMED = 12
_LONGEST_NAME = 14
# The height of a line of small text, as a share of the scale.
_LINE = 0.055
# Where the recordings cannot be compared, a figure shows this many participants.
_MOST_DRAWN = 12


def study_title(outcomes: Mapping[str, Outcome]) -> str:
    """Name a study, and say so if any of it is simulated."""
    simulated = any(not isinstance(each, str) and each.origin.simulated for each in outcomes.values())
    return f"Study of {counted(len(outcomes), 'recording')}{' (simulated)' * simulated}"


def plot_study(table: pd.DataFrame, rules: RuleBase, outcomes: Mapping[str, Outcome]) -> Figure:
    """Draw the comparison or, if the recordings cannot be compared, the first participants' time courses."""
    top, title = rules.variables[rules.output].high, study_title(outcomes)
    if table["vigilance"].isna().all():
        return figure_of([(partial(say_empty, message="No window could be scored."), "")], title)
    if panels := comparison_panels(table, top):
        return figure_of(panels, f"{title}: means over participants with their 95% CIs")
    people = person_panels(table, top)
    shown = f", the first {_MOST_DRAWN} of {len(people)}" * (len(people) > _MOST_DRAWN)
    figure = figure_of(people[:_MOST_DRAWN], f"{title}{shown}: each window with its 95% CI")
    for axes, (_, name) in zip(figure.axes, people, strict=False):
        axes.set_title(literal(name), loc="right")
    return figure


def comparison_panels(table: pd.DataFrame, top: float) -> list[Panel]:
    """Return the means over participants. There are none where that would invite a comparison that is refused."""
    if why_incomparable(table):
        return []
    windows, factor = by_person(table), factor_of(table)
    courses = partial(_draw_mean_courses, windows=windows, **_scale(windows, top))
    panels: list[Panel] = [(courses, "The mean over participants by time on task, with its 95% CI.")]
    caption = f"Each participant's mean in each {factor}, joined by a line, and the mean of these with its 95% CI."
    return [(partial(draw_cases, means=person_means(windows), top=top), caption), *panels] if factor else panels


def person_panels(table: pd.DataFrame, top: float) -> list[Panel]:
    """Return each participant's time courses, with their name as the caption."""
    windows = by_person(table)
    people = windows.dropna(subset="minutes").groupby("person", sort=False)
    return [(partial(_draw_person, windows=own, **_scale(windows, top)), str(person)) for person, own in people]


def _scale(windows: pd.DataFrame, top: float) -> dict[str, Any]:
    end_min = (windows["minutes"] + (windows["end_s"] - windows["start_s"]) / 120).max()
    return {"cases": cases_of(windows), "top": top, "end_min": end_min}


def _limits(scores: "pd.Series[float]") -> tuple[float, float]:
    """Return the 95% CI of a mean over participants."""
    found = st.one_sample("", scores)
    return found.low, found.high


def _frame(axes: Axes, top: float, end_min: float) -> None:
    axes.set(xlabel="Time on task (min)", ylabel="Vigilance", xlim=(0, end_min), ylim=(-0.05 * top, 1.05 * top))
    tidy(axes)


def _draw_person(axes: Axes, windows: pd.DataFrame, cases: Sequence[str], top: float, end_min: float) -> None:
    """Draw one participant's courses, with a cross at the bottom for each window that has no score."""
    named = {""}
    for _, course in windows.groupby("course", sort=False):
        case, at_min = course["case"].iloc[0], course["minutes"]
        style, label = series_style(cases.index(case)), None if case in named else literal(case)
        named.add(case)
        axes.vlines(at_min, course["vigilance_low"], course["vigilance_high"], color=style["color"], alpha=0.2, lw=3)
        axes.plot(at_min, course["vigilance"], markersize=4, label=label, **style)
        lost_min = at_min[course["vigilance"].isna()]
        axes.plot(lost_min, np.full(len(lost_min), -0.03 * top), "x", color=style["color"], markersize=4)
    _frame(axes, top, end_min)


def _draw_mean_courses(axes: Axes, windows: pd.DataFrame, cases: Sequence[str], top: float, end_min: float) -> None:
    """Draw each case's mean over participants, of the windows that have the same place in their course."""
    places = windows.groupby("course").cumcount()
    for case in cases:
        own = windows[windows["case"] == case]
        by_place = own.groupby([places, "person"])[["minutes", "vigilance"]].mean().groupby(level=0)
        means, limits = (
            by_place.mean(),
            np.array([_limits(scores) for _, scores in by_place["vigilance"]]).reshape(-1, 2),
        )
        style = series_style(cases.index(case))
        axes.fill_between(means["minutes"], *limits.T, color=style["color"], alpha=0.15, linewidth=0)
        axes.plot(means["minutes"], means["vigilance"], lw=2, label=literal(case) or "mean", **style)
    _frame(axes, top, end_min)


def draw_cases(axes: Axes, means: pd.DataFrame, top: float) -> None:
    """Draw a table of participants × conditions: each participant's points joined, and the means with their CIs."""
    cases, places = list(means.columns), np.arange(means.shape[1])
    for scores in means.to_numpy():
        axes.plot(places, scores, ".-", color=GREY, alpha=0.6, linewidth=0.9)
    if len(means) <= _MOST_NAMED:
        _name_people(axes, means.dropna(how="all"), top)
    for place, case in enumerate(cases):
        colour = series_style(place)["color"]
        axes.plot(place + np.array([-0.12, 0.12]), [means[case].mean()] * 2, color=colour, linewidth=4, zorder=1)
        axes.vlines(place - 0.06, *_limits(means[case]), color=colour, linewidth=6, alpha=0.35, zorder=1)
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

"""Write a study's HTML report: the conditions side by side, each participant's time course, and each recording."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vigilfuzzy.display.drawing import COLOURS, GREY, literal, tidy
from vigilfuzzy.display.sections import html_table
from vigilfuzzy.display.wording import counted
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import write_text
from vigilfuzzy.report.methods import methods_parts
from vigilfuzzy.report.page import document, figures, small_figures, tag
from vigilfuzzy.report.recording import each_recording
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.result.summary import scored_share
from vigilfuzzy.study.comparison import by_person, cases_of, conclusions, factor_of, overview, person_means

_MARKERS = "os^Dv"
# More names, or longer ones, would not fit beside the panel.
_MOST_NAMED = 12
_LONGEST_NAME = 14
# The height of a line of small text, as a share of the scale.
_LINE = 0.055

_COMPARISON = (
    "A participant's score in a condition was the mean of their scored windows, without any last window of under half "
    "the full length. Conditions were compared with two-sided paired t-tests (effect size: Cohen's dz), or with "
    "Welch's test for independent groups (Cohen's d). Each participant's slope over time on task was fitted within "
    "recordings or blocks, and the slopes were tested with Student's t. No p was corrected for multiple comparisons."
)


def write_study_report(table: pd.DataFrame, outcomes: Mapping[str, VigilanceResult | str], path: PathLike) -> None:
    """Write the comparison, each participant's course, and each recording's result or the reason why it has none."""
    results = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    failures = [
        why if why.startswith(name) else f"{name}: {why}" for name, why in outcomes.items() if isinstance(why, str)
    ]
    parts = [tag("p", line) for line in table.attrs["baseline"]]
    parts += [tag("p", "\n".join(["Not scored:", *failures]), "caution")] if failures else []
    if results:
        rules = next(iter(results.values())).rules
        parts += [*_findings(table, rules.variables[rules.output].high), *_coverage(table, results)]
        parts += [
            *each_recording(results),
            *methods_parts(
                list(results.values()),
                " ".join(["", *(line for line in table.attrs["baseline"] if line.startswith("Baseline")), _COMPARISON]),
            ),
        ]
    simulated = " (simulated)" * any(result.origin.simulated for result in results.values())
    write_text(path, document(f"Study of {counted(len(outcomes), 'recording')}{simulated}", parts))


def _findings(table: pd.DataFrame, top: float) -> list[str]:
    blocks = conclusions(table)
    tests = [tag("p", each, "caution") if isinstance(each, str) else html_table(each) for each in blocks]
    if table["vigilance"].isna().all():
        return tests
    windows, factor = by_person(table), factor_of(table)
    end_min = (windows["minutes"] + (windows["end_s"] - windows["start_s"]) / 120).max()
    scale = {"cases": cases_of(windows), "top": top, "end_min": end_min}
    panels = [(partial(_draw_mean_courses, windows=windows, **scale), "The mean over participants, by time on task.")]
    if factor:
        caption = f"Each participant's mean in each {factor}, joined. The bars are the means over participants."
        panels.insert(0, (partial(draw_cases, means=person_means(windows), top=top), caption))
    people = windows.dropna(subset="minutes").groupby("person", sort=False)
    return [
        tag("h2", f"{factor.title()}s and time on task" if factor else "Time on task"),
        # Side by side, the conditions would invite the very comparison that is refused.
        *([] if isinstance(blocks[0], str) else [figures(*panels)]),
        *tests,
        tag("h2", "Each participant"),
        tag("p", "Pale bars are 95% CIs, and a cross at the bottom is a window with no score."),
        small_figures(*((partial(_draw_person, windows=own, **scale), str(person)) for person, own in people)),
    ]


def _coverage(table: pd.DataFrame, results: Mapping[str, VigilanceResult]) -> list[str]:
    rows = overview(table, next(iter(results.values())).rules)
    shares = [f"{scored_share(results[name]):.0%}" if name in results else "0%" for name in rows["recording"]]
    rows.insert(list(rows.columns).index("windows scored"), "time scored", shares)
    return [
        tag("h2", "How much was scored"),
        tag("p", "A mean says little where much is missing, since drowsy minutes are the likeliest to be lost."),
        html_table(rows[[*rows.columns[1:], "recording"]]),
    ]


def _style(case: str, cases: Sequence[str]) -> dict[str, Any]:
    number = cases.index(case)
    return {"color": COLOURS[number % len(COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def _frame(axes: Axes, top: float, end_min: float) -> None:
    axes.set(xlabel="Time on task (min)", ylabel="Vigilance", xlim=(0, end_min), ylim=(-0.05 * top, 1.05 * top))
    tidy(axes)


def _draw_person(axes: Axes, windows: pd.DataFrame, cases: Sequence[str], top: float, end_min: float) -> None:
    """Draw one participant's courses, with a cross at the bottom for each window that has no score."""
    named = {""}
    for _, course in windows.groupby("course", sort=False):
        case, at_min = course["case"].iloc[0], course["minutes"]
        style, label = _style(case, cases), None if case in named else literal(case)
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
        means = own.groupby([places, "person"])[["minutes", "vigilance"]].mean().groupby(level=0).mean()
        axes.plot(means["minutes"], means["vigilance"], lw=2, label=literal(case) or "mean", **_style(case, cases))
    _frame(axes, top, end_min)


def draw_cases(axes: Axes, means: pd.DataFrame, top: float) -> None:
    """Draw people × cases side by side, with each participant's points joined, and the cases' means."""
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

"""Write a study up as one page."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from vigilfuzzy.display.sections import html_table
from vigilfuzzy.display.wording import counted
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import write_text
from vigilfuzzy.report.methods import methods_parts
from vigilfuzzy.report.page import document, figures, small_figures, tag
from vigilfuzzy.report.recording import each_recording
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.result.summary import scored_share
from vigilfuzzy.study.plot import draw_cases, draw_mean_courses, draw_person
from vigilfuzzy.study.tables import by_person, comparisons, factor_of, overview, person_means

_COMPARISON = (
    " A person's score in a condition was the mean of their scored windows. Slopes over time on task were taken "
    "within recordings or blocks. Their intervals, and those of the paired differences, resample people."
)


def write_study_report(table: pd.DataFrame, outcomes: Mapping[str, VigilanceResult | str], path: PathLike) -> None:
    """Write the comparison, each person's course, and each recording's result or the reason why it has none."""
    results = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    failures = [
        why if why.startswith(name) else f"{name}: {why}" for name, why in outcomes.items() if isinstance(why, str)
    ]
    parts = [tag("p", "\n".join(["Not scored:", *failures]), "caution")] if failures else []
    if results:
        rules = next(iter(results.values())).rules
        parts += [*_findings(table, rules.variables[rules.output].high), *_coverage(table, results)]
        parts += [*each_recording(results), *methods_parts(list(results.values()), _COMPARISON)]
    simulated = " (simulated)" * any(result.origin.simulated for result in results.values())
    write_text(path, document(f"Study of {counted(len(outcomes), 'recording')}{simulated}", parts))


def _findings(table: pd.DataFrame, top: float) -> list[str]:
    if table["vigilance"].isna().all():
        return [tag("p", "No window could be scored. Each recording below says why.", "caution")]
    windows, factor = by_person(table), factor_of(table)
    end_min = (windows["minutes"] + (windows["end_s"] - windows["start_s"]) / 120).max()
    scale = {"cases": list(windows["case"].unique()), "top": top, "end_min": end_min}
    panels = [(partial(draw_mean_courses, windows=windows, **scale), "The mean over people, by time on task.")]
    if factor:
        caption = f"Each person's mean in each {factor}, joined. The bars are the means over people."
        panels.insert(0, (partial(draw_cases, means=person_means(windows), top=top), caption))
    people = windows.groupby("person", sort=False)
    return [
        tag("h2", f"{factor.title()}s and time on task" if factor else "Time on task"),
        figures(*panels),
        html_table(comparisons(table)),
        tag("h2", "Each person"),
        tag("p", "Pale bars are 95 % intervals, and a cross on the floor is a window with no score."),
        small_figures(*((partial(draw_person, windows=own, **scale), str(person)) for person, own in people)),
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

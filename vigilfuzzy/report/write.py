"""Assemble and write the reports."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from vigilfuzzy.display.sections import as_html, html_table
from vigilfuzzy.display.wording import counted, number
from vigilfuzzy.errors import InputError
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import REPORT_ENDINGS, ending_of, write_text
from vigilfuzzy.plots.study import draw_courses
from vigilfuzzy.plots.validation import draw_across, draw_confusion, draw_time_on_task, draw_within
from vigilfuzzy.report.methods import methods
from vigilfuzzy.report.page import document, figures, folded, tag
from vigilfuzzy.report.recording import recording_parts
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.result.summary import verdict
from vigilfuzzy.validation.bundled import BundledValidation, bundled_sections
from vigilfuzzy.validation.outcome import Validation, sections_of

_COMPARISON = (
    " Accuracy was the share of right answers among the trials that the EEG covered. Correlations within people "
    "are those of windows after taking off each person's mean. The change over the rest is the first window of a "
    "phase less the last of the phase before. The statistics' intervals resample people."
)


def write_report(subject: VigilanceResult | Validation | BundledValidation, path: PathLike) -> None:
    """Write a result or a validation as one HTML file that needs no network.

    For a study, pass `report` to `estimate_study`.
    """
    ending_of(path, REPORT_ENDINGS)
    if isinstance(subject, VigilanceResult):
        page = document(subject.origin.title, [*recording_parts(subject), *_methods([subject])])
    elif isinstance(subject, Validation):
        page = document("Validation", [as_html(sections_of(subject)), *_validation_parts(subject, "Figures")])
    elif isinstance(subject, BundledValidation):
        cohort = _validation_parts(subject.cohort, "Figures (simulated)")
        page = document("Bundled validation", [as_html(bundled_sections(subject)), *cohort])
    else:
        raise InputError("A report takes a result or a validation. For a study, pass report to estimate_study.")
    write_text(path, page)


def write_study_report(outcomes: Mapping[str, VigilanceResult | str], path: PathLike) -> None:
    """Write each recording's result, or the reason why it has none."""
    results = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    failures = [f"{name}: {outcome}" for name, outcome in outcomes.items() if isinstance(outcome, str)]
    parts = [tag("p", "\n".join(["Not scored:", *failures]), "caution")] if failures else []
    if results:
        courses = partial(draw_courses, tables=[result.windows for result in results.values()])
        parts += [figures((courses, "The score over time.")), html_table(_scores(results))]
        parts += [*_recordings(results), *_methods(list(results.values()))]
    simulated = " (simulated)" * any(result.origin.simulated for result in results.values())
    write_text(path, document(f"Study of {counted(len(outcomes), 'recording')}{simulated}", parts))


def _scores(results: Mapping[str, VigilanceResult]) -> pd.DataFrame:
    rows = [
        (number(each.vigilance), each.level or "-", f"{each.windows['vigilance'].count()}/{len(each.windows)}", name)
        for name, each in results.items()
    ]
    return pd.DataFrame(rows, columns=["vigilance", "level", "windows scored", "recording"])


def _validation_parts(validation: Validation, heading: str) -> list[str]:
    over_time = partial(draw_time_on_task, windows=validation.windows)
    panels = figures(
        (partial(draw_across, recordings=validation.recordings), "Each recording's score against its accuracy."),
        (partial(draw_within, windows=validation.windows), "The same within people, window by window."),
        (partial(over_time, column="vigilance", label="Vigilance"), "The score over time on task."),
        (partial(over_time, column="accuracy_pct", label="Accuracy (%)"), "Accuracy over time on task."),
        (partial(draw_confusion, confusion=validation.confusion), "Recordings by level and band."),
    )
    results = validation.results
    return [tag("h2", heading), panels, *_recordings(results), *_methods(list(results.values()), _COMPARISON)]


def _recordings(results: Mapping[str, VigilanceResult]) -> list[str]:
    each = (folded(f"{name}: {verdict(result)}", recording_parts(result)) for name, result in results.items())
    return [tag("h2", "Each recording"), *each]


def _methods(results: list[VigilanceResult], more: str = "") -> list[str]:
    rules = results[0].rules
    return [
        tag("h2", "Methods"),
        tag("p", methods(results) + more),
        folded(f"The rule file {rules.name}", [tag("pre", rules.text)]),
    ]

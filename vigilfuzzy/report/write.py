"""Assemble and write the reports."""

from functools import partial

from vigilfuzzy.display.sections import as_html
from vigilfuzzy.errors import InputError
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import REPORT_ENDINGS, ending_of, write_text
from vigilfuzzy.report.methods import methods_parts
from vigilfuzzy.report.page import document, figures, tag
from vigilfuzzy.report.recording import each_recording, recording_parts
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.validation.bundled import BundledValidation, bundled_sections
from vigilfuzzy.validation.cohort import Validation, sections_of
from vigilfuzzy.validation.plot import draw_across, draw_confusion, draw_time_on_task, draw_within

_COMPARISON = (
    " Accuracy was the share of right answers among the trials that the EEG covered. Correlations within people "
    "are those of windows after taking off each person's mean. The change over the rest is the first window of a "
    "phase less the last of the phase before. The participant was the unit of every 95% CI: Student's t for "
    "slopes and changes, Fisher's z for correlations (with a jackknife within participants), and the "
    "Clopper-Pearson interval for proportions."
)


def write_report(subject: VigilanceResult | Validation | BundledValidation, path: PathLike) -> None:
    """Write a result or a validation as one HTML file that needs no network.

    For a study, pass `report` to `estimate_study`.
    """
    ending_of(path, REPORT_ENDINGS)
    if isinstance(subject, VigilanceResult):
        page = document(subject.origin.title, [*recording_parts(subject), *methods_parts([subject])])
    elif isinstance(subject, Validation):
        page = document("Validation", [as_html(sections_of(subject)), *_validation_parts(subject, "Figures")])
    elif isinstance(subject, BundledValidation):
        cohort = _validation_parts(subject.cohort, "Figures (simulated)")
        page = document("Bundled validation", [as_html(bundled_sections(subject)), *cohort])
    else:
        raise InputError("A report takes a result or a validation. For a study, pass report to estimate_study.")
    write_text(path, page)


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
    return [tag("h2", heading), panels, *each_recording(results), *methods_parts(list(results.values()), _COMPARISON)]

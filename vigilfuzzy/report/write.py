"""Assemble and write the reports."""

from vigilfuzzy.display.sections import as_html
from vigilfuzzy.errors import InputError
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import REPORT_ENDINGS, ending_of, write_text
from vigilfuzzy.report.methods import methods_parts
from vigilfuzzy.report.page import document, figures, tag
from vigilfuzzy.report.recording import each_recording, recording_parts
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.validation.behaviour import LAPSE_MS
from vigilfuzzy.validation.bundled import BundledValidation, bundled_sections
from vigilfuzzy.validation.cohort import Validation, ratings_of, sections_of
from vigilfuzzy.validation.criteria import ACCURACY, criteria_of
from vigilfuzzy.validation.plot import panels

_MEAN = "A recording's score was the mean of its scored windows, without a last window under {} of the full length."
_ACCURACY = (
    "Accuracy was the percentage of correct responses in the trials that the EEG covered. The agreement between the "
    "level of the score and the category of accuracy was given with a Clopper-Pearson interval and with Cohen's kappa."
)
_SPEED = (
    "Response speed was the mean reciprocal of the reaction times of 100 ms or more, and a lapse was a response after "
    f"{LAPSE_MS:g} ms or more, or none."
)
_PERFORMANCE = "Within participants, the score was correlated with performance across windows."
_RATINGS = "The score was correlated with the ratings across recordings, and within participants where they varied."
_UNIT = (
    "For correlations within participants, each participant's mean was subtracted first. The participant was the unit "
    "of every 95% CI, which used Fisher's z for correlations (with a jackknife within participants), and Student's t "
    "for slopes and for changes between phases. No correction was made for multiple comparisons."
)


def write_report(subject: VigilanceResult | Validation | BundledValidation, path: PathLike) -> None:
    """Write a result or a validation as one HTML file that needs no network.

    For a study, pass `report` to `estimate_study`.
    """
    ending_of(path, REPORT_ENDINGS)
    if isinstance(subject, VigilanceResult):
        methods = methods_parts([subject], [_MEAN.format("a quarter")])
        page = document(subject.origin.title, [*recording_parts(subject, alone=True), *methods])
    elif isinstance(subject, Validation):
        page = document("Validation", [as_html(sections_of(subject)), *_validation_parts(subject, "Plots")])
    elif isinstance(subject, BundledValidation):
        cohort = _validation_parts(subject.cohort, "Plots (simulated)")
        page = document("Bundled validation", [as_html(bundled_sections(subject)), *cohort])
    else:
        raise InputError("A report takes a result or a validation. For a study, pass report to estimate_study.")
    write_text(path, page)


def _validation_parts(validation: Validation, heading: str) -> list[str]:
    drawn = figures(*panels(validation.recordings, validation.windows, validation.confusion, ratings_of(validation)))
    criteria, results = criteria_of(validation.recordings), validation.results
    task = [_ACCURACY if ACCURACY in criteria else _SPEED, _PERFORMANCE] if criteria else []
    statistics = [_MEAN.format("half"), *task, *[_RATINGS] * bool(ratings_of(validation)), _UNIT]
    return [
        tag("h2", heading),
        drawn,
        *each_recording(results),
        *methods_parts(list(results.values()), statistics, validation.baseline),
    ]

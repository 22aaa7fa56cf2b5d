"""Write a study's HTML report: the conditions side by side, each participant's time course, and each recording."""

from collections.abc import Mapping

import pandas as pd

from vigilfuzzy.display.sections import Block, html_table
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import write_text
from vigilfuzzy.report.methods import methods_parts
from vigilfuzzy.report.page import document, figures, small_figures, tag
from vigilfuzzy.report.recording import each_recording
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.result.summary import scored_share
from vigilfuzzy.study.comparison import conclusions, factor_of, overview
from vigilfuzzy.study.plot import comparison_panels, person_panels, study_title

_MEANS = (
    "A participant's score in a condition was the mean of their scored windows, without any last window under half of "
    "the full length."
)
# How the name of each kind of comparison reads, and its test.
_TESTS = {
    ", paired": "Conditions were compared within participants by two-sided paired t-tests, with Cohen's dz.",
    ", independent groups": "Independent groups were compared by two-sided Welch's t-tests, with Cohen's d.",
    "Change per": "Each participant's slope over time on task was fitted within recordings or blocks, and the slopes "
    "were tested against 0 with Student's t. No correction was made for multiple comparisons.",
}


def write_study_report(table: pd.DataFrame, outcomes: Mapping[str, VigilanceResult | str], path: PathLike) -> None:
    """Write the comparison, each participant's course, and each recording's result or the reason why it has none."""
    results = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    failures = [
        why if why.startswith(name) else f"{name}: {why}" for name, why in outcomes.items() if isinstance(why, str)
    ]
    baseline, blocks = table.attrs["baseline"], conclusions(table)
    parts = [tag("p", line) for line in baseline]
    parts += [tag("p", "\n".join(["Not scored:", *failures]), "caution")] if failures else []
    if results:
        rules = next(iter(results.values())).rules
        parts += [*_results(table, blocks, rules.variables[rules.output].high), *_coverage(table, results)]
        parts += [*each_recording(results), *methods_parts([*results.values()], _statistics(blocks), baseline)]
    write_text(path, document(study_title(outcomes), parts))


def _statistics(blocks: list[Block]) -> list[str]:
    """Describe the tests that were run. There are none if the comparison was refused."""
    names = "".join(name for block in blocks if not isinstance(block, str) for name in block["comparison"])
    return [_MEANS, *(sentence for words, sentence in _TESTS.items() if words in names)]


def _results(table: pd.DataFrame, blocks: list[Block], top: float) -> list[str]:
    tests = [tag("p", each, "caution") if isinstance(each, str) else html_table(each) for each in blocks]
    if table["vigilance"].isna().all():
        return tests
    factor, panels = factor_of(table), comparison_panels(table, top)
    return [
        tag("h2", f"{factor.title()}s and time on task" if factor else "Time on task"),
        *([figures(*panels)] if panels else []),
        *tests,
        tag("h2", "Each participant"),
        tag("p", "Pale bars are 95% CIs, and a cross at the bottom is a window with no score."),
        small_figures(*person_panels(table, top)),
    ]


def _coverage(table: pd.DataFrame, results: Mapping[str, VigilanceResult]) -> list[str]:
    rows = overview(table, next(iter(results.values())).rules)
    shares = [f"{scored_share(results[name]):.0%}" if name in results else "0%" for name in rows["recording"]]
    rows.insert(list(rows.columns).index("windows scored"), "time scored", shares)
    return [
        tag("h2", "How much was scored"),
        tag("p", "A mean can be biased if much is missing, because drowsy minutes are the most likely to be lost."),
        html_table(rows[[*rows.columns[1:], "recording"]]),
    ]

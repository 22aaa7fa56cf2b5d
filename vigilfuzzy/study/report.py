"""Write a study up as one page."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from vigilfuzzy.display.sections import html_table
from vigilfuzzy.display.wording import counted, number
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import write_text
from vigilfuzzy.report.methods import methods_parts
from vigilfuzzy.report.page import document, figures, tag
from vigilfuzzy.report.recording import each_recording
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.study.plot import draw_courses


def write_study_report(outcomes: Mapping[str, VigilanceResult | str], path: PathLike) -> None:
    """Write each recording's result, or the reason why it has none."""
    results = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    failures = [f"{name}: {outcome}" for name, outcome in outcomes.items() if isinstance(outcome, str)]
    parts = [tag("p", "\n".join(["Not scored:", *failures]), "caution")] if failures else []
    if results:
        courses = partial(draw_courses, tables=[result.windows for result in results.values()])
        parts += [figures((courses, "The score over time.")), html_table(_scores(results))]
        parts += [*each_recording(results), *methods_parts(list(results.values()))]
    simulated = " (simulated)" * any(result.origin.simulated for result in results.values())
    write_text(path, document(f"Study of {counted(len(outcomes), 'recording')}{simulated}", parts))


def _scores(results: Mapping[str, VigilanceResult]) -> pd.DataFrame:
    rows = [
        (number(each.vigilance), each.level or "-", f"{each.windows['vigilance'].count()}/{len(each.windows)}", name)
        for name, each in results.items()
    ]
    return pd.DataFrame(rows, columns=["vigilance", "level", "windows scored", "recording"])

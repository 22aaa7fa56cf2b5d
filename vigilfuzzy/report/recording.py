"""The part of a report that shows one recording."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from vigilfuzzy.core.windows import is_remainder
from vigilfuzzy.display.drawing import Panel
from vigilfuzzy.display.sections import html_table
from vigilfuzzy.display.wording import clock_time, number
from vigilfuzzy.fuzzy.rulebase import score_text
from vigilfuzzy.report.page import figures, folded, tag
from vigilfuzzy.result import intervals, summary
from vigilfuzzy.result.calibration import Calibration, summary_lines
from vigilfuzzy.result.calibration_plot import draw_channels, draw_difference
from vigilfuzzy.result.plot import draw_quality, draw_score, input_panels
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.result.scores import is_personal, reads_peaks
from vigilfuzzy.result.window_plot import window_panels

# Drawing takes longer than scoring, and every picture adds to the report.
_MOST_IN_FULL = 20
# A window that lies this far under the one before follows a drop.
_DROP_POINTS = 2.0


def recording_parts(result: VigilanceResult, *, brief: bool = False, alone: bool = False) -> list[str]:
    """Return the verdict, the figures, the windows, their quality, and why each got its score.

    `brief` keeps two of the figures. A recording that is `alone` in its report also gets the data behind some windows.
    """
    (verdict, *others), cautions = summary.conclusions(result), summary.cautions(result)
    return [
        tag("p", verdict[0].upper() + verdict[1:], "verdict"),
        *(tag("p", line.strip()) for line in (*others, *summary.coverage(result), *summary.baseline(result))),
        *([tag("p", "\n".join(cautions), "caution")] if cautions else []),
        _figures(result, brief),
        *_blocks(result),
        tag("h2", "Windows"),
        html_table(summary.brief_table(result).join(summary.input_table(result)).reset_index(names="window")),
        *(_window_details(result) if alone else ()),
        *_calibration(result.calibration, brief or not is_personal(result)),
        tag("h2", "Signal quality"),
        html_table(_quality(result)),
        tag("h2", "Why each window got its score"),
        *(_explanation(result, place) for place in range(len(result.windows))),
    ]


def _figures(result: VigilanceResult, brief: bool) -> str:
    score = partial(draw_score, result=result), "The score over time."
    quality = partial(draw_quality, windows=result.windows), "The target epochs of each window."
    panels: list[Panel] = [score, *input_panels(result), *([quality] if summary.reads_erp(result) else [])]
    return figures(*panels[: 2 if brief else None])


def _telling_windows(result: VigilanceResult) -> dict[int, str]:
    """Return the windows that a reader should check first, each with the reason for choosing it."""
    windows = result.windows[~is_remainder(result.windows)]
    scores, found = windows["vigilance"].dropna(), list[tuple[int, str]]()
    if len(scores):
        found.append((int(scores.index[int(scores.argmin())]), "the lowest score"))
    drops = result.changes[result.changes["after"] < result.changes["before"]]
    # Rules without a track have only the windows to show a drop.
    later = (
        scores[windows["start_s"] >= drops["time_s"].min()]
        if len(result.track)
        else scores[scores.diff() <= -_DROP_POINTS]
    )
    found += [(place, "the first after a drop") for place in later.index[:1]]
    found += [(place, "not scored") for place in windows.index[windows["vigilance"].isna()][:1]]
    return {place: ", and ".join(why for at, why in found if at == place) for place, _ in found}


def _window_details(result: VigilanceResult) -> list[str]:
    parts = [tag("h2", "The data behind the scores")]
    for place, why in _telling_windows(result).items():
        drawn = figures(*window_panels(result, place, result._in_memory))
        parts += [tag("h3", f"Window {place}: {why}"), tag("p", f"{summary.window_heading(result, place)}."), drawn]
    return parts


def _blocks(result: VigilanceResult) -> list[str]:
    table = intervals.block_table(result)
    return [] if table.empty else [tag("h2", "Blocks"), html_table(table), tag("p", intervals.BLOCK_METHOD)]


def _calibration(calibration: Calibration | None, brief: bool) -> list[str]:
    if calibration is None:
        return []
    panels = (
        (partial(draw_difference, baseline=calibration.baseline), "The calibration's difference wave on each channel."),
        (partial(draw_channels, baseline=calibration.baseline), "The channels that carry it."),
    )
    lines = [tag("p", line.strip()) for line in summary_lines(calibration)]
    return [tag("h2", "Calibration"), *lines, *([figures(*panels)] if calibration.has_response and not brief else [])]


def _quality(result: VigilanceResult) -> pd.DataFrame:
    windows = result.windows
    of_peaks = {
        "p (permutation test)": windows["erp_p"].map(lambda p: number(p, 3)),
        "P300 standard error (µV)": windows["p300_sme_uv"].map(number),
    }
    columns = {"rejected channels": windows["bad_channels"].replace("", "none"), "reason": windows["reason"]}
    return pd.DataFrame((of_peaks if reads_peaks(result) else {}) | columns).reset_index(names="window")


def _explanation(result: VigilanceResult, place: int) -> str:
    row = result.windows.iloc[place]
    score = score_text(row["vigilance"], result.rules)
    outcome = f"{score}, {row['level']}" if row["level"] else f"not scored ({row['status']})"
    return folded(f"Window {place}, from {clock_time(row['start_s'])}: {outcome}", [tag("pre", result.explain(place))])


def each_recording(results: Mapping[str, VigilanceResult]) -> list[str]:
    """Return several recordings, each folded under its verdict."""
    parts = partial(recording_parts, brief=len(results) > _MOST_IN_FULL)
    each = (folded(f"{name}: {summary.conclusions(result)[0]}", parts(result)) for name, result in results.items())
    return [tag("h2", "Each recording"), *each]

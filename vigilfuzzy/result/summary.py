"""Summarise a result: its headline, how much was scored, the cautions, and the windows as text."""

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.status import CAPPED, SCORED, UNCONFIRMED, Status
from vigilfuzzy.core.windows import is_remainder
from vigilfuzzy.display.wording import clock_time, counted, number
from vigilfuzzy.errors import listing
from vigilfuzzy.fuzzy.rulebase import limits_text, score_text
from vigilfuzzy.measures.erp import PEAK_COLUMNS
from vigilfuzzy.measures.preprocessing import describe_problems
from vigilfuzzy.result.calibration import advice, strength
from vigilfuzzy.result.intervals import interval
from vigilfuzzy.result.scores import Scores, is_personal, reads_peaks, reads_spectrum, uses_baseline

# The summary lists this many reasons, the most frequent first.
_MOST_REASONS = 5
# It describes this many changes.
_MOST_CHANGES = 6
# If at most this share of the windows has a significant ERP, the set-up is a likelier cause than the person.
_FEW_SIGNIFICANT = 0.2
# With less of the time scored, the mean of the scored windows does not stand for the recording.
_LEAST_SCORED_SHARE = 0.5
# An ERP that is on average this much larger than the calibration's is rarely noise.
CLEARLY_LARGER_PCT = 40.0
# With this share of the scored time inside the calibration period, the recording is compared with itself.
_INSIDE_SHARE = 0.9


def verdict(result: Scores) -> str:
    """Return the headline: the score with its level and its interval, or why the recording has no such score."""
    if is_its_own_baseline(result):
        return (
            "not measured, because the recording lies inside its own calibration period, and is compared with itself. "
            "Use a longer recording, or a calibration from another one"
        )
    if scored_share(result) >= _LEAST_SCORED_SHARE:
        return _scored(result, result.vigilance, *interval(result))
    windows, pooled = result.windows, _pooled(result)
    unscored = windows[~windows["status"].isin(SCORED)]
    why = f"; mostly {unscored['status'].mode()[0]}" if len(unscored) else ""
    if result.level is not None:
        coverage_text = f"only {scored_share(result):.0%} of the time could be scored"
        return f"{coverage_text}. {pooled}" if pooled else f"no overall score, as {coverage_text}{why}"
    return f"no single window has a score. {pooled}" if pooled else f"no score{_why_silent(result)}"


def conclusions(result: Scores) -> list[str]:
    """Return each lasting change and then the mean score or, if there is no change, the mean score first."""
    lines = [_change(*row) for row in result.changes.head(_MOST_CHANGES).itertuples(index=False)]
    if (more := len(result.changes) - _MOST_CHANGES) > 0:
        lines.append(f"The table 'changes' lists {more} more.")
    if lines:
        return [*lines, f"Mean over the windows: {verdict(result)}"]
    if (known := result.track["vigilance"].notna()).any() and not is_its_own_baseline(result):
        part = "" if known.all() else f" in the {known.mean():.0%} of the time that could be tracked"
        return [verdict(result), f"No lasting drop or recovery was detected{part}."]
    return [verdict(result)]


def _change(time_s: float, earliest_s: float, latest_s: float, before: float, after: float, gradual: bool) -> str:
    scores, start, end = f"from {before:.1f} to {after:.1f}", clock_time(earliest_s), clock_time(latest_s)
    if gradual:
        return (
            f"Vigilance {'declined' if after < before else 'recovered'} gradually {scores} between {start} and {end}."
        )
    return (
        f"Vigilance {'dropped' if after < before else 'recovered'} {scores} at {clock_time(time_s)} ({start} to {end})."
    )


def is_its_own_baseline(result: Scores) -> bool:
    """Tell whether the scored windows are those that define the score of 10."""
    scored = result.windows[result.windows["status"].isin(SCORED)]
    spans_s, period_s = scored[["start_s", "end_s"]].to_numpy(dtype=float), result.origin.calibration_period_s
    if scored.empty or period_s is None or not uses_baseline(result):
        return False
    return bool(np.diff(spans_s.clip(*period_s)).sum() >= _INSIDE_SHARE * np.diff(spans_s).sum())


def coverage_warning(result: Scores) -> str:
    """Warn of a mean score that does not stand for the recording, or return nothing."""
    if result.level is None or (share := scored_share(result)) >= _LEAST_SCORED_SHARE:
        return ""
    return (
        f"Only {share:.0%} of the time could be scored, so the mean of the scored windows is not the vigilance of the "
        "whole recording. The column 'reason' says why."
    )


def _why_silent(result: Scores) -> str:
    if not (result.windows["status"] == Status.NO_RESPONSE).any():
        return ""
    if result.calibration and uses_baseline(result) and not is_personal(result):
        return f", as {result.calibration.baseline.why_no_spectrum}"
    if is_personal(result):
        return ", as the calibration has no significant target ERP; check the marker, or use the drowsiness rules"
    return ", as there is no significant target ERP; check the marker, its delay and the channels"


def _scored(result: Scores, score: float, low: float, high: float) -> str:
    rules = result.rules
    words = f"vigilance {score_text(score, rules)} of {rules.variables[rules.output].high:g} ({rules.level_of(score)})"
    if np.isnan(low):
        return words
    lowest, highest = rules.level_of(low), rules.level_of(high)
    levels = "" if lowest == highest else f", which spans the levels {lowest} to {highest}"
    return f"{words}, 95% CI {limits_text(low, high, rules)}{levels}"


def headlines(result: Scores) -> list[str]:
    """Return the lines above the table of windows. The first is a heading."""
    lead, *others = conclusions(result)
    return [
        f"{result.origin.title}: {lead}",
        *others,
        *coverage(result),
        *baseline(result),
        *cautions(result),
        _method(result),
    ]


def coverage(result: Scores) -> list[str]:
    """Say how much of the recording was scored, and why the rest was not."""
    windows = result.windows
    scored = windows[windows["status"].isin(SCORED)]
    lines = [
        f"Scored {len(scored)} of {counted(len(windows), 'window')}, "
        f"{scored_share(result):.0%} of {clock_time(_covered_s(windows[['start_s', 'end_s']].to_numpy(dtype=float)))}."
    ]
    reasons = windows.loc[windows["reason"] != "", ["status", "reason"]].value_counts()
    for (status, reason), count in zip(reasons.index[:_MOST_REASONS], reasons, strict=False):
        fate = "scored" if status in SCORED else "not scored"
        lines.append(f"  {count} {fate} ({status}): {reason}.")
    if len(reasons) > _MOST_REASONS:
        lines.append(f"  {reasons.iloc[_MOST_REASONS:].sum()} more: see the column 'reason'.")
    if n_capped := sum(CAPPED in reason for reason in scored["reason"]):
        lines.append(f"In {counted(n_capped, 'window')}, a cap or a floor replaced the output of the rules.")
    return lines


def _pooled(result: Scores) -> str:
    """Give the score of all trials together, if the rules grade trials and these have one."""
    row = result.pooled
    if (
        row is None
        or row["status"] not in SCORED
        or not (is_personal(result) or set(PEAK_COLUMNS) & set(result.rules.inputs))
    ):
        return ""
    has_peak = not (is_personal(result) or np.isnan(row["p300_amplitude_uv"]))
    peak = f"; P300 {row['p300_amplitude_uv']:.1f} µV at {row['p300_latency_ms']:.0f} ms" if has_peak else ""
    score = _scored(result, row["vigilance"], row["vigilance_low"], row["vigilance_high"])
    return f"All {counted(row['n_kept'], 'accepted target epoch')} pooled: {score}{peak}"


def baseline(result: Scores) -> list[str]:
    """Say which baseline the windows were measured against, and how good it is."""
    if (calibration := result.calibration) is None:
        return []
    length = clock_time(calibration.baseline.duration_s)
    which = f"a calibration of {length}"
    if result.origin.own_baseline and (period_s := result.origin.calibration_period_s):
        which = f"this recording's own {clock_time(period_s[0])} to {clock_time(period_s[1])}"
    lines = [f"Alert baseline: {which}."]
    if is_personal(result):
        lines += [strength(calibration, result.origin.window_s), *advice(calibration, result.origin.window_s)]
    return lines


def scored_share(result: Scores) -> float:
    """Return the scored share of the time in windows, which is less than the recording if there are blocks."""
    spans_s = result.windows[["start_s", "end_s"]].to_numpy(dtype=float)
    return _covered_s(spans_s[result.windows["status"].isin(SCORED)]) / _covered_s(spans_s)


def _covered_s(spans_s: Floats) -> float:
    """Return the length of some windows together, counting an overlap once."""
    return float(np.sum(spans_s[:, 1] - np.maximum(spans_s[:, 0], np.append(-np.inf, spans_s[:-1, 1]))))


def _method(result: Scores) -> str:
    channels = result.channels
    against = f" against {result.origin.nontarget!r}" if result.origin.nontarget else ""
    erp = f"ERP to {result.origin.target!r}{against} on {listing(channels.erp)}. " if reads_peaks(result) else ""
    if is_personal(result) and result.calibration:
        erp = f"ERP to {result.origin.target!r}{against} on {counted(len(result.calibration.channels), 'channel')}. "
    if reads_spectrum(result) and not is_personal(result) and result.origin.spectrum_channels:
        erp += f"Spectrum on {listing(result.origin.spectrum_channels)}. "
    blinks = f"Blinks on {listing(channels.blink)}" if channels.blink else "Blinks were not measured"
    return f"Rules: {result.rules.name}. {erp}{blinks}."


def brief_table(result: Scores) -> pd.DataFrame:
    """Return the windows' scores as text."""
    rows = result.windows.to_dict("records")
    columns = {
        "start": [clock_time(row["start_s"]) for row in rows],
        **({"block": [row["block"] for row in rows]} if "block" in result.windows else {}),
        "score": [score_text(row["vigilance"], result.rules) for row in rows],
    }
    if result.windows["vigilance_low"].notna().any():
        columns["95% CI"] = [limits_text(row["vigilance_low"], row["vigilance_high"], result.rules) for row in rows]
    columns |= {name: [row[name] or "-" for row in rows] for name in ("level", "status")}
    if reads_erp(result):
        columns["accepted targets"] = [f"{row['n_kept']}/{row['n_targets']}" for row in rows]
    return pd.DataFrame(columns)


def input_table(result: Scores) -> pd.DataFrame:
    """Return the inputs of the rules as text, and after them the columns of any indicator that the user asked for."""
    names = list(dict.fromkeys([*result.rules.inputs, *result.origin.asked_columns]))
    decimals = {
        name: 0 if name.endswith(("_ms", "_pct", "_count")) else 1 if name.endswith(("_uv", "_s")) else 2
        for name in names
    }
    return pd.DataFrame({name: [number(value, decimals[name]) for value in result.windows[name]] for name in names})


def reads_erp(result: Scores) -> bool:
    """Tell whether the score rests on the target ERP in any way."""
    return is_personal(result) or reads_peaks(result)


def window_heading(result: Scores, place: int) -> str:
    """Return a window's times with its score, or with the reason why it has none."""
    row = result.windows.iloc[place]
    outcome = _scored(result, *row[["vigilance", "vigilance_low", "vigilance_high"]]) if row["level"] else "no score"
    return (
        f"Window {place}, {clock_time(row['start_s'])} to {clock_time(row['end_s'])}: {outcome}"
        + f"; {row['reason']}" * bool(row["reason"])
    )


def explain_window(result: Scores, place: int) -> str:
    """Give a window's evidence and, if it was scored, the working of the rules."""
    row = result.windows.iloc[place]
    lines = [f"Window {place}, {clock_time(row['start_s'])} to {clock_time(row['end_s'])}: {row['status']}"]
    if "block" in row:
        lines.append(f"  It lies in the block {row['block']}.")
    if row["reason"]:
        lines.append(f"  Reason: {row['reason']}.")
    if reads_erp(result):
        tested = "" if np.isnan(row["erp_p"]) or is_personal(result) else f" (permutation test: p = {row['erp_p']:.3f})"
        lines.append(f"  {row['n_kept']} of {counted(row['n_targets'], 'target epoch')} were accepted{tested}.")
    if row["bad_channels"]:
        lines.append(f"  Rejected channels: {row['bad_channels']}.")
    if row["status"] not in (*SCORED, Status.NO_RULE):
        return "\n".join([*lines, "  The window therefore has no score."])
    inputs = {name: row[name] for name in result.rules.inputs}
    lines += ["", result.rules.explain(inputs)]
    if CAPPED in row["reason"]:
        lines.append(f"  The score is set to {row['vigilance']:.1f}, because {row['reason'].partition(CAPPED)[0]}.")
    return "\n".join(lines)


def hardly_responds(result: Scores) -> bool:
    """Tell whether so few windows have a significant ERP that the set-up is the likelier cause."""
    pooled, alpha = result.pooled, result.settings.alpha
    if is_personal(result) or not set(PEAK_COLUMNS) & set(result.rules.inputs):
        return False
    if pooled is not None and pooled["erp_p"] <= alpha and pooled["status"] == Status.OK:
        return False
    tested = result.windows.dropna(subset="erp_p")
    responding = (tested["erp_p"] <= alpha) & (tested["status"] != Status.NO_RESPONSE)
    return bool(len(tested) and responding.mean() <= _FEW_SIGNIFICANT)


def cautions(result: Scores) -> list[str]:
    """Return what a reader should know before believing the score."""
    return [*own_cautions(result), *result.origin.notes]


def own_cautions(result: Scores) -> list[str]:
    """Return the cautions that follow from the result itself."""
    lines = _erp_cautions(result) if reads_peaks(result) and not is_personal(result) else []
    lines += [*_calibration_cautions(result), *_hidden_differences(result)]
    if result.channels.blink and result.blinks.empty:
        lines.append(
            f"No blink was seen on {listing(result.channels.blink)}. If the person blinked, use another channel."
        )
    if result.channels.bad:
        lines.append(f"These channels were rejected in at least one window: {describe_problems(result.channels.bad)}.")
    if not result.settings.safeguards:
        lines.append("The safeguards are off: noise and dead electrodes get scores too.")
    return lines


def _calibration_cautions(result: Scores) -> list[str]:
    if result.calibration is None or result.origin.own_baseline:
        return []
    if not uses_baseline(result):
        return ['These rules do not use the calibration; rules="personal" (--rules personal) do.']
    if any(UNCONFIRMED in reason for reason in result.windows["reason"]):
        return [
            "No window shows half of the calibration's ERP. Before you take that for low vigilance, check that the "
            "person, the task, the electrodes and their order are the calibration's."
        ]
    return []


def _hidden_differences(result: Scores) -> list[str]:
    """Name the blocks whose ERP is so much larger than the calibration's that the cap of the score hides it."""
    if "block" not in result.windows or not is_personal(result):
        return []
    sizes_pct = result.windows[~is_remainder(result.windows)].groupby("block", sort=False)["response_pct"].mean()
    return [
        f"The target ERP in the block {name!r} is {pct:.0f}% of the calibration's, and the score is capped at 100%. "
        "Differences between the blocks may therefore be hidden. Choose a calibration period in the most alert block "
        "(baseline_s)."
        for name, pct in sizes_pct[sizes_pct > 100 + CLEARLY_LARGER_PCT].items()
    ]


def _erp_cautions(result: Scores) -> list[str]:
    origin, lines = result.origin, []
    if hardly_responds(result):
        lines += [
            "Hardly any window has a significant target ERP. Before you take that for low vigilance, check:",
            f"  the marker: is {origin.target!r} the rare stimulus that the person attended to?",
            "  the marker delay: wireless headsets can be 200 ms off (marker_delay_ms, --marker-delay-ms).",
            f"  the channels: do {listing(result.channels.erp)} show a P300 with this reference (erp_channels)?",
        ]
    if not origin.nontarget and result.settings.safeguards:
        lines.append("There are no non-targets (nontarget), so any ERP passes the test, whether or not it is a P300.")
    if origin.ica_components.get("eye") == 0 and len(result.blinks):
        lines.append(
            "ICA found no eye component, so the epochs that contain a blink were neither corrected nor rejected. "
            "Without ICA (ica=false), they are rejected."
        )
    if origin.inverted:
        lines.append(
            "The ERP is negative at TP9 and TP10, as it can be with a forehead reference, so its polarity was inverted."
        )
    if _may_not_carry_over(result):
        lines.append(
            "These rules use fixed amplitudes in µV, which differ between headsets and people. To score against this "
            'person\'s own alert baseline, use rules="personal" (--rules personal), with a calibration if the '
            "recording is short."
        )
    return lines


def _may_not_carry_over(result: Scores) -> bool:
    """Tell whether rules in fixed µV gave a score that may be low or, for want of a P300, none."""
    rules = result.rules
    if not set(PEAK_COLUMNS) & set(rules.inputs):
        return False
    if result.level is None:
        return bool(result.windows["erp_p"].notna().any())
    scale = rules.variables[rules.output]
    return bool(np.fmin(result.vigilance, interval(result)[0]) < (scale.low + scale.high) / 2)

"""Put a result into words."""

import numpy as np
import pandas as pd

from vigilfuzzy.core.status import SCORED, Status
from vigilfuzzy.display.wording import clock_time, counted, number
from vigilfuzzy.errors import listing
from vigilfuzzy.measures.quality import describe_problems
from vigilfuzzy.result.scores import Scores

_HARDLY_ANY = 0.2
_THIN = 0.5
_MOST_REASONS = 5


def verdict(result: Scores) -> str:
    """Return the score, its level and its interval."""
    if result.level is None:
        silent = (result.windows["status"] == Status.NO_RESPONSE).any()
        return (
            "no score"
            + ", as no response to the targets shows; check the marker, its delay and the channels" * bool(silent)
        )
    return _scored(result, result.vigilance, *interval(result))


def _scored(result: Scores, score: float, low: float, high: float) -> str:
    rules = result.rules
    words = f"vigilance {score:.1f} of {rules.variables[rules.output].high:g} ({rules.level_of(score)})"
    if np.isnan(low):
        return words
    lowest, highest = rules.level_of(low), rules.level_of(high)
    open_level = "" if lowest == highest else f", which leaves the level open ({lowest} to {highest})"
    return f"{words}, 95 % interval {low:.1f} to {high:.1f}{open_level}"


def interval(result: Scores) -> tuple[float, float]:
    """Return the 95 % interval of the mean score. Errors add in squares, as far as windows share no trials."""
    windows, origin = result.windows.dropna(subset=["vigilance", "vigilance_low"]), result.origin
    if windows.empty:
        return np.nan, np.nan
    reaches = windows[["vigilance_low", "vigilance_high"]].to_numpy() - windows[["vigilance"]].to_numpy()
    overlap = max(1.0, origin.window_s / origin.step_s)
    in_squares = np.sqrt(overlap * np.sum(reaches**2, axis=0))
    below, above = np.minimum(in_squares, np.abs(reaches).sum(axis=0)) / result.windows["vigilance"].count()
    return result.vigilance - below, result.vigilance + above


def headlines(result: Scores) -> list[str]:
    """Return the lines above the table of windows. The first is a heading."""
    return [f"{result.origin.title}: {verdict(result)}", *coverage(result), *cautions(result), _method(result)]


def coverage(result: Scores) -> list[str]:
    """Say how much of the recording was scored, and why the rest was not."""
    windows = result.windows
    scored = windows[windows["status"].isin(SCORED)]
    share = _covered_s(scored) / result.origin.duration_s
    lines = [
        f"Scored {len(scored)} of {counted(len(windows), 'window')}, "
        f"{share:.0%} of {clock_time(result.origin.duration_s)}."
    ]
    reasons = windows.loc[windows["reason"] != "", ["status", "reason"]].value_counts()
    for (status, reason), count in zip(reasons.index[:_MOST_REASONS], reasons, strict=False):
        fate = "scored" if status in SCORED else "not scored"
        lines.append(f"  {count} {fate} ({status}): {reason}.")
    if len(reasons) > _MOST_REASONS:
        lines.append(f"  {reasons.iloc[_MOST_REASONS:].sum()} more: see the column 'reason'.")
    return [*lines, *_pooled(result)]


def _pooled(result: Scores) -> list[str]:
    """Give the score of all trials together, where most windows are too thin for one of their own."""
    row, scored = result.pooled, result.windows["status"].isin(SCORED)
    if row is None or len(scored) < 2 or scored.mean() > _THIN or not row["n_kept"] > 0:
        return []
    opening = f"All {counted(row['n_kept'], 'clean trial')} pooled"
    if row["status"] not in SCORED:
        return [f"{opening}: no score ({row['status']})."]
    peak = f"; P300 {row['p300_amplitude_uv']:.1f} µV at {row['p300_latency_ms']:.0f} ms"
    score = _scored(result, row["vigilance"], row["vigilance_low"], row["vigilance_high"])
    return [f"{opening}: {score}{'' if np.isnan(row['p300_amplitude_uv']) else peak}."]


def _covered_s(windows: pd.DataFrame) -> float:
    """Return the time that the windows cover, counting an overlap once."""
    starts_s = np.fmax(windows["start_s"], windows["end_s"].shift())
    return float((windows["end_s"] - starts_s).sum())


def hardly_responds(result: Scores) -> bool:
    """Tell whether so few windows show a response that the set-up is the likelier cause."""
    tested = result.windows.dropna(subset="erp_p")
    responding = (tested["erp_p"] <= result.settings.alpha) & (tested["status"] != Status.NO_RESPONSE)
    if (
        result.pooled is not None
        and result.pooled["erp_p"] <= result.settings.alpha
        and result.pooled["status"] == Status.OK
    ):
        return False
    return bool(len(tested) and responding.mean() <= _HARDLY_ANY)


def cautions(result: Scores) -> list[str]:
    """Return what a reader should know before believing the score."""
    return [*doubts(result), *result.origin.notes]


def doubts(result: Scores) -> list[str]:
    """Return the cautions that follow from the result itself."""
    lines = _erp_doubts(result) if result.channels.erp else []
    if result.channels.blink and result.blinks.empty:
        lines.append(
            f"No blink was seen on {listing(result.channels.blink)}. If the person blinked, use another channel."
        )
    if result.channels.bad:
        lines.append(f"Channels left out of one window or more: {describe_problems(result.channels.bad)}.")
    if not result.settings.safeguards:
        lines.append("The safeguards are off: noise and dead electrodes get scores too.")
    return lines


def _erp_doubts(result: Scores) -> list[str]:
    origin, lines = result.origin, []
    if hardly_responds(result):
        lines += [
            "Hardly any window shows a response. Before taking that for a lapse, check:",
            f"  the marker: is {origin.target!r} the rare stimulus that the person attended to?",
            "  the marker delay: wireless headsets can be 200 ms off (marker_delay_ms, --marker-delay-ms).",
            f"  the channels: do {listing(result.channels.erp)} show a P300 with this reference (erp_channels)?",
        ]
    if not origin.nontarget and result.settings.safeguards:
        lines.append("With no non-targets to compare (nontarget), the test is the weaker one: any response passes.")
    if origin.inverted:
        lines.append(
            "The response is negative behind the ears, as it can be with a forehead reference, so it is turned over."
        )
    return lines


def _method(result: Scores) -> str:
    channels = result.channels
    against = f" against {result.origin.nontarget!r}" if result.origin.nontarget else ""
    erp = f"ERP to {result.origin.target!r}{against} on {listing(channels.erp)}. " if channels.erp else ""
    return f"Rules: {result.rules.name}. {erp}Blinks on {listing(channels.blink) or 'no channel'}."


def brief_table(result: Scores) -> pd.DataFrame:
    """Return the windows as text, in few enough columns for a terminal."""
    rows = result.windows.to_dict("records")
    columns = {
        "start": [clock_time(row["start_s"]) for row in rows],
        "score": [number(row["vigilance"]) for row in rows],
    }
    if result.windows["vigilance_low"].notna().any():
        edges = ((row["vigilance_low"], row["vigilance_high"]) for row in rows)
        columns["95 %"] = ["-" if np.isnan(low) else f"{low:.1f}-{high:.1f}" for low, high in edges]
    columns |= {name: [row[name] or "-" for row in rows] for name in ("level", "status")}
    if result.channels.erp:
        columns["trials"] = [f"{row['n_kept']}/{row['n_targets']}" for row in rows]
        for name in ("n100", "p300"):
            peaks = ((row[f"{name}_amplitude_uv"], row[f"{name}_latency_ms"]) for row in rows)
            columns[f"{name.upper()} µV@ms"] = ["-" if np.isnan(uv) else f"{uv:.1f}@{ms:.0f}" for uv, ms in peaks]
    columns["blinks"] = [number(row["blink_count"], 0) for row in rows]
    return pd.DataFrame(columns)


def indicator_table(result: Scores) -> pd.DataFrame:
    """Return the indicators' columns as text, which are those between the blinks' and the rule tables'."""
    names = list(result.windows.columns)
    extra = names[names.index("blink_interval_s") + 1 : names.index(result.rules.tables[0].output.name)]
    return result.windows[extra].map(lambda value: number(value, 2))


def explain_window(result: Scores, place: int) -> str:
    """Give a window's evidence and, if it was scored, the working of the rules."""
    row = result.windows.iloc[place]
    lines = [f"Window {place}, {clock_time(row['start_s'])} to {clock_time(row['end_s'])}: {row['status']}"]
    if row["reason"]:
        lines.append(f"  {row['reason']}")
    if result.channels.erp:
        tested = "" if np.isnan(row["erp_p"]) else f"; p = {row['erp_p']:.3f} against noise"
        lines.append(f"  {row['n_kept']} of {counted(row['n_targets'], 'target')} kept{tested}")
    if row["bad_channels"]:
        lines.append(f"  left out: {row['bad_channels']}")
    if row["status"] not in (*SCORED, Status.NO_RULE):
        return "\n".join([*lines, "  so it has no score"])
    inputs = {name: row[name] for name in result.rules.inputs}
    lines += ["", result.rules.explain(inputs)]
    if row["vigilance"] < result.rules.evaluate(inputs)[result.rules.output].iloc[0] - 1e-6:
        lines.append(f"  held at {row['vigilance']:.1f}, as the EEG is as slow as in sleep")
    return "\n".join(lines)

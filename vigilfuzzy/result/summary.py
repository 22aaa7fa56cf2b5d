"""Put a result into words."""

import numpy as np
import pandas as pd

from vigilfuzzy.core.status import SCORED, Status
from vigilfuzzy.display.wording import clock_time, counted, number
from vigilfuzzy.errors import listing
from vigilfuzzy.measures.quality import describe_problems
from vigilfuzzy.result.scores import Scores

_HARDLY_ANY = 0.2
_MOST_REASONS = 5


def verdict(result: Scores) -> str:
    """Return the score and its level."""
    if result.level is None:
        return "no score"
    top = result.rules.variables[result.rules.output].high
    return f"vigilance {result.vigilance:.1f} of {top:g} ({result.level})"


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
    return lines


def _covered_s(windows: pd.DataFrame) -> float:
    """Return the time that the windows cover, counting an overlap once."""
    starts_s = np.fmax(windows["start_s"], windows["end_s"].shift())
    return float((windows["end_s"] - starts_s).sum())


def hardly_responds(result: Scores) -> bool:
    """Tell whether so few windows pass the noise test that the set-up is the likelier cause."""
    p_values = result.windows["erp_p"].dropna()
    return bool(len(p_values) and (p_values <= result.settings.alpha).mean() <= _HARDLY_ANY)


def cautions(result: Scores) -> list[str]:
    """Return what a reader should know before believing the score."""
    return [*doubts(result), *result.origin.notes]


def doubts(result: Scores) -> list[str]:
    """Return the cautions that follow from the result itself."""
    lines = []
    if hardly_responds(result):
        lines += [
            "Hardly any window shows a response. Before taking that for a lapse, check:",
            f"  the marker: is {result.origin.target!r} the rare stimulus that the person attended to?",
            "  the marker delay: wireless headsets can be 200 ms off (marker_delay_ms, --marker-delay-ms).",
            f"  the channels: do {listing(result.channels.erp)} show a P300 with this reference (erp_channels)?",
        ]
    if result.channels.blink and result.blinks.empty:
        lines.append(
            f"No blink was seen on {listing(result.channels.blink)}. If the person blinked, use another channel."
        )
    if result.channels.bad:
        lines.append(f"Channels left out of one window or more: {describe_problems(result.channels.bad)}.")
    if not result.settings.safeguards:
        lines.append("The safeguards are off: noise and dead electrodes get scores too.")
    return lines


def _method(result: Scores) -> str:
    channels = result.channels
    erp = f"ERP to {result.origin.target!r} on {listing(channels.erp)}. " if channels.erp else ""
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
    return "\n".join([*lines, "", result.rules.explain({name: row[name] for name in result.rules.inputs})])

"""Show the monitor's updates to people and to programs."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from rich.console import Group
from rich.panel import Panel
from rich.text import Text

from vigilfuzzy.display.wording import clock_time
from vigilfuzzy.files.writing import json_text
from vigilfuzzy.fuzzy.rulebase import RuleBase, score_text
from vigilfuzzy.live.monitor.alerts import LOW_VIGILANCE, NO_SCORE, SIGNAL_LOST
from vigilfuzzy.live.monitor.monitor import Update

_BARS = "▁▂▃▄▅▆▇█"
_HISTORY = 60
_ALERTS = {LOW_VIGILANCE: "LOW VIGILANCE", SIGNAL_LOST: "SIGNAL LOST", NO_SCORE: "NO SCORE"}


def json_line(update: Update) -> str:
    """Return an update as one line of JSON."""
    return json_text(asdict(update), indent=None)


def text_line(update: Update, rules: RuleBase) -> str:
    """Return an update as one line for a log."""
    alerts = [f"ALERT: {_ALERTS[name]}" for name in update.alerts]
    return "  ".join([clock_time(update.time_s), _score(update, rules), _signal(update), *alerts])


def present_score(update: Update) -> tuple[float, float, float]:
    """Return the tracked score with its 95% band or, under rules that have none, the window's with its CI."""
    row = update.track or update.window
    score, low, high = (row.get(name, math.nan) for name in ("vigilance", "vigilance_low", "vigilance_high"))
    return score, low, high


def _score(update: Update, rules: RuleBase) -> str:
    score, low, high = present_score(update)
    tracked = (
        f"now {score:.1f} ({low:.1f} to {high:.1f}), last window: " if update.track and not math.isnan(score) else ""
    )
    return tracked + _window_score(update, rules)


def _window_score(update: Update, rules: RuleBase) -> str:
    if math.isnan(update.vigilance):
        return "no score"
    trend = "" if math.isnan(update.trend_per_min) else f", trend {update.trend_per_min:+z.2f} per min"
    return f"vigilance {score_text(update.vigilance, rules)} ({update.level}){trend}"


def _signal(update: Update) -> str:
    excluded = update.window.get("bad_channels")
    return (
        update.status + f": {update.reason}" * bool(update.reason) + f"; excluded channels: {excluded}" * bool(excluded)
    )


def _measures(row: Mapping[str, Any], rules: RuleBase) -> str:
    """Give the inputs of the rules that could be measured, and the number of accepted targets."""
    values = {name: row.get(name, math.nan) for name in rules.inputs}
    words = [f"{name} {value:.3g}" for name, value in values.items() if not math.isnan(value)]
    if not math.isnan(row["n_targets"]):
        words.append(f"{row['n_kept']:.0f} of {row['n_targets']:.0f} target epochs accepted")
    return ", ".join(words)


class Dashboard:
    """A panel with the present score, its recent course, the signal's state and the alerts."""

    def __init__(self, rules: RuleBase) -> None:
        self._rules = rules
        self._scores: deque[float] = deque(maxlen=_HISTORY)

    def panel(self, update: Update) -> Panel:
        """Take an update, and return the panel to show."""
        self._scores.append(present_score(update)[0])
        course = "".join(map(self._bar, self._scores))
        lines = [Text(_score(update, self._rules), "bold"), Text(course, "cyan"), Text(f"Signal: {_signal(update)}")]
        lines += [Text(_measures(update.window, self._rules), "dim")] if update.window else []
        lines += [Text(f" {_ALERTS[name]} ", "bold white on red") for name in update.alerts]
        title = f"vigilfuzzy monitor  {clock_time(update.time_s)}"
        return Panel(
            Group(*lines),
            title=title,
            subtitle="Ctrl-C stops",
            border_style="red" if update.alerts else "blue",
            width=78,
        )

    def _bar(self, score: float) -> str:
        scale = self._rules.variables[self._rules.output]
        height = len(_BARS) * (score - scale.low) / (scale.high - scale.low)
        return "·" if math.isnan(score) else _BARS[min(int(height), len(_BARS) - 1)]

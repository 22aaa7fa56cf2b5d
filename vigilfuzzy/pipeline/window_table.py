"""Build the window table: the measures, the rules' values, the interval, and each window's status."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.status import SCORED, Status
from vigilfuzzy.errors import listing
from vigilfuzzy.fuzzy.inference import infer
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.indicators.base import Measured, Reading
from vigilfuzzy.measures.blinks.rate import BLINK_COLUMNS
from vigilfuzzy.measures.erp.peaks import PEAK_COLUMNS
from vigilfuzzy.measures.erp.window import ERP_COLUMNS, WindowErp
from vigilfuzzy.measures.quality import describe_problems
from vigilfuzzy.measures.rhythms.slowing import SLOW_RATIO
from vigilfuzzy.pipeline.holds import hold
from vigilfuzzy.pipeline.options import Options

_INTERVAL_PERCENTILES = (2.5, 97.5)


def window_table(measured: Measured, options: Options) -> pd.DataFrame:
    """Measure the indicators, score every window that can be believed, and say why the others are not."""
    readings = {name: INDICATORS[name].measure(measured) for name in options.indicators}
    each = [{name: found[place] for name, found in readings.items()} for place in range(len(measured.windows))]
    rows = [_measures(measured, place, own) for place, own in enumerate(each)]
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    rules = options.rules
    outputs = _outputs(rules, table)
    scores = outputs[rules.output]
    verdicts = [_verdict(measured, place, own, rows[place], scores[place], options) for place, own in enumerate(each)]
    scored = np.array([status in SCORED for status, _ in verdicts])
    table |= {name: np.where(scored, values, np.nan) for name, values in (outputs | {"vigilance": scores}).items()}
    table["vigilance_low"], table["vigilance_high"] = _intervals(table, measured, rules)
    holds = [hold(table, measured, place, options) for place in range(len(rows))]
    reasons = ["; ".join(filter(None, [held, reason])) for held, (_, reason) in zip(holds, verdicts, strict=True)]
    texts = {
        "level": pd.Series([rules.level_of(score) for score in table["vigilance"]], dtype=object),
        "status": [status.value for status, _ in verdicts],
        "reason": reasons,
        "bad_channels": [describe_problems(bad_channels(measured, place)) for place in range(len(rows))],
    }
    return pd.DataFrame({**table, **texts})


def bad_channels(measured: Measured, place: int) -> dict[str, str]:
    """Return the channels that were left out of a window, and why."""
    parts = (measured.responses, measured.blinks, measured.erps)
    return {name: problem for part in parts if part for name, problem in part[place].bad_channels.items()}


def _outputs(rules: RuleBase, measures: Mapping[str, Floats]) -> dict[str, Floats]:
    """Evaluate the rules without building a DataFrame, which would take longer than the rules do."""
    return infer(rules.tables, rules.operators, {name: measures[name].astype(float) for name in rules.inputs})


def _measures(measured: Measured, place: int, readings: Mapping[str, Reading]) -> dict[str, float]:
    window = measured.windows[place]
    erp = measured.erps[place].row() if measured.erps else dict.fromkeys(ERP_COLUMNS, np.nan)
    row = {"start_s": window.start_s, "end_s": window.end_s, **erp, **measured.blinks[place].row()}
    for name, reading in readings.items():
        row |= {column: float(reading.values.get(column, np.nan)) for column in INDICATORS[name].columns}
    return row


def _verdict(
    measured: Measured,
    place: int,
    readings: Mapping[str, Reading],
    row: Mapping[str, float],
    score: float,
    options: Options,
) -> tuple[Status, str]:
    erp = measured.erps[place] if measured.erps else WindowErp(0, Status.OK)
    status = erp.status if options.scores_erp else Status.OK
    if options.scores_response and status in SCORED:
        status = measured.responses[place].status
    # Against a person's own response, what the fixed peaks do is beside the point.
    own_reason = "" if options.scores_response and not options.scores_erp else erp.reason
    reasons = [own_reason, *(reading.reason for reading in readings.values())]
    inputs = set(options.rules.inputs)
    # A table's `when_missing` is for what is absent from a sound signal. It must not cover for a broken one.
    broken = any(not reading.values and inputs & set(INDICATORS[name].columns) for name, reading in readings.items())
    broken |= "theta_over_beta" in inputs and bool(np.isnan(row["theta_over_beta"]))
    # But slow waves can swamp a blink channel, and rules that read the slowing need no blinks to tell sleep.
    slow = "theta_over_beta" in inputs and row["theta_over_beta"] >= SLOW_RATIO and not np.isnan(score)
    if status in SCORED and not slow:
        if inputs & set(BLINK_COLUMNS) and measured.blinks[place].channel is None:
            status, reasons[0] = measured.blinks[place].failure()
        elif broken:
            status = Status.BAD_SIGNAL
        elif np.isnan(score):
            status, absent = Status.NO_RULE, [name for name in options.rules.inputs if np.isnan(row[name])]
            reasons.append(f"the rules give nothing without {listing(absent)}" if absent else "no rule fired")
    return status, "; ".join(dict.fromkeys(filter(None, reasons)))


def _intervals(table: Mapping[str, Floats], measured: Measured, rules: RuleBase) -> tuple[Floats, Floats]:
    """Score each sample of the peaks and of the response, with the other measures held as they are."""
    scores = table["vigilance"]
    low, high = np.full((2, len(scores)), np.nan)
    if not {*PEAK_COLUMNS, "response_pct"} & set(rules.inputs):
        return low, high
    places = np.flatnonzero(~np.isnan(scores) & (table["n_kept"] != 1)).tolist()
    if not places:
        return low, high
    count = measured.settings.n_bootstrap
    inputs = {name: np.repeat(table[name][places].astype(float), count).reshape(-1, count) for name in rules.inputs}
    for row, place in enumerate(places):
        for name, values in _samples(measured, place).items():
            if name in inputs:
                inputs[name][row] = values
    drawn = _outputs(rules, {name: values.ravel() for name, values in inputs.items()})[rules.output].reshape(-1, count)
    own = scores[places]
    edges = np.percentile(np.where(np.isnan(drawn), own[:, np.newaxis], drawn), _INTERVAL_PERCENTILES, axis=1)
    # Under rules with steps, the score itself can lie outside the middle 95 % of its samples.
    low[places], high[places] = np.minimum(edges[0], own), np.maximum(edges[1], own)
    return low, high


def _samples(measured: Measured, place: int) -> dict[str, Floats]:
    peaks = measured.erps[place].draws
    samples = {} if peaks is None else dict(zip(PEAK_COLUMNS, peaks, strict=True))
    response = measured.responses[place].draws_pct if measured.responses else None
    return samples if response is None else samples | {"response_pct": response}

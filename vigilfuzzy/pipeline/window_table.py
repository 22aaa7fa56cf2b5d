"""Build the window table: the measures, the rules' values, the confidence interval, the caps and the status."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vigilfuzzy.core.arrays import Floats, quantile
from vigilfuzzy.core.status import CAPPED, SCORED
from vigilfuzzy.fuzzy.inference import infer
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.indicators.bands import spectrum
from vigilfuzzy.indicators.base import Measured, Reading
from vigilfuzzy.indicators.relative import relative_draws
from vigilfuzzy.measures.epochs import Rejection
from vigilfuzzy.measures.erp import ERP_COLUMNS, PEAK_COLUMNS
from vigilfuzzy.measures.preprocessing import describe_problems
from vigilfuzzy.measures.spectra import OPEN_EYES_IF_SLOW_PER_MIN, SLEEP_RATIO, SLOW_RATIO
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.pipeline.status import SCORED_AS_SLEEP, join_reasons, window_verdict
from vigilfuzzy.result.scores import is_spectral

# The limits of a 95% confidence interval.
_INTERVAL_SHARES = (0.025, 0.975)
# A capped score lies this share of the scale under `high`. On a scale of 10, that is one step of a printed score.
_CAP_SHARE = 0.01
# Blinks per minute that show open eyes. The odd wave of sleep passes for a blink, but not this many.
OPEN_EYES_PER_MIN = 2.0
# A slow EEG is normal for a person who keeps this much of their ERP, and whose ratio is within this factor.
_USUAL_ERP_PCT, _USUAL_RATIO_FACTOR = 75.0, 1.5


def window_table(measured: Measured, options: Options) -> dict[str, Any]:
    """Return the columns of the table: score every window that can be believed, and say why the others cannot."""
    rules, places = options.rules, range(len(measured.windows))
    by_indicator = {name: INDICATORS[name].measure(measured) for name in options.indicators}
    readings = [{name: found[place] for name, found in by_indicator.items()} for place in places]
    rows = [_measures(measured, place, readings[place], options) for place in places]
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    outputs, drawn_scores = _evaluate(
        table, [_draws(measured, place, rows[place], rules) for place in places], measured, rules
    )
    scores = outputs[rules.output]
    verdicts = [window_verdict(measured, at, readings[at], rows[at], scores[at], options) for at in places]
    scored = np.array([verdict.status in SCORED for verdict in verdicts])
    table |= {name: np.where(scored, values, np.nan) for name, values in (outputs | {"vigilance": scores}).items()}
    table["vigilance_low"], table["vigilance_high"] = _intervals(table, drawn_scores)
    for place in (at for at in places if verdicts[at].reason == SCORED_AS_SLEEP):
        _score_as_sleep(table, place, rules)
    caps = [_apply_caps(table, measured, place, options) for place in places]
    return {
        **table,
        "level": np.array([rules.level_of(score) for score in table["vigilance"]], dtype=object),
        "status": [verdict.status.value for verdict in verdicts],
        "reason": [join_reasons(cap, verdict.reason) for cap, verdict in zip(caps, verdicts, strict=True)],
        "bad_channels": [describe_problems(bad_channels(measured, place)) for place in places],
    }


def table_row(columns: Mapping[str, Any], place: int) -> dict[str, Any]:
    """Return one window's row, in Python's own types."""
    return {name: np.asarray(column[place]).tolist() for name, column in columns.items()}


def bad_channels(measured: Measured, place: int) -> dict[str, str]:
    """Return the channels that were excluded from a window, and why."""
    parts = (measured.responses, measured.blinks, measured.erps)
    return {name: problem for part in parts if part for name, problem in part[place].bad_channels.items()}


def _measures(measured: Measured, place: int, readings: Mapping[str, Reading], options: Options) -> dict[str, float]:
    window = measured.windows[place]
    erp = measured.erps[place].row() if measured.erps else dict.fromkeys(ERP_COLUMNS, np.nan)
    if options.scores_response:
        # The table counts the trials that the score used. If it uses two sets of epochs, the smaller one is counted.
        n_kept = measured.responses[place].trials.count(Rejection.ACCEPTED)
        erp["n_kept"] = min(n_kept, erp["n_kept"]) if options.scores_erp else n_kept
    row = {"start_s": window.start_s, "end_s": window.end_s, **erp, **measured.blinks[place].row()}
    for name, reading in readings.items():
        row |= {column: float(reading.values.get(column, np.nan)) for column in INDICATORS[name].columns}
    return row


def _draws(measured: Measured, place: int, row: Mapping[str, float], rules: RuleBase) -> dict[str, Floats]:
    """Return samples of those inputs of the rules whose error is known."""
    # The peaks and the calibrated ERP are drawn with the seed itself. The other errors are independent of theirs.
    rng, count = np.random.default_rng([measured.settings.seed, 1]), measured.settings.n_bootstrap
    draws = measured.blinks[place].draws(rng, count)
    if any(map(is_spectral, rules.inputs)):
        found = spectrum(measured, place)
        draws["theta_over_beta"] = found.ratio * np.exp(found.ratio_error * rng.normal(0, 1, count))
        draws["alpha_share_pct"] = found.alpha_share_pct * np.exp(found.alpha_error * rng.normal(0, 1, count))
    if "blink_rate_relative" in row and any(name.endswith("_relative") for name in rules.inputs):
        draws |= relative_draws(measured, place, row, draws, rng)
    if measured.erps and (peaks := measured.erps[place].draws) is not None:
        draws |= dict(zip(PEAK_COLUMNS, peaks, strict=True))
    if measured.responses and (response_pct := measured.responses[place].draws_pct) is not None:
        draws["response_pct"] = response_pct
    # The P300 of an absent ERP is missing, and its samples show what the noise could be hiding.
    wanted = [name for name in rules.inputs if name in PEAK_COLUMNS or not np.isnan(row[name])]
    return {name: values for name, values in draws.items() if name in wanted}


def _evaluate(
    table: Mapping[str, Floats], draws: list[dict[str, Floats]], measured: Measured, rules: RuleBase
) -> tuple[dict[str, Floats], dict[int, Floats]]:
    """Run the rules once, on the windows and on their samples. Inputs without samples are held as they are."""
    count, places = measured.settings.n_bootstrap, [place for place, own in enumerate(draws) if own]
    inputs = {
        name: np.concatenate(
            [table[name], *(draws[at].get(name, np.full(count, table[name][at])) for at in places)], dtype=float
        )
        for name in rules.inputs
    }
    outputs = infer(rules.tables, rules.operators, inputs)
    drawn_scores = outputs[rules.output][len(draws) :].reshape(-1, count)
    return {name: values[: len(draws)] for name, values in outputs.items()}, dict(
        zip(places, drawn_scores, strict=True)
    )


def _intervals(table: Mapping[str, Floats], drawn_scores: Mapping[int, Floats]) -> tuple[Floats, Floats]:
    """Return the confidence limits of each score. A single trial cannot be resampled, and so has none."""
    low, high = np.full((2, len(table["vigilance"])), np.nan)
    for place, drawn in drawn_scores.items():
        if not np.isnan(score := table["vigilance"][place]) and table["n_kept"][place] != 1:
            limits = [quantile(np.where(np.isnan(drawn), score, drawn), share) for share in _INTERVAL_SHARES]
            # Under rules with steps, the score itself can lie outside the middle 95% of its samples.
            low[place], high[place] = min(limits[0], score), max(limits[1], score)
    return low, high


def just_under(start: float, rules: RuleBase) -> float:
    """Return the highest score that is given under the start of a level."""
    scale = rules.variables[rules.output]
    return start - _CAP_SHARE * (scale.high - scale.low)


def _score_as_sleep(table: Mapping[str, Floats], place: int, rules: RuleBase) -> None:
    """Give the start of `low`, in place. The interval reaches from the lowest score to the end of that level."""
    scale, score = rules.variables[rules.output], rules.levels["low"]
    table["vigilance"][place] = table[rules.output][place] = score
    next_start = min((start for start in rules.levels.values() if start > score), default=scale.high)
    table["vigilance_low"][place], table["vigilance_high"][place] = scale.low, just_under(next_start, rules)


def _apply_caps(table: Mapping[str, Floats], measured: Measured, place: int, options: Options) -> str:
    """Keep a score, in place, from a level that the window's own evidence contradicts, and return the reason."""
    rules, score = options.rules, table["vigilance"][place]
    if not measured.settings.safeguards or rules.output != "vigilance":
        return ""
    if score > (cap := just_under(rules.levels.get("high", np.inf), rules)):
        sign, is_capped = _sign_of_sleep(table, measured, place, rules)
        if is_capped:
            _set_to_bound(table, place, cap, options)
        return f"{sign}{CAPPED}capped below high" if is_capped else sign
    if score < (floor := rules.levels.get("low", -np.inf)) and _shows_p300(table, place, options):
        _set_to_bound(table, place, floor, options)
        return f"the P300 is significant{CAPPED}raised to low"
    return ""


def _shows_p300(table: Mapping[str, Floats], place: int, options: Options) -> bool:
    """Tell whether the rules grade a P300 that passed its test, however small or late. Only such a one has a size."""
    return options.scores_erp and not np.isnan(table["p300_amplitude_uv"][place])


def _sign_of_sleep(table: Mapping[str, Floats], measured: Measured, place: int, rules: RuleBase) -> tuple[str, bool]:
    """Return why the person may be asleep, and whether that bars `high`. Rare blinking alone would reward sleep."""
    found, blinks_per_min = spectrum(measured, place), table["blink_rate_per_min"][place]
    if np.isnan(found.ratio):
        # Without a channel by the eyes, that no blink is seen says nothing. Slow waves can swamp one that is there.
        blinks = measured.blinks[place]
        unseen = blinks_per_min < OPEN_EYES_PER_MIN if blinks.channel else bool(blinks.bad_channels)
        sign = f"sleep could not be checked ({found.remark})"
        return f"{sign} and almost no blinks were detected" if unseen else sign, bool(unseen)
    is_slow = found.ratio >= (SLEEP_RATIO if blinks_per_min >= OPEN_EYES_IF_SLOW_PER_MIN else SLOW_RATIO)
    asleep = is_slow and not _is_as_usual(table, measured, place, found.ratio, rules)
    return "the EEG is as slow as in sleep" if asleep else "", asleep


def _is_as_usual(table: Mapping[str, Floats], measured: Measured, place: int, ratio: float, rules: RuleBase) -> bool:
    """Tell whether this is how the person responds, and how slow their EEG is, while alert."""
    if measured.baseline is None or not ("response_pct" in table or "theta_over_beta_relative" in rules.inputs):
        return False
    usual = measured.baseline.usual.get("theta_over_beta", np.nan)
    # A baseline that is itself as slow as sleep is no evidence that this is normal for the person.
    near = usual < SLEEP_RATIO and ratio < min(SLEEP_RATIO, _USUAL_RATIO_FACTOR * usual)
    return bool(near and ("response_pct" not in table or table["response_pct"][place] >= _USUAL_ERP_PCT))


def _set_to_bound(table: Mapping[str, Floats], place: int, bound: float, options: Options) -> None:
    """Set the score to a bound. That adds no certainty, so the interval is mirrored at the bound, not cut."""
    scale = options.rules.variables[options.rules.output]
    ends = np.array([table["vigilance_low"][place], table["vigilance_high"][place]])
    side = np.sign(bound - table["vigilance"][place])
    far = np.clip(bound + side * np.abs(ends - bound).max(), scale.low, scale.high)
    table["vigilance"][place] = bound
    table["vigilance_low"][place], table["vigilance_high"][place] = np.minimum(bound, far), np.maximum(bound, far)

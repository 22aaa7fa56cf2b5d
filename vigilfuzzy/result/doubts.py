"""How sure a result is, and what a reader should know before believing it."""

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.status import UNCONFIRMED, Status
from vigilfuzzy.errors import listing
from vigilfuzzy.measures.erp import PEAK_COLUMNS
from vigilfuzzy.measures.preprocessing import describe_problems
from vigilfuzzy.result.scores import Scores

_HARDLY_ANY = 0.2
_ERRORS = 1.96


def is_personal(result: Scores) -> bool:
    """Tell whether the score rests on the response against the person's own."""
    return "response_pct" in result.rules.inputs


def interval(result: Scores) -> tuple[float, float]:
    """Return the 95 % interval of the mean score."""
    below, above = np.hypot(measurement_reach(result, result.windows), _baseline_reach(result))
    return within_scale(result, result.vigilance, below, above)


def within_scale(result: Scores, score: float, below: float, above: float) -> tuple[float, float]:
    """Return the ends of an interval, cut to the range of the score."""
    scale = result.rules.variables[result.rules.output]
    return float(np.maximum(scale.low, score - below)), float(np.minimum(scale.high, score + above))


def measurement_reach(result: Scores, windows: pd.DataFrame) -> Floats:
    """Return how far some windows' intervals let their mean go down and up. Errors add in squares, if independent."""
    known = windows.dropna(subset=["vigilance", "vigilance_low"])
    if known.empty:
        return np.full(2, np.nan)
    reaches = known[["vigilance_low", "vigilance_high"]].to_numpy() - known[["vigilance"]].to_numpy()
    in_squares = np.sqrt(overlap(result) * np.sum(reaches**2, axis=0))
    return np.asarray(np.minimum(in_squares, np.abs(reaches).sum(axis=0)) / windows["vigilance"].count())


def overlap(result: Scores) -> float:
    """Return how many windows each moment lies in."""
    return max(1.0, result.origin.window_s / result.origin.step_s)


def _baseline_reach(result: Scores) -> Floats:
    """Return how far the baseline's error moves the mean down and up. It does not average out."""
    model = result.calibration.baseline.discriminant if result.calibration and is_personal(result) else None
    if model is None or result.level is None:
        return np.zeros(2)
    windows, reach = result.windows.dropna(subset="vigilance"), _ERRORS * model.relative_error
    moved = (windows.assign(response_pct=windows["response_pct"] / size) for size in (1 + reach, 1, 1 - reach))
    low, own, high = (result.rules.evaluate(each)[result.rules.output].mean() for each in moved)
    return np.array([own - low, high - own])


def hardly_responds(result: Scores) -> bool:
    """Tell whether so few windows show a response that the set-up is the likelier cause."""
    pooled, alpha = result.pooled, result.settings.alpha
    if is_personal(result) or (pooled is not None and pooled["erp_p"] <= alpha and pooled["status"] == Status.OK):
        return False
    tested = result.windows.dropna(subset="erp_p")
    responding = (tested["erp_p"] <= alpha) & (tested["status"] != Status.NO_RESPONSE)
    return bool(len(tested) and responding.mean() <= _HARDLY_ANY)


def cautions(result: Scores) -> list[str]:
    """Return what a reader should know before believing the score."""
    return [*doubts(result), *result.origin.notes]


def doubts(result: Scores) -> list[str]:
    """Return the cautions that follow from the result itself."""
    lines = _erp_doubts(result) if result.channels.erp and not is_personal(result) else []
    lines += _calibration_doubts(result)
    if result.channels.blink and result.blinks.empty:
        lines.append(
            f"No blink was seen on {listing(result.channels.blink)}. If the person blinked, use another channel."
        )
    if result.channels.bad:
        lines.append(f"Channels left out of one window or more: {describe_problems(result.channels.bad)}.")
    if not result.settings.safeguards:
        lines.append("The safeguards are off: noise and dead electrodes get scores too.")
    return lines


def _calibration_doubts(result: Scores) -> list[str]:
    if result.calibration is None or result.origin.own_baseline:
        return []
    if not any(name.startswith("response_") or name.endswith("_relative") for name in result.rules.inputs):
        return ['These rules do not grade against the calibration; rules="personal" (--rules personal) do.']
    if any(UNCONFIRMED in reason for reason in result.windows["reason"]):
        return [
            "No window holds half of the calibration's response. Before taking that for a lapse, check that the "
            "person, the task, the electrodes and their order are the calibration's."
        ]
    return []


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
    if _may_not_carry_over(result):
        lines.append(
            "These rules grade fixed µV, which differ with the headset and the person. To score against this "
            'person\'s own alert minutes, use rules="personal" (--rules personal).'
        )
    return lines


def _may_not_carry_over(result: Scores) -> bool:
    """Tell whether rules in fixed µV gave a low score, an open one or, for want of a P300, none."""
    rules = result.rules
    if not set(PEAK_COLUMNS) & set(rules.inputs):
        return False
    if result.level is None:
        return bool(result.windows["erp_p"].notna().any())
    low, high = interval(result)
    scale = rules.variables[rules.output]
    return result.vigilance < (scale.low + scale.high) / 2 or rules.level_of(low) != rules.level_of(high)

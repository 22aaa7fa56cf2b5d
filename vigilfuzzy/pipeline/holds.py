"""Keep a score from a level that the window's own evidence contradicts."""

from collections.abc import Mapping

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.status import HELD
from vigilfuzzy.indicators.bands import slowing
from vigilfuzzy.indicators.base import Measured
from vigilfuzzy.measures.rhythms.slowing import SLEEP_RATIO, looks_asleep
from vigilfuzzy.pipeline.options import Options

_JUST_UNDER = 0.1
# The odd wave of sleep passes for a blink, but not this many.
_OPEN_EYES_PER_MIN = 2.0
# Against the person's baseline: the least response, and the most slowing, that are still as usual.
_USUAL_PCT, _USUAL_SLOWING = 75.0, 1.5


def hold(table: Mapping[str, Floats], measured: Measured, place: int, options: Options) -> str:
    """Hold a window's score and its interval, in place, if they need it. Return what its reason must add."""
    rules, score = options.rules, table["vigilance"][place]
    if not measured.settings.safeguards or rules.output != "vigilance":
        return ""
    if score > (cap := rules.levels.get("high", np.inf) - _JUST_UNDER):
        doubt, holds = _doubt_of_waking(table, measured, place)
        if holds:
            _move(table, place, cap, options)
        return f"{doubt}{HELD} under high" if holds else doubt
    if score < (floor := rules.levels.get("low", -np.inf)) and _shows_p300(table, place, options):
        _move(table, place, floor, options)
        return f"a P300 stands out from the noise{HELD} at low"
    return ""


def _shows_p300(table: Mapping[str, Floats], place: int, options: Options) -> bool:
    """Tell whether the rules grade a P300 that passed its test, however small or late. Only such a one has a size."""
    return options.scores_erp and not np.isnan(table["p300_amplitude_uv"][place])


def _doubt_of_waking(table: Mapping[str, Floats], measured: Measured, place: int) -> tuple[str, bool]:
    """Return why the person may be asleep, and whether that bars `high`. Rare blinking alone would reward sleep."""
    slowed, blinks_per_min = slowing(measured, place), table["blink_rate_per_min"][place]
    if np.isnan(slowed.ratio):
        # Without a channel by the eyes, that no blink is seen says nothing. Slow waves can swamp one that is there.
        blinks = measured.blinks[place]
        unseen = blinks_per_min < _OPEN_EYES_PER_MIN if blinks.channel else bool(blinks.bad_channels)
        doubt = f"sleep could not be checked ({slowed.remark})"
        return f"{doubt} and hardly a blink is seen" if unseen else doubt, bool(unseen)
    asleep = looks_asleep(slowed.ratio, blinks_per_min) and not _is_as_usual(table, measured, place, slowed.ratio)
    return "the EEG is as slow as in sleep" if asleep else "", asleep


def _is_as_usual(table: Mapping[str, Floats], measured: Measured, place: int, ratio: float) -> bool:
    """Tell whether this is how the person responds, and how slow their EEG is, while alert."""
    if measured.baseline is None or "response_pct" not in table:
        return False
    usual = measured.baseline.usual.get("theta_over_beta", np.nan)
    # A baseline that is itself as slow as sleep vouches for nothing.
    near = usual < SLEEP_RATIO and ratio < min(SLEEP_RATIO, _USUAL_SLOWING * usual)
    return bool(near and table["response_pct"][place] >= _USUAL_PCT)


def _move(table: Mapping[str, Floats], place: int, bound: float, options: Options) -> None:
    """Set the score to a bound. A hold adds no certainty, so the interval is folded over at the bound, not cut."""
    scale = options.rules.variables[options.rules.output]
    ends = np.array([table["vigilance_low"][place], table["vigilance_high"][place]])
    side = np.sign(bound - table["vigilance"][place])
    far = np.clip(bound + side * np.abs(ends - bound).max(), scale.low, scale.high)
    table["vigilance"][place] = bound
    table["vigilance_low"][place], table["vigilance_high"][place] = np.minimum(bound, far), np.maximum(bound, far)

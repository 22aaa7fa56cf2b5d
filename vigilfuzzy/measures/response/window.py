"""Measure how much of a person's own response a window holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from vigilfuzzy.core.arrays import Bools, Floats, within
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.core.status import Status
from vigilfuzzy.measures.blinks.rate import WindowBlinks
from vigilfuzzy.measures.quality import describe_problems
from vigilfuzzy.measures.response.discriminant import APART_S, Discriminant
from vigilfuzzy.measures.response.learn import Learnt
from vigilfuzzy.measures.response.mixing import have_changed, have_come_apart, likely_gain, mixing_for, size_of
from vigilfuzzy.measures.response.span import Span
from vigilfuzzy.measures.response.stretch import BIN_MS, TIMES_MS, Stretch, centred, onsets_in, read_stretch
from vigilfuzzy.measures.response.timing import STEP_MS, marker_shift_ms, sliding_products, top_offset

RESPONSE_COLUMNS = ("response_pct", "response_delay_ms")
NOT_CALIBRATED = "the baseline shows no response to the targets; use the passive rules, which need none"
# With a larger error, noise alone would too often look like the whole response.
LARGEST_ERROR_PCT = 50.0

_DELAYS_MS = np.arange(-360.0, 361.0, STEP_MS)
_ON_TIME = int(np.flatnonzero(_DELAYS_MS == 0)[0])
_READ_MS = np.arange(TIMES_MS[0] + _DELAYS_MS[0], TIMES_MS[-1] + _DELAYS_MS[-1] + 1, STEP_MS)
# What a delay is expected to stay within. Free to take any, noise would always find one that fits.
_USUAL_DELAY_MS = 30.0
_LEAST_LEFT = 0.3
_PLAIN_GAIN = 1.4
# Tiredness delays a response by less than this.
_LONGEST_DELAY_MS = 200.0


@dataclass(frozen=True)
class WindowResponse:
    """A window's response against the baseline's. `draws_pct` samples it, with the errors of both."""

    status: Status
    reason: str = ""
    bad_channels: dict[str, str] = field(default_factory=dict)
    pct: float = np.nan
    delay_ms: float = np.nan
    draws_pct: Floats | None = None


@dataclass(frozen=True)
class _Projected:
    """Trials × delays, in shares of the response that the baseline leads one to expect."""

    n_targets: int
    onsets_s: Floats
    targets: Floats
    others: Floats
    bad_channels: dict[str, str] = field(default_factory=dict)
    shift_ms: float = 0.0
    gain: float = 1.0
    failure: str = ""


def measure_responses(
    signals: Signals,
    stimuli: Stimuli,
    windows: Sequence[Window],
    blinks: Sequence[WindowBlinks],
    learnt: Learnt,
    own: Span | None,
    settings: Settings,
) -> list[WindowResponse]:
    """Measure every window and, if there are several, lastly their trials together.

    Trials inside the `own` span were learnt from, and get the weights that were fitted without them.
    """
    if learnt.discriminant is None or not learnt.has_response:
        reason = NOT_CALIBRATED if learnt.discriminant else "the baseline holds too few clean trials to learn from"
        return [WindowResponse(Status.NO_RESPONSE, reason)] * (len(windows) + (len(windows) > 1))
    names = [name for name in learnt.channels if name in signals.names]
    parts = []
    for window, counted in zip(windows, blinks, strict=True):
        stretch = read_stretch(signals, names, window, counted.spans, settings)
        onsets_s = onsets_in(stimuli, window, between=learnt.between)
        blink_size = counted.typical_uv() / learnt.blinks_uv.get(counted.channel or "", np.nan)
        parts.append(_project(stretch, names, *onsets_s, blink_size, learnt, learnt.discriminant, own, settings))
    if len(windows) > 1:
        parts.append(_pooled(parts, windows))
    return [_judged(part, learnt.discriminant, settings) for part in parts]


def _project(
    stretch: Stretch,
    names: Sequence[str],
    targets_s: Floats,
    others_s: Floats,
    blink_size: float,
    learnt: Learnt,
    model: Discriminant,
    own: Span | None,
    settings: Settings,
) -> _Projected:
    bad, covariance_uv2 = _bad_channels(stretch, names, np.concatenate([targets_s, others_s]), learnt, model, settings)
    nothing = np.zeros((0, len(_DELAYS_MS)))
    found = _Projected(len(targets_s), np.zeros(0), nothing, nothing, bad)
    used = np.array([name not in bad for name in names])
    if not used.any():
        return replace(found, failure=f"no channel works ({describe_problems(bad)})")
    if covariance_uv2 is None:
        return found
    working = np.array([name in names and name not in bad for name in learnt.channels])
    present_uv2 = covariance_uv2[np.ix_(used, used)]
    restoring, passing, usual_uv2 = mixing_for(present_uv2, model.covariance_uv2, working)
    if have_come_apart(present_uv2, usual_uv2):
        return replace(found, failure="the channels no longer move together as in the baseline; check the electrodes")
    expected = float(np.sum(passing * model.through))
    if expected < _LEAST_LEFT * model.response:
        return replace(found, failure=f"the channels that carry the response do not work ({describe_problems(bad)})")
    mixing = restoring @ np.eye(len(names))[used]
    shift_ms = marker_shift_ms(stretch, stretch.clean(others_s, used, settings.reject_uv), learnt.sensory_uv, mixing)
    kept_s = [stretch.clean(onsets_s + shift_ms / 1000, used, settings.reject_uv) for onsets_s in (targets_s, others_s)]
    targets, others = (_projections(stretch, onsets_s, mixing, model, own) for onsets_s in kept_s)
    if len(others) < 2:
        return replace(found, onsets_s=kept_s[0], targets=targets)
    whole = np.isclose(expected, model.response, rtol=1e-3)
    noise = others[:, _ON_TIME].std(ddof=1) / model.spread if whole else size_of(present_uv2, usual_uv2)
    gain, level = likely_gain(noise, blink_size), others.mean(axis=0)
    targets, others = ((each - level) / (expected * gain) for each in (targets, others))
    return _Projected(len(targets_s), kept_s[0], targets, others, bad, shift_ms, gain)


def _bad_channels(
    stretch: Stretch, names: Sequence[str], onsets_s: Floats, learnt: Learnt, model: Discriminant, settings: Settings
) -> tuple[dict[str, str], Floats | None]:
    """Return the channels that have failed, and the covariance of all, if there are trials to take it from."""
    faults = stretch.faults(onsets_s, settings.reject_uv)
    sound: Bools = np.array(faults) == ""
    trials = centred(stretch.at(stretch.clean(onsets_s, sound, settings.reject_uv), TIMES_MS))
    bad = {name: fault for name, fault in zip(names, faults, strict=True) if fault}
    if len(trials) < 2 or not sound.any():
        return bad, None
    covariance_uv2 = np.tensordot(trials, trials, ((0, 2), (0, 2))) / (len(trials) * len(TIMES_MS))
    places = np.array([learnt.channels.index(name) for name in names])[sound]
    changed = have_changed(covariance_uv2[np.ix_(sound, sound)], model.covariance_uv2[np.ix_(places, places)])
    return bad | {learnt.channels[place]: "unlike its baseline" for place in places[changed]}, covariance_uv2


def _projections(stretch: Stretch, onsets_s: Floats, mixing: Floats, model: Discriminant, own: Span | None) -> Floats:
    choices = np.full(len(onsets_s), len(model.fold_weights))
    if own:
        seen = within(onsets_s, own.start_s - APART_S, own.end_s + APART_S)
        choices[seen] = np.searchsorted(model.edges_s, onsets_s[seen] + own.offset_s)
    trials, projections = stretch.at(onsets_s, _READ_MS), np.zeros((len(onsets_s), len(_DELAYS_MS)))
    for choice in np.unique(choices):
        weights = mixing.T @ centred([*model.fold_weights, model.weights][choice])
        projections[choices == choice] = sliding_products(trials[choices == choice], weights, round(BIN_MS / STEP_MS))
    return projections


def _pooled(parts: Sequence[_Projected], windows: Sequence[Window]) -> _Projected:
    """Join the windows. Of overlapping ones, each adds the targets that are new, and its share of the non-targets."""
    targets, others, from_s = [], [], -np.inf
    for part, window in zip(parts, windows, strict=True):
        if len(part.others):
            new = part.onsets_s - part.shift_ms / 1000 >= from_s
            targets.append(part.targets[new])
            others.append(part.others[len(part.others) - round(len(part.others) * new.sum() / max(1, len(new))) :])
            from_s = window.end_s
    if not targets:
        return parts[0]
    return _Projected(sum(map(len, targets)), np.zeros(0), np.concatenate(targets), np.concatenate(others))


def _judged(part: _Projected, model: Discriminant, settings: Settings) -> WindowResponse:
    least = max(2, settings.min_trials)
    if part.failure:
        return WindowResponse(Status.BAD_SIGNAL, part.failure, part.bad_channels)
    if min(len(part.targets), len(part.others)) < least:
        kind = "targets" if len(part.targets) < least else "non-targets"
        return WindowResponse(Status.FEW_TRIALS, f"too few clean {kind}; {least} are needed", part.bad_channels)
    pct, error_pct, delay_ms = _estimate(part)
    margin = -special.stdtrit(len(part.targets) - 1, settings.alpha)
    if error_pct <= LARGEST_ERROR_PCT and pct > margin * error_pct:
        status, reason = Status.OK, ""
    elif error_pct <= LARGEST_ERROR_PCT and pct + margin * error_pct < 100:
        status, reason = Status.NO_ERP, "no response, though the baseline's would have shown"
    else:
        reason = "too noisy to tell the baseline's response from none; longer windows may help"
        return WindowResponse(Status.NOISY, reason, part.bad_channels)
    reason = "; ".join(filter(None, [reason, *_remarks(part, delay_ms)]))
    own, baseline = np.random.default_rng(settings.seed).standard_normal((2, settings.n_bootstrap))
    draws_pct = (pct + error_pct * own) / np.maximum(1 + model.relative_error * baseline, _LEAST_LEFT)
    return WindowResponse(status, reason, part.bad_channels, pct, delay_ms, draws_pct)


def _remarks(part: _Projected, delay_ms: float) -> list[str]:
    """Say how the set-up seems to differ from the baseline's."""
    remarks = []
    if part.shift_ms:
        way = "earlier" if part.shift_ms > 0 else "later"
        moved = f"the markers lie about {round(abs(part.shift_ms), -1):.0f} ms {way}"
        remarks.append(f"{moved} than in the baseline, which is allowed for")
    if abs(delay_ms) > _LONGEST_DELAY_MS:
        remarks.append(f"the response lies {abs(delay_ms):.0f} ms from the baseline's; check the marker delay")
    if abs(np.log(part.gain)) > np.log(_PLAIN_GAIN):
        remarks.append(f"the signal is {part.gain:.1f} times its size in the baseline, which is allowed for")
    return remarks


def _estimate(part: _Projected) -> tuple[float, float, float]:
    """Return the response and its error in per cent, at the delay that is likeliest, and that delay."""
    sizes = part.targets.mean(axis=0)
    # A few targets can agree by chance, and no more closely in truth than the non-targets do.
    spreads = np.maximum(part.targets.var(axis=0, ddof=1), part.others.var(axis=0, ddof=1))
    errors = np.sqrt(spreads / len(part.targets) + part.others.var(axis=0, ddof=1) / len(part.others))
    evidence = np.maximum(sizes / max(errors[_ON_TIME], 1e-9), 0) ** 2 - (_DELAYS_MS / _USUAL_DELAY_MS) ** 2
    best = int(evidence.argmax())
    delay_ms = _DELAYS_MS[best] + STEP_MS * top_offset(evidence, best)
    return 100 * float(sizes[best]), 100 * float(errors[best]), float(delay_ms)

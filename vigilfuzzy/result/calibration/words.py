"""Put a calibration into words."""

from pathlib import PureWindowsPath

import numpy as np

from vigilfuzzy.display.wording import clock_time, counted
from vigilfuzzy.errors import listing
from vigilfuzzy.measures.quality import describe_problems
from vigilfuzzy.measures.response.discriminant import LEAST_Z, Discriminant
from vigilfuzzy.measures.response.learn import FEWEST_TRIALS, Learnt
from vigilfuzzy.measures.response.stretch import TIMES_MS
from vigilfuzzy.result.calibration.record import Record, channel_shares, discriminant_of, smallest_drop_pct

WINDOW_S = 120.0

# A window should show the loss of this much, which is where the personal rules reach well into `low`.
_WANTED_DROP_PCT = 75.0
_MOST_CARRIERS = 4
_USUAL = {
    "blink_rate_per_min": "{:.1f} blinks a minute",
    "blink_duration_ms": "blinks of {:.0f} ms",
    "theta_over_beta": "theta over beta {:.1f}",
}


def title(record: Record) -> str:
    """Name the calibration and its outcome."""
    names = listing((PureWindowsPath(source).name for source in record.sources if source), 3)
    outcome = "a response to the targets" if record.has_response else "no response to the targets"
    if record.baseline.response and discriminant_of(record) is None:
        outcome = "too few clean trials"
    return f"Calibration{f' on {names}' if names else ''}{' (simulated)' * record.simulated}: {outcome}"


def strength(record: Record, window_s: float) -> str:
    """Say how strong the response is, and what that means for a window."""
    learnt, model = record.baseline.response, discriminant_of(record)
    if learnt is None:
        return "There were no markers, so only blinking and rhythms were learnt."
    if model is None:
        return f"Too few clean trials: {FEWEST_TRIALS} of each kind are needed, and 50 targets are better."
    if not record.has_response:
        return f"Cross-validated z = {model.z:.1f}, and {LEAST_Z:g} is needed."
    drop_pct = smallest_drop_pct(record, window_s)
    shows = f"would show a drop of {drop_pct:.0f} %" if drop_pct < 100 else "would often miss even a full lapse"
    size = model.response / model.spread
    return f"Cross-validated z = {model.z:.1f}, d' = {size:.2f} a trial. One window of {window_s:g} s {shows}."


def advice(record: Record, window_s: float) -> list[str]:
    """Say what to do about a response that is absent or weak."""
    if record.baseline.response is None:
        return []
    if discriminant_of(record) is None:
        return [
            "The personal rules can give no score. Check the electrodes, and that the baseline holds the task;",
            "  or use the passive rules, which need no response.",
        ]
    if not record.has_response:
        return [
            "The personal rules can give no score. What to do:",
            f"  check that {record.target!r} is the rare stimulus, and that the person counts or answers it;",
            "  check the electrodes, and that the markers are within 200 ms of the stimuli;",
            "  record for longer: a Muse needs four minutes or more;",
            "  or use the passive rules, which need no response.",
        ]
    if (drop_pct := smallest_drop_pct(record, window_s)) <= _WANTED_DROP_PCT:
        return []
    longer_s = 60 * np.ceil(window_s * (drop_pct / _WANTED_DROP_PCT) ** 2 / 60)
    return [f"That is weak. Use windows of {longer_s:.0f} s (window_s, --window-s), or more frequent targets."]


def lines(record: Record) -> list[str]:
    """Return the whole account. The first line is a heading."""
    baseline, model = record.baseline, discriminant_of(record)
    found = [
        title(record),
        f"{clock_time(baseline.duration_s)} taken as alert{_trials(record)}.",
        strength(record, WINDOW_S),
    ]
    if baseline.response and model:
        found += _wave(baseline.response, model) if record.has_response else []
        found += ["Eye movements follow the targets; they were removed first."] * bool(model.n_ocular)
    if baseline.response and baseline.response.bad_channels:
        found.append(f"Channels left out: {describe_problems(baseline.response.bad_channels)}.")
    if usual := [words.format(baseline.usual[name]) for name, words in _USUAL.items() if name in baseline.usual]:
        found.append(f"Usual: {listing(usual)}.")
    return [*found, *advice(record, WINDOW_S)]


def _trials(record: Record) -> str:
    if (learnt := record.baseline.response) is None:
        return ""
    others = f"{learnt.n_others} of {record.nontarget!r}"
    if learnt.between:
        others = "the EEG between them, so that any response to the stimulus counts"
    return f": {counted(learnt.n_targets, 'clean trial')} of {record.target!r} against {others}"


def _wave(learnt: Learnt, model: Discriminant) -> list[str]:
    shares = channel_shares(model)
    order = shares.argsort()[::-1][:_MOST_CARRIERS]
    wave_uv = model.difference_uv[order[0]]
    top = np.abs(wave_uv).argmax()
    return [
        f"The difference wave reaches {wave_uv[top]:+.1f} µV at {TIMES_MS[top]:.0f} ms on {learnt.channels[order[0]]}.",
        f"Carried by {listing(f'{learnt.channels[at]} ({shares[at]:.0%})' for at in order)}.",
    ]

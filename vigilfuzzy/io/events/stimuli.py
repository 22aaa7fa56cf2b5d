"""Find the onsets of the targets and the non-targets, among a recording's markers or in events that are given apart."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vigilfuzzy.core.arrays import Bools, Floats, as_vector, within
from vigilfuzzy.core.signals import Stimuli
from vigilfuzzy.core.trials import checked_trials, on_other_clock
from vigilfuzzy.errors import InputError, check_number, listing, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.io.events.alignment import Alignment, align, fit_markers
from vigilfuzzy.io.raw.markers import (
    NONTARGET_WORDS,
    Markers,
    Target,
    choose_named,
    choose_targets,
    is_response,
    marker_key,
)
from vigilfuzzy.io.recordings.recording import Recording

# Events may differ from the markers by this much on purpose. A larger shift suggests another clock.
_CORRECTION_S = 0.5

_Given = ArrayLike | pd.DataFrame | Alignment
Events = _Given | PathLike | Stimuli

_NO_STIMULUS = re.compile(
    r"(?<![a-z])(start|begin|end|stop|finish|block|rest|break|pause|instruction|practice|fix|fixation|feedback|offset"
    r"|correct|incorrect|comment|sync|blink|jaw|eyes|artifact|artefact)s?(?![a-z])"
)
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")
# Two markers this close mark one event.
_SAME_S = 0.05
# A cue or a key press lies within this time of its target.
_NEAR_S = 3.0
# This share counts as all, since a few markers may be lost.
_NEARLY_ALL = 0.9
# A marker that is this many standard errors more common on one side of the targets is a cue or a key press.
_ASYMMETRY_Z = 2.8
# A marker beside a gap this many times longer than usual starts or ends a block.
_PAUSE_FACTOR = 2.5
# A non-target needs this count, and the first share of the usual count. Together they need the second of the targets.
_MIN_COUNT, _RAREST_SHARE, _LEAST_SHARE = 3, 1 / 4, 1 / 15
# A marker is suggested as the target only if it occurs this often.
_ADVISED_COUNT = 10


def find_stimuli(
    recording: Recording,
    target: Target | None,
    nontarget: Target | None,
    events: _Given | Stimuli | None,
    delay_ms: float,
) -> Stimuli:
    """Return the targets and non-targets, with the marker delay added."""
    delay_s = check_number("marker_delay_ms", delay_ms) / 1000
    if events is None:
        found = stimuli_from_markers(recording.markers, target, nontarget)
    elif _is_array(events) and np.asarray(events, dtype=object).shape[1:] == (3,):
        found = _from_mne(np.asarray(events), recording, target, nontarget)
    else:
        found = events if isinstance(events, Stimuli) else _given(recording, target, events)
        if found.targets_s.size and (nontarget is not None or _is_array(events)):
            others_s, other_label = others_beside(recording.markers, found.targets_s, nontarget)
            found = replace(found, others_s=others_s, other_label=other_label)
    stimuli = replace(found, targets_s=found.targets_s + delay_s, others_s=found.others_s + delay_s)
    duration_s, targets_s = recording.signals.duration_s, stimuli.targets_s
    if not targets_s.size:
        raise InputError("The events contain no target; give at least one.")
    n_inside = int(within(targets_s, 0, duration_s).sum())
    if not n_inside:
        raise InputError(
            f"The targets lie from {targets_s[0]:g} to {targets_s[-1]:g} s, outside the recording's {duration_s:g} s. "
            "Give events in seconds from the first sample, and check the marker delay."
        )
    if _is_array(events) and n_inside < len(targets_s) / 2:
        warn(f"Only {n_inside} of {len(targets_s)} events fall inside the recording; they must be in seconds.")
    return stimuli


def _from_mne(events: NDArray[Any], recording: Recording, target: Target | None, nontarget: Target | None) -> Stimuli:
    """Choose among MNE's rows of a sample, an earlier value and a code. Its samples count from `first_samp`."""
    samples, codes = (as_vector("events", events[:, column]) for column in (0, 2))
    if not np.all(samples == samples.round()):
        raise InputError("events has three columns, as MNE's array does, but its samples are not whole numbers.")
    labels = [marker_key(code) for code in codes]
    markers = Markers((samples - recording.first_sample) / recording.signals.sfreq, labels, [""] * len(labels))
    return stimuli_from_markers(markers, labels[0] if target is None and len(set(labels)) == 1 else target, nontarget)


def _is_array(events: object) -> bool:
    return not (events is None or isinstance(events, pd.DataFrame | Alignment | Stimuli))


def _given(recording: Recording, target: Target | None, events: _Given) -> Stimuli:
    aligned = isinstance(events, Alignment)
    if isinstance(events, Alignment):
        events = events.trials
    if not isinstance(events, pd.DataFrame):
        return Stimuli(_onsets(events), np.zeros(0), "events", "")
    trials = checked_trials(events, ("onset_s", "target"))
    if on_other_clock(trials):
        trials = align(trials, recording, target, None).trials
    elif not aligned:
        _point_out_shift(trials, recording, target)
    onsets_s, targets = trials["onset_s"].to_numpy(), trials["target"].to_numpy()
    other_label = "" if targets.all() else "other trials"
    targets_s, others_s = np.unique(onsets_s[targets]), np.unique(onsets_s[~targets])
    # As among markers, a non-target at the time of a target is that same stimulus.
    return Stimuli(targets_s, others_s[_distances_s(others_s, targets_s) >= _SAME_S], "target trials", other_label)


def _point_out_shift(trials: pd.DataFrame, recording: Recording, target: Target | None) -> None:
    """Onsets are taken as given, since they may have been corrected on purpose. But a whole other clock is a slip."""
    with suppress(InputError):
        fit, onsets_s = fit_markers(trials, recording.markers, target), trials["onset_s"].to_numpy()
        if fit and abs(shift_s := float(np.median(fit.apply(onsets_s) - onsets_s))) > _CORRECTION_S:
            warn(f"The events fit the markers only if shifted by {shift_s:.2f} s; pass them through align_trials.")


def _onsets(events: ArrayLike) -> Floats:
    onsets_s = as_vector("events", events)
    if np.isnan(onsets_s).any():
        raise InputError("events contains a missing or infinite time; remove it.")
    return np.unique(onsets_s)


# The choice among markers


def stimuli_from_markers(markers: Markers, target: Target | None, nontarget: Target | None = None) -> Stimuli:
    """Return the targets and the non-targets, which by default are all the other stimuli."""
    chosen = choose_targets(markers, target)
    targets_s = np.unique(markers.onsets_s[chosen])
    others_s, other_label = choose_others(markers, targets_s, chosen, nontarget)
    stimuli = Stimuli(targets_s, others_s, _label(markers, chosen), other_label)
    excess = len(targets_s) - len(others_s)
    # Of two markers that are equally likely, one leads by chance.
    if others_s.size and excess > max(1.5 * np.sqrt(len(targets_s) + len(others_s)), 0.1 * len(others_s)):
        warn(
            f"The target {stimuli.target_label!r} ({len(targets_s)}) is more frequent than {other_label!r} "
            f"({len(others_s)}). A P300 follows the rare stimulus; check that the two are not swapped."
        )
    return stimuli


def likely_target(markers: Markers) -> str | None:
    """Guess the target, as advice only: the rarest stimulus with enough trials, if there is a more frequent one."""
    counts = Counter(
        code or label for label, code in zip(markers.labels, markers.codes, strict=True) if _may_name_a_stimulus(label)
    )
    common = [name for name, count in counts.most_common() if count >= _ADVISED_COUNT]
    for name in reversed(common[1:]):
        own_s, others_s = (np.unique(markers.onsets_s[markers.matching(each)]) for each in (name, common[0]))
        # A key press or a cue keeps to one side of the other stimuli, and is no target.
        if not _is_asymmetric(own_s, others_s):
            return name
    return None


def others_beside(markers: Markers, targets_s: Floats, nontarget: Target | None) -> tuple[Floats, str]:
    """Return the non-targets for bare onsets. Unless named, markers serve only if the onsets are among them."""
    marked = _distances_s(markers.onsets_s, targets_s) < _SAME_S
    on_markers = np.mean(_distances_s(targets_s, np.sort(markers.onsets_s)) < _SAME_S) > _NEARLY_ALL
    if nontarget is None and not on_markers:
        return np.zeros(0), ""
    labels = np.array(markers.labels, dtype=object)
    # The onsets may be a few of the targets, and the rest are no non-targets.
    alike = np.isin(labels, list(set(labels[marked]))) & ~markers.matching_any(NONTARGET_WORDS)
    return choose_others(markers, targets_s, marked if nontarget is not None else marked | alike, nontarget)


def choose_others(markers: Markers, targets_s: Floats, chosen: Bools, nontarget: Target | None) -> tuple[Floats, str]:
    """Return the non-targets' onsets and labels. `chosen` marks the markers that cannot be among them."""
    free = ~chosen & (_distances_s(markers.onsets_s, targets_s) >= _SAME_S)
    if nontarget is None:
        named = markers.matching_any(NONTARGET_WORDS) & free
        others = named if named.any() else _other_stimuli(markers, targets_s, free)
    elif not np.size(nontarget):
        others = np.zeros_like(free)
    elif not (others := choose_named(markers, nontarget, "non-target") & free).any():
        raise InputError(f"The non-target {nontarget!r} marks the targets themselves; name another marker.")
    return np.unique(markers.onsets_s[others]), _label(markers, others)


def _label(markers: Markers, marked: Bools) -> str:
    return listing(dict.fromkeys(np.array(markers.labels, dtype=object)[marked]))


def _other_stimuli(markers: Markers, targets_s: Floats, free: Bools) -> Bools:
    """Mark the markers that take a target's place in the run of stimuli, going by their names and their timing."""
    labels = np.array(markers.labels, dtype=object)
    counts = {label: count for label, count in Counter(labels[free]).items() if _may_name_a_stimulus(label)}
    usual = min(len(targets_s), max(counts.values(), default=0))
    all_s = np.unique(markers.onsets_s)
    others = np.zeros_like(free)
    for label, count in counts.items():
        if count < max(_MIN_COUNT, _RAREST_SHARE * usual):
            continue
        own = free & (labels == label)
        own_s = np.unique(markers.onsets_s[own])
        at_pauses = _wider_gap_s(own_s, all_s) > _PAUSE_FACTOR * _wider_gap_s(targets_s, all_s)
        if not (at_pauses or _is_asymmetric(own_s, targets_s) or _trails(own_s, targets_s, all_s)):
            others |= own
    return others if others.sum() >= _LEAST_SHARE * len(targets_s) else np.zeros_like(free)


def _may_name_a_stimulus(label: str) -> bool:
    words = _WORD_START.sub(" ", label).lower()
    return not (is_response(words) or _NO_STIMULUS.search(words))


def _is_asymmetric(own_s: Floats, targets_s: Floats) -> bool:
    """Tell whether a marker keeps to one side of the targets, as a press follows and a cue precedes them.

    A non-target is as likely at any distance before a target as at that distance after it.
    """
    before_s, after_s = (np.sort(gaps_s[gaps_s < _NEAR_S]) for gaps_s in _gaps_s(targets_s, own_s))
    for near_s, far_s in ((before_s, after_s), (after_s, before_s)):
        n_near, n_far = np.arange(1, len(near_s) + 1), np.searchsorted(far_s, near_s + _SAME_S)
        if np.any(n_near - n_far > _ASYMMETRY_Z * np.sqrt(n_near + n_far)):
            return True
    return False


def _trails(own_s: Floats, targets_s: Floats, all_s: Floats) -> bool:
    """Tell whether a marker follows every target and never itself, as a stimulus's end does."""

    def share_followed(times_s: Floats) -> float:
        to_own_s, to_any_s = (_gaps_s(times_s, later_s, _SAME_S)[1] for later_s in (own_s, all_s))
        return float(np.mean(to_own_s < to_any_s + _SAME_S))

    return share_followed(targets_s) > _NEARLY_ALL and share_followed(own_s) < 1 - _NEARLY_ALL


def _wider_gap_s(own_s: Floats, all_s: Floats) -> float:
    """Return the usual silence on a marker's quieter side, which is long where it opens or closes a block."""
    return float(np.median(np.maximum(*_gaps_s(own_s, all_s, _SAME_S))))


def _distances_s(times_s: Floats, sorted_s: Floats) -> Floats:
    return np.minimum(*_gaps_s(times_s, sorted_s))


def _gaps_s(times_s: Floats, sorted_s: Floats, beyond_s: float = 0) -> tuple[Floats, Floats]:
    """Return how far from each time the nearest of the others lies before it, and after it."""
    padded_s = np.concatenate([[-np.inf], sorted_s, [np.inf]])
    before_s = padded_s[np.searchsorted(padded_s, times_s - beyond_s, side="right") - 1]
    return times_s - before_s, padded_s[np.searchsorted(padded_s, times_s + beyond_s)] - times_s

"""Find the times of the targets, from a recording's markers or from events given apart."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vigilfuzzy.core.arrays import Floats, as_vector, within
from vigilfuzzy.core.signals import Stimuli
from vigilfuzzy.core.trials import checked_trials, on_other_clock
from vigilfuzzy.errors import InputError, check_number, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.io.events.alignment import Alignment, align, fit_markers
from vigilfuzzy.io.events.choice import others_beside, stimuli_from_markers
from vigilfuzzy.io.raw.markers import Markers, Target, marker_key
from vigilfuzzy.io.recordings.recording import Recording

_CORRECTION_S = 0.5

Given = ArrayLike | pd.DataFrame | Alignment
Events = Given | PathLike | Stimuli


def find_stimuli(
    recording: Recording,
    target: Target | None,
    nontarget: Target | None,
    events: Given | Stimuli | None,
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
        raise InputError("The events hold no target; give at least one.")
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


def _given(recording: Recording, target: Target | None, events: Given) -> Stimuli:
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
    return Stimuli(np.unique(onsets_s[targets]), np.unique(onsets_s[~targets]), "target trials", other_label)


def _point_out_shift(trials: pd.DataFrame, recording: Recording, target: Target | None) -> None:
    """Onsets are taken as given, since they may have been corrected on purpose. But a whole other clock is a slip."""
    with suppress(InputError):
        fit, onsets_s = fit_markers(trials, recording.markers, target), trials["onset_s"].to_numpy()
        if fit and abs(shift_s := float(np.median(fit.apply(onsets_s) - onsets_s))) > _CORRECTION_S:
            warn(f"The events fit the markers only if shifted by {shift_s:.2f} s; pass them through align_trials.")


def _onsets(events: ArrayLike) -> Floats:
    onsets_s = as_vector("events", events)
    if np.isnan(onsets_s).any():
        raise InputError("events holds a missing or infinite time; remove it.")
    return np.unique(onsets_s)

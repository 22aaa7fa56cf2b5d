"""Find the times of the targets, from a recording's markers or from events given apart."""

import os
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vigilfuzzy.core.arrays import Floats, as_vector, within
from vigilfuzzy.core.signals import Stimuli
from vigilfuzzy.core.trials import checked_trials, on_other_clock
from vigilfuzzy.errors import InputError, check_number, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.io.events.alignment import Alignment, align, fit_markers
from vigilfuzzy.io.events.choice import others_beside, stimuli_from_markers
from vigilfuzzy.io.logs.trials import read_onsets
from vigilfuzzy.io.raw.markers import Target
from vigilfuzzy.io.recordings.recording import Recording

_CORRECTION_S = 0.5

Events = ArrayLike | pd.DataFrame | Alignment | PathLike | Stimuli


def find_stimuli(
    recording: Recording, target: Target | None, nontarget: Target | None, events: Events | None, delay_ms: float
) -> Stimuli:
    """Return the targets and non-targets, with the marker delay added."""
    delay_s = check_number("marker_delay_ms", delay_ms) / 1000
    if events is None:
        found = stimuli_from_markers(recording.markers, target, nontarget)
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


def _is_array(events: object) -> bool:
    return not (events is None or isinstance(events, pd.DataFrame | Alignment | Stimuli | str | os.PathLike))


def _given(
    recording: Recording, target: Target | None, events: ArrayLike | pd.DataFrame | Alignment | PathLike
) -> Stimuli:
    if isinstance(events, str | os.PathLike):
        events = read_onsets(events, target)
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
    if getattr(events, "ndim", 1) == 2 and np.shape(events)[1] == 3:
        raise InputError(
            "events looks like MNE's array of samples and codes. Give the targets' onsets in seconds: "
            "(events[events[:, 2] == code, 0] - raw.first_samp) / raw.info['sfreq']."
        )
    onsets_s = as_vector("events", events)
    if np.isnan(onsets_s).any():
        raise InputError("events holds a missing or infinite time; remove it.")
    return np.unique(onsets_s)

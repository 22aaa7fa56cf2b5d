"""Refuse at the start what a monitor could not score later."""

from dataclasses import replace
from typing import Any

import numpy as np

from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Stimuli
from vigilfuzzy.errors import InputError
from vigilfuzzy.io.raw.timing import even_grid
from vigilfuzzy.live.monitor.window import as_recording
from vigilfuzzy.pipeline.estimate import estimate_recording
from vigilfuzzy.pipeline.options import Options

_TRIAL_S, _NOISE_UV = 4.0, 5.0
_FILE_ONLY = ("events", "columns", "blocks", "step_s", "sfreq", "units")
_NEED_WHOLE_RECORDING = ("spindle_rate_relative", "wakefulness_level", "sleepy_pct", "asleep_pct")


def live_options(given: dict[str, Any]) -> Options:
    """Return the options, if a stream allows them."""
    if refused := [name for name in _FILE_ONLY if name in given]:
        raise InputError(f"The monitor does not take {refused[0]}; it is fed markers, and samples in µV.")
    options = Options.of(given)
    if refused := [name for name in _NEED_WHOLE_RECORDING if name in options.rules.inputs]:
        raise InputError(f"The rules read {refused[0]}, which needs the whole recording; choose other rules.")
    # The baseline has long left the buffer, and no other stretch may silently take its place.
    return replace(options, settings=replace(options.settings, baseline_s=(-2, -1), wakefulness_labels=()))


def watched_channels(channels: list[str], sfreq: float, options: Options) -> list[int]:
    """Return the places of the channels whose loss is the signal's.

    A few seconds of noise are scored, so that a wrong channel or rate is refused now and not in two minutes.
    """
    n_samples = round(_TRIAL_S * sfreq) + 2
    noise_uv = np.random.default_rng(0).normal(0, _NOISE_UV, (len(channels), n_samples))
    recording = as_recording(channels, noise_uv, even_grid(n_samples, sfreq))
    stimuli = Stimuli(np.ones(1), np.zeros(0), "target", "non-target") if options.measures_erp else None
    trial = replace(options, target=None, nontarget=None, events=stimuli, marker_delay_ms=0)
    trial = replace(trial, settings=replace(options.settings, baseline_s=Settings.baseline_s))
    used = estimate_recording(recording, trial).channels.erp or recording.signals.eeg
    return [recording.places[name] for name in used]

"""Take the measures of some windows, from a file or from a stream's buffer."""

import os
from collections.abc import Sequence
from dataclasses import replace

from vigilfuzzy.core.channels import blink_candidates, default_erp_channels, find_channel, find_channels
from vigilfuzzy.core.names import standard_name
from vigilfuzzy.core.signals import Pool, Signals, Stimuli, Window
from vigilfuzzy.core.status import Status
from vigilfuzzy.errors import InputError, listing, warn
from vigilfuzzy.indicators.base import Measured
from vigilfuzzy.io.events.stimuli import find_stimuli
from vigilfuzzy.io.logs.onsets import read_events
from vigilfuzzy.io.raw.markers import Markers, Target
from vigilfuzzy.io.recordings.recording import Recording
from vigilfuzzy.measures.baseline import Baseline, FittedModel, FittedPeriod
from vigilfuzzy.measures.blink_rate import WindowBlinks, count_blinks
from vigilfuzzy.measures.blinks import LOWEST_RATE_HZ
from vigilfuzzy.measures.epochs import survey_channels
from vigilfuzzy.measures.erp import ErpTest, measure_erps
from vigilfuzzy.measures.ica import without_artefacts
from vigilfuzzy.measures.preprocessing import describe_problems
from vigilfuzzy.measures.projection import measure_responses
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.pipeline.status import erp_verdict, response_verdict, with_caution

# The share of a calibration's channels that a recording may lack. With more, it is probably another headset.
_MOST_ABSENT = 0.25


def stimuli_of(recording: Recording, options: Options) -> Stimuli | None:
    """Return the stimuli, if the response to them is to be measured."""
    _check_rate(recording.signals, options)
    if not options.measures_erp:
        return None
    events = options.events
    if isinstance(events, str | os.PathLike):
        events = read_events(events, options.target, options.columns)
    target, nontarget = (
        marker_names(recording.markers, options) if events is None else (options.target, options.nontarget)
    )
    return find_stimuli(recording, target, nontarget, events, options.marker_delay_ms)


def marker_names(markers: Markers, options: Options) -> tuple[Target | None, Target | None]:
    """Return the target and the non-target that the user named or else, if they occur, those of the calibration."""
    if options.target is not None or (calibration := options.calibration) is None:
        return options.target, options.nontarget
    target, nontarget = (
        [name for name in label.split(", ") if name and markers.matching(name).any()] or None
        for label in (calibration.target, calibration.nontarget)
    )
    return target, nontarget if target and options.nontarget is None else options.nontarget


def measure_eyes(signals: Signals, windows: Sequence[Window], options: Options) -> Measured:
    """Count the windows' blinks, which every other measure needs."""
    settings = options.settings
    pointed = options.blink_channel and find_channel(options.blink_channel, signals.names)
    if pointed and settings.rhythm_channels is None and not any(map(standard_name, signals.eeg)):
        settings = replace(settings, rhythm_channels=(pointed,))
    candidates = blink_candidates(signals.eeg, pointed, signals.of_kind("eog"))
    # Where rare blinks raise the score, a channel must prove that it would show them.
    first_is_frontal = bool(pointed and standard_name(pointed) is None and not options.scores_erp)
    return Measured(
        signals,
        windows,
        settings,
        count_blinks(signals, candidates, windows, settings, first_is_frontal=first_is_frontal),
        [],
    )


def measure_windows(
    signals: Signals,
    stimuli: Stimuli | None,
    windows: Sequence[Window],
    options: Options,
    earlier: Sequence[ErpTest] = (),
    own: Sequence[FittedPeriod] = (),
    *,
    erp_was_seen: bool = False,
) -> Measured:
    """Measure each window and, if there are several, one more that spans them all.

    `earlier` is what the tests found in the windows of a stream that have left its buffer, and `own` has the parts
    of these signals that the calibration was fitted to. `erp_was_seen` says that the stream has shown its ERP.
    """
    channels = choose_erp_channels(signals, options) if stimuli else ()
    spanned = [*windows, Pool(windows[0].start_s, windows[-1].end_s, tuple(windows))] if len(windows) > 1 else windows
    measured = measure_eyes(signals, spanned, options)
    baseline = options.calibration.baseline if options.calibration else None
    if not stimuli:
        return replace(measured, baseline=baseline)
    settings, blinks, responses = measured.settings, measured.blinks[: len(windows)], []
    if baseline and "response" in options.indicators:
        model = _fitting_model(baseline, signals, stimuli)
        responses = [
            response.with_verdict(response_verdict(response, model, settings), model, settings)
            for response in measure_responses(signals, stimuli, windows, blinks, model, own, settings)
        ]
        responses = responses if own or erp_was_seen else with_caution(responses)
    cleaned, components = without_artefacts(signals, eye_channels(blinks), settings) if settings.ica else (signals, {})
    calibrated = [response.status for response in responses] or [Status.NO_RESPONSE] * len(spanned)
    erps = [
        erp.with_verdict(erp_verdict(erp, status, bool(stimuli.other_label), settings), settings)
        for erp, status in zip(
            measure_erps(cleaned, channels, stimuli, windows, blinks, settings, earlier), calibrated, strict=True
        )
    ]
    return replace(measured, erps=erps, baseline=baseline, responses=responses, ica_components=components)


def _fitting_model(baseline: Baseline, signals: Signals, stimuli: Stimuli) -> FittedModel:
    """Return the fitted model, if this recording can be measured against it."""
    if (model := baseline.response) is None:
        raise InputError(
            "The calibration contains no target ERP; calibrate with a target, or use the drowsiness rules."
        )
    absent = [name for name in model.channels if name not in signals.names]
    if len(absent) > _MOST_ABSENT * len(model.channels):
        raise InputError(
            f"The calibration is for the channels {listing(model.channels)}, and the recording has "
            f"{listing(signals.eeg)}. Calibrate on this set-up, or give the channels their names (channels)."
        )
    if absent:
        warn(
            f"The recording lacks {listing(absent)} of the calibration's channels; the other channels are used instead."
        )
    if model.has_response and not model.between and not stimuli.other_label:
        raise InputError(
            "The calibration compares targets with non-targets, but the recording has no non-targets. Name their "
            "marker (nontarget), or calibrate with nontarget=[]."
        )
    return model


def eye_channels(blinks: Sequence[WindowBlinks]) -> tuple[str, ...]:
    """Return the channels on which blinks were counted."""
    return tuple(dict.fromkeys(window.channel for window in blinks if window.channel))


def _check_rate(signals: Signals, options: Options) -> None:
    lowpass_hz = options.settings.lowpass_hz
    if signals.sfreq <= LOWEST_RATE_HZ:
        raise InputError(f"The sampling rate is {signals.sfreq:g} Hz, too low for EEG; record at 128 Hz or more.")
    if signals.sfreq <= 2 * lowpass_hz and (options.measures_erp or options.settings.blink_method == "published"):
        raise InputError(
            f"The sampling rate is {signals.sfreq:g} Hz, too low for a band up to {lowpass_hz:g} Hz. "
            f"Set lowpass_hz to under {signals.sfreq / 2:g} in the settings (--set), or use the drowsiness rules or "
            "the passive rules, which need no ERP and no markers."
        )
    if signals.duration_s < 2:
        raise InputError(
            f"The recording lasts {signals.duration_s:.2g} s, which is too short to analyse; give a longer one."
        )


def choose_erp_channels(signals: Signals, options: Options) -> tuple[str, ...]:
    """Return the channels that the user named, or else the usual ones."""
    if options.erp_channels is not None:
        return find_channels(options.erp_channels, signals.names)
    if channels := default_erp_channels(signals.eeg):
        return channels
    if options.uses_discriminant and signals.eeg:
        return signals.eeg
    bad = survey_channels(signals)
    raise InputError(
        f"No channel has a standard electrode name ({listing(signals.names)}). Name the electrodes with the option "
        f"channels, as in --channels Fp1,Fp2,Cz,Pz or --channels '{signals.names[0]}=Fp1', or choose the ERP channels "
        f"and the blink channel.{f' These are not usable: {describe_problems(bad)}.' if bad else ''}"
    )

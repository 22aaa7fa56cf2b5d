"""Take the measures of some windows, from a file or from a stream's buffer."""

from collections.abc import Sequence
from dataclasses import replace

from vigilfuzzy.core.channels import blink_candidates, default_erp_channels, find_channel, find_channels
from vigilfuzzy.core.names import standard_name
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.errors import InputError, listing
from vigilfuzzy.indicators.base import Measured
from vigilfuzzy.io.events.stimuli import find_stimuli
from vigilfuzzy.io.recordings.recording import Recording
from vigilfuzzy.measures.blinks.detect import LOWEST_RATE_HZ
from vigilfuzzy.measures.blinks.rate import WindowBlinks, count_blinks
from vigilfuzzy.measures.erp.epochs import survey_channels
from vigilfuzzy.measures.erp.findings import Findings
from vigilfuzzy.measures.erp.ica import without_artefacts
from vigilfuzzy.measures.erp.window import measure_erps
from vigilfuzzy.measures.quality import describe_problems
from vigilfuzzy.pipeline.options import Options


def stimuli_of(recording: Recording, options: Options) -> Stimuli | None:
    """Return the stimuli, if the response to them is to be measured."""
    _check_rate(recording.signals, options)
    if not options.measures_erp:
        return None
    return find_stimuli(recording, options.target, options.nontarget, options.events, options.marker_delay_ms)


def measure_windows(
    signals: Signals,
    stimuli: Stimuli | None,
    windows: Sequence[Window],
    options: Options,
    earlier: Sequence[Findings] = (),
) -> Measured:
    """Measure each window and, if there are several, one more that spans them all.

    `earlier` is what the tests found in the windows of a stream that have left its buffer.
    """
    settings = options.settings
    channels = choose_erp_channels(signals, options) if stimuli else ()
    spanned = [*windows, Window(windows[0].start_s, windows[-1].end_s)] if len(windows) > 1 else windows
    pointed = options.blink_channel and find_channel(options.blink_channel, signals.names)
    unplaced = bool(pointed and standard_name(pointed) is None)
    if pointed and settings.rhythm_channels is None and not any(map(standard_name, signals.eeg)):
        settings = replace(settings, rhythm_channels=(pointed,))
    candidates = blink_candidates(signals.eeg, pointed, signals.of_kind("eog"))
    # Where rare blinks can only raise the score, a channel must prove that it would show them.
    blinks = count_blinks(signals, candidates, spanned, settings, vouched=unplaced and not options.scores_erp)
    if not stimuli:
        return Measured(signals, spanned, settings, blinks, [])
    own = blinks[: len(windows)]
    cleaned = without_artefacts(signals, eye_channels(own), settings) if settings.ica else signals
    erps = measure_erps(cleaned, channels, stimuli, windows, own, settings, earlier)
    return Measured(signals, spanned, settings, blinks, erps)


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
            f"Set lowpass_hz to under {signals.sfreq / 2:g} in the settings (--set)."
        )
    if signals.duration_s < 2:
        raise InputError(f"The recording lasts {signals.duration_s:.2g} s, too short to measure; give a longer one.")


def choose_erp_channels(signals: Signals, options: Options) -> tuple[str, ...]:
    """Return the channels that the user named, or else the usual ones."""
    if options.erp_channels is not None:
        return find_channels(options.erp_channels, signals.names)
    if channels := default_erp_channels(signals.eeg):
        return channels
    faults = survey_channels(signals)
    raise InputError(
        f"No channel has a name that is used by default; choose the ERP channels and the blink channel from: "
        f"{listing(signals.names)}.{f' These do not work: {describe_problems(faults)}.' if faults else ''}"
    )

"""The recipe: from a recording to a score for each window."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vigilfuzzy.core.channels import Channels, blink_candidates, default_erp_channels, find_channel, find_channels
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Window, lay_windows
from vigilfuzzy.errors import InputError, collecting_warnings, listing, naming, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.indicators.base import Measured
from vigilfuzzy.io.events.stimuli import Events, find_stimuli
from vigilfuzzy.io.raw.markers import Target
from vigilfuzzy.io.recordings.recording import Recording, Source, open_recording
from vigilfuzzy.measures.blinks.detect import LOWEST_RATE_HZ
from vigilfuzzy.measures.blinks.rate import count_blinks, gather_blinks
from vigilfuzzy.measures.erp.epochs import epoch_times_ms, survey_channels
from vigilfuzzy.measures.erp.ica import without_artefacts
from vigilfuzzy.measures.erp.window import measure_erps
from vigilfuzzy.measures.quality import describe_problems
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.pipeline.window_table import bad_channels, window_table
from vigilfuzzy.result.origin import Origin
from vigilfuzzy.result.result import VigilanceResult, with_origin


def estimate_vigilance(
    recording: Source,
    target: Target | None = None,
    *,
    events: Events | None = None,
    rules: PathLike | RuleBase = "samima2018",
    window_s: float = 120,
    step_s: float | None = None,
    erp_channels: str | Sequence[str] | None = None,
    blink_channel: str | None = None,
    marker_delay_ms: float = 0,
    indicators: str | Sequence[str] = (),
    settings: Settings | None = None,
    sfreq: float | None = None,
    units: str | None = None,
) -> VigilanceResult:
    """Score a recording's vigilance from 0 to 10, window by window.

    Parameters
    ----------
    recording : path or mne.io.Raw
        Any file that `read_recording` reads. A Raw is never modified.
    target : str, int or several, optional
        The targets' marker. `"1"`, `1` and `"Stimulus/S  1"` all name code 1. By default, a marker named
        "target".
    events : array, DataFrame, Alignment or path, optional
        In place of markers: the targets' onsets in seconds from the first sample, or a trial log. A log on
        another clock is aligned as by `align_trials`, or refused.
    rules : str, path or RuleBase
        A bundled rule base's name, or your own.
    window_s, step_s : float
        The windows' length, and the time between their starts (by default, their length). A last, shorter
        window is kept.
    erp_channels : str or several, optional
        By default the paper's pairs that are present, else the midline, else TP9 and TP10.
    blink_channel : str, optional
        By default AF3, else the nearest working frontal channel.
    marker_delay_ms : float
        Added to every marker's time.
    indicators : str or several
        Further columns, such as "spindles". Those that the rules read are measured in any case.
    settings : Settings, optional
        Filters and thresholds. `Settings.published()` is the paper's recipe as written.
    sfreq, units : optional
        As for `read_recording`.

    Returns
    -------
    VigilanceResult
        A window that cannot be measured has no score, and its `status` and `reason` say why.

    Raises
    ------
    VigilfuzzyError
        For bad input. The message names the file, the cause and the mend.
    """
    arguments = dict(locals())
    result = estimate_source(arguments.pop("recording"), Options.of(arguments))
    for note in result.origin.notes:
        warn(f"{result.origin.source}: {note}".removeprefix(": "))
    return result


def estimate_source(source: Source, options: Options) -> VigilanceResult:
    """Open and score a recording. Its warnings are kept in the result, not issued."""
    with collecting_warnings() as notes:
        result = estimate_recording(open_recording(source, options.sfreq, options.units), options)
    return with_origin(result, notes=tuple(notes))


def estimate_recording(recording: Recording, options: Options, windows: list[Window] | None = None) -> VigilanceResult:
    """Score an open recording, in the given windows or in all."""
    signals, settings = recording.signals, options.settings
    windows = windows or lay_windows(signals.duration_s, options.window_s, options.step_s)
    with naming(recording.source):
        _check_rate(signals, settings)
        stimuli = None
        if options.measures_erp:
            stimuli = find_stimuli(recording, options.target, options.events, options.marker_delay_ms)
        channels = _erp_channels(signals, options) if stimuli else ()
        first_choice = options.blink_channel and find_channel(options.blink_channel, signals.names)
        candidates = blink_candidates(signals.eeg, first_choice, signals.of_kind("eog"))
        blinks = count_blinks(signals, candidates, windows, settings)
        eye_channels = tuple(dict.fromkeys(window.channel for window in blinks if window.channel))
        cleaned = without_artefacts(signals, eye_channels, settings) if settings.ica and stimuli else signals
        erps = measure_erps(cleaned, channels, stimuli, windows, blinks, settings) if stimuli else []
        measured = Measured(signals, windows, settings, blinks, erps)
        table = window_table(measured, options)
    bad = {name: problem for place in range(len(windows)) for name, problem in bad_channels(measured, place).items()}
    origin = Origin(
        source=recording.source,
        duration_s=signals.duration_s,
        sfreq=signals.sfreq,
        simulated=recording.simulated,
        target=stimuli.target_label if stimuli else "",
        nontarget=stimuli.other_label if stimuli else "",
        window_s=float(options.window_s),
        step_s=float(options.step_s or options.window_s),
        marker_delay_ms=float(options.marker_delay_ms),
        indicators={name: INDICATORS[name].method for name in options.indicators},
    )
    used = Channels(channels, eye_channels, bad)
    return VigilanceResult(table, gather_blinks(blinks), _waveforms(measured), used, settings, options.rules, origin)


def _check_rate(signals: Signals, settings: Settings) -> None:
    if signals.sfreq <= max(2 * settings.lowpass_hz, LOWEST_RATE_HZ):
        raise InputError(
            f"The sampling rate is {signals.sfreq:g} Hz, too low for a band up to {settings.lowpass_hz:g} Hz. "
            "Record at 128 Hz or more, or lower lowpass_hz in the settings."
        )
    if signals.duration_s < 2:
        raise InputError(f"The recording lasts {signals.duration_s:.2g} s, too short to measure; give a longer one.")


def _erp_channels(signals: Signals, options: Options) -> tuple[str, ...]:
    if options.erp_channels is not None:
        return find_channels(options.erp_channels, signals.names)
    if channels := default_erp_channels(signals.eeg):
        return channels
    faults = survey_channels(signals)
    raise InputError(
        f"No channel has a name that is used by default; choose the ERP channels and the blink channel from: "
        f"{listing(signals.names)}.{f' These do not work: {describe_problems(faults)}.' if faults else ''}"
    )


def _waveforms(measured: Measured) -> pd.DataFrame:
    times_ms = epoch_times_ms(measured.signals.sfreq, measured.settings)
    shown = {place: erp for place, erp in enumerate(measured.erps) if erp.target_uv is not None}
    waves = np.full((2, len(shown), len(times_ms)), np.nan)
    for row, erp in enumerate(shown.values()):
        waves[0, row], waves[1, row] = erp.target_uv, np.nan if erp.nontarget_uv is None else erp.nontarget_uv
    places = np.repeat(np.array(list(shown), dtype=np.int64), len(times_ms))
    columns = {"window": places, "time_ms": np.tile(times_ms, len(shown))}
    return pd.DataFrame({**columns, "target_uv": waves[0].ravel(), "nontarget_uv": waves[1].ravel()})

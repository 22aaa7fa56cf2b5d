"""The pipeline: from a recording to a score for each window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from vigilfuzzy.core.channels import Channels
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window, lay_windows
from vigilfuzzy.errors import collecting_warnings, naming, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.indicators.base import Measured
from vigilfuzzy.io.events.blocks import Block, Blocks, find_blocks
from vigilfuzzy.io.events.stimuli import Events
from vigilfuzzy.io.logs.trials import ColumnMap
from vigilfuzzy.io.raw.markers import Target
from vigilfuzzy.io.raw.montage import ChannelNames
from vigilfuzzy.io.recordings.recording import Recording, Source
from vigilfuzzy.measures.baseline import FittedPeriod, find_periods
from vigilfuzzy.measures.blink_rate import gather_blinks
from vigilfuzzy.pipeline.calibrate import AlertPeriod, calibration_from
from vigilfuzzy.pipeline.measure import choose_erp_channels, eye_channels, measure_windows, stimuli_of
from vigilfuzzy.pipeline.option_files import plain_options
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.pipeline.trial_table import trial_table
from vigilfuzzy.pipeline.window_table import bad_channels, table_row, window_table
from vigilfuzzy.result.calibration import Calibration
from vigilfuzzy.result.result import VigilanceResult, with_origin
from vigilfuzzy.result.scores import Origin
from vigilfuzzy.result.summary import coverage_warning
from vigilfuzzy.tracking.observations import window_evidence
from vigilfuzzy.tracking.track import WINDOW_S, track_and_changes

# A task that starts later than this has its calibration period counted from its first target.
_LATE_START_S = 60.0


def estimate_vigilance(
    recording: Source,
    target: Target | None = None,
    *,
    nontarget: Target | None = None,
    events: Events | None = None,
    columns: ColumnMap | None = None,
    rules: PathLike | RuleBase = "samima2018",
    calibration: Calibration | PathLike | None = None,
    blocks: Blocks | None = None,
    window_s: float = 120,
    step_s: float | None = None,
    erp_channels: str | Sequence[str] | None = None,
    blink_channel: str | None = None,
    marker_delay_ms: float = 0,
    indicators: str | Sequence[str] = (),
    settings: Settings | Mapping[str, Any] | None = None,
    sfreq: float | None = None,
    units: str | None = None,
    channels: ChannelNames | None = None,
) -> VigilanceResult:
    """Score a recording's vigilance from 0 to 10, window by window.

    Parameters
    ----------
    recording : path, mne.io.Raw, array or DataFrame
        Any file that `read_recording` reads. A Raw is never modified. An array or a DataFrame holds µV, and needs
        `sfreq`; an array also needs `channels`.
    target : str, int or several, optional
        The targets' marker. `"1"`, `1` and `"Stimulus/S  1"` all name code 1. By default, a marker named
        "target".
    nontarget : str, int or several, optional
        The markers that the target ERP must differ from. By default these are all the other stimuli, without key
        presses and block markers; an empty list means none.
    events : array, DataFrame, Alignment or path, optional
        In place of markers: the targets' onsets in seconds from the first sample, MNE's array of events with a
        `target` code, or a trial log. A log on another clock is aligned as by `align_trials`, or refused.
    columns : mapping, optional
        As for `read_trials`, for a log given as `events`.
    rules : str, path or RuleBase
        A bundled rule base's name, or your own. "personal" and "drowsiness" score against the person's own alert
        baseline; "drowsiness" and "passive" need no markers.
    calibration : Calibration or path, optional
        That alert baseline, from `calibrate`. Without one, rules that need it take the recording's own
        `Settings.baseline_s`, the first five minutes. Trials of that period are scored by cross-validation.
    blocks : str, several, DataFrame or path, optional
        Lay the windows inside named segments, and add the column `block`. Give the names of annotations with a
        length or of markers that hold until the next, or a table of `start_s`, `end_s` and `block`.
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
    settings : Settings or dict, optional
        Filters and thresholds. `Settings.published()` is the paper's pipeline as written.
    sfreq, units, channels : optional
        As for `read_recording`.

    Returns
    -------
    VigilanceResult
        A window that cannot be measured has no score, and its `status` and `reason` say why.

    Warns
    -----
    VigilfuzzyWarning
        If there is a mean score, but under half of the time could be scored.

    Raises
    ------
    VigilfuzzyError
        For bad input. The message names the file, the cause and the fix.
    """
    arguments = dict(locals())
    result = estimate_source(arguments.pop("recording"), Options.of(arguments))
    for note in filter(None, (*result.origin.notes, coverage_warning(result))):
        warn(f"{result.origin.source}: {note}".removeprefix(": "))
    return result


def estimate_source(source: Source, options: Options) -> VigilanceResult:
    """Open and score a recording. Its warnings are kept in the result, not issued."""
    with collecting_warnings() as notes:
        result = estimate_recording(options.open(source), options)
    # A file can be opened again by its name. For anything else, `plot` needs the object itself.
    return replace(with_origin(result, notes=tuple(notes)), _in_memory=None if result.origin.source else source)


def estimate_recording(recording: Recording, options: Options) -> VigilanceResult:
    """Score an open recording."""
    signals = recording.signals
    with naming(recording.source):
        whole = Block(0.0, signals.duration_s, "")
        blocks = [whole] if options.blocks is None else find_blocks(recording, options.blocks)
        windows, block_names = _lay_out(blocks, options.window_s, options.step_s)
        stimuli = stimuli_of(recording, options)
        own_baseline = options.lacks_baseline
        if own_baseline:
            alert = AlertPeriod(recording, stimuli, *_own_baseline_s(stimuli, options.settings))
            options = replace(options, calibration=calibration_from([alert], options))
        own, is_same = _fitted_periods(signals, options.calibration, is_own=own_baseline)
        measured = measure_windows(signals, stimuli, windows, options, own=own)
        columns = window_table(measured, options)
        over_time = {}
        if options.calibration and options.is_tracked:
            # The track is the same whatever windows the user chose for the table.
            usual, shown, rows = _lay_out(blocks, WINDOW_S)[0], measured, columns
            if usual != windows:
                shown = measure_windows(signals, stimuli, usual, options, own=own)
                rows = window_table(shown, options)
            evidence = [window_evidence(shown, place, table_row(rows, place)) for place in range(len(usual))]
            over_time = track_and_changes(
                evidence, _runs(recording, blocks), options.rules, options.calibration.baseline
            )
    table = pd.DataFrame(columns | {"level": pd.Series(columns["level"], dtype=object)})
    if options.blocks is not None:
        table.insert(2, "block", [*block_names, ""][: len(table)])
    # Of several windows, the last row is that of them all together.
    places, pooled = range(len(windows)), table.iloc[-1].rename("pooled")
    blinks = measured.blinks[: len(windows)]
    used = Channels(
        erp=choose_erp_channels(signals, options) if stimuli else (),
        blink=eye_channels(blinks),
        bad={name: problem for place in places for name, problem in bad_channels(measured, place).items()},
    )
    period_s = _span_s(own, signals.duration_s) if own and is_same else None
    origin = replace(
        _origin(recording, stimuli, measured, options), own_baseline=own_baseline, calibration_period_s=period_s
    )
    waveforms = _waveforms(measured, places)
    table = table.iloc[: len(windows)].copy()
    return VigilanceResult(
        table,
        gather_blinks(blinks),
        waveforms,
        used,
        options.settings,
        options.rules,
        origin,
        pooled,
        options.calibration,
        trials=trial_table(measured, stimuli, len(windows), options),
        **over_time,
    )


def _lay_out(blocks: Sequence[Block], window_s: float, step_s: float | None = None) -> tuple[list[Window], list[str]]:
    """Return the windows, and the block that each lies in."""
    windows, names = [], []
    for block in blocks:
        inside = lay_windows(block.end_s - block.start_s, window_s, step_s)
        windows += [Window(block.start_s + each.start_s, block.start_s + each.end_s) for each in inside]
        names += [block.name] * len(inside)
    return windows, names


def _runs(recording: Recording, blocks: Sequence[Block]) -> list[Window]:
    """Return the continuous periods: the blocks, split where two runs were joined."""
    joins_s = sorted({span.start / recording.signals.sfreq for span in recording.bad_spans if span.is_join})
    inside = ([at_s for at_s in joins_s if block.start_s < at_s < block.end_s] for block in blocks)
    edges_s = ([block.start_s, *own, block.end_s] for block, own in zip(blocks, inside, strict=True))
    return [Window(*pair) for own in edges_s for pair in pairwise(own)]


def _own_baseline_s(stimuli: Stimuli | None, settings: Settings) -> tuple[float, float]:
    """Return the period that the user chose, or else the first minutes of a task that starts late."""
    start_s, end_s = settings.baseline_s
    if stimuli and not settings.baseline_is_given and stimuli.targets_s[0] > _LATE_START_S:
        late_s = float(np.floor(stimuli.targets_s[0] - 1))
        return start_s + late_s, end_s + late_s
    return start_s, end_s


def _fitted_periods(
    signals: Signals, calibration: Calibration | None, *, is_own: bool
) -> tuple[Sequence[FittedPeriod], bool]:
    """Return the parts of this recording that the calibration was fitted to, as `find_periods` does."""
    if calibration is None:
        return (), False
    periods = (calibration.baseline.response or calibration.baseline).periods
    return (periods[:1], True) if is_own else find_periods(signals, periods)


def _span_s(periods: Sequence[FittedPeriod], duration_s: float) -> tuple[float, float]:
    """Return the part of the recording from the start of the first period to the end of the last."""
    return max(0.0, min(each.start_s for each in periods)), min(duration_s, max(each.end_s for each in periods))


def _origin(recording: Recording, stimuli: Stimuli | None, measured: Measured, options: Options) -> Origin:
    responses = measured.responses if options.uses_discriminant else ()
    return Origin(
        source=recording.source,
        duration_s=recording.signals.duration_s,
        sfreq=recording.signals.sfreq,
        simulated=recording.simulated,
        target=stimuli.target_label if stimuli else "",
        nontarget=stimuli.other_label if stimuli else "",
        inverted=any(erp.inverted for erp in measured.erps),
        window_s=float(options.window_s),
        step_s=float(options.step_s or options.window_s),
        marker_delay_ms=float(options.marker_delay_ms),
        options=plain_options(options),
        asked_columns=[column for name in options.asked_indicators for column in INDICATORS[name].columns],
        erp_channels=[list(each.channels) for each in responses or measured.erps],
        spectrum_channels=list(dict.fromkeys(name for each in measured.slowings.values() for name in each.channels)),
        ica_components=dict(measured.ica_components),
        epoch_shifts_ms=[each.shift_ms for each in responses],
        indicators={name: INDICATORS[name].method for name in options.indicators},
    )


def _waveforms(measured: Measured, places: range) -> pd.DataFrame:
    times_ms = measured.erps[0].times_ms if measured.erps else np.zeros(0)
    shown = {place: erp for place, erp in zip(places, measured.erps, strict=False) if erp.target_uv is not None}
    waves = np.full((2, len(shown), len(times_ms)), np.nan)
    for row, erp in enumerate(shown.values()):
        waves[0, row], waves[1, row] = erp.target_uv, np.nan if erp.nontarget_uv is None else erp.nontarget_uv
    numbers = np.repeat(np.array(list(shown), dtype=np.int64), len(times_ms))
    columns = {"window": numbers, "time_ms": np.tile(times_ms, len(shown))}
    return pd.DataFrame({**columns, "target_uv": waves[0].ravel(), "nontarget_uv": waves[1].ravel()})

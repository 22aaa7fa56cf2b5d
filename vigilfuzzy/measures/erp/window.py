"""Measure one window's response to the targets, and decide whether it can be believed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, within
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.core.status import SCORED, Status
from vigilfuzzy.measures.blinks.rate import WindowBlinks
from vigilfuzzy.measures.erp.epochs import Epochs, epoch_times_ms, filter_piece
from vigilfuzzy.measures.erp.evidence import beyond_chance, resampled_averages
from vigilfuzzy.measures.erp.peaks import PEAK_COLUMNS, find_components, without_bias
from vigilfuzzy.measures.erp.verdict import judge
from vigilfuzzy.measures.quality import MOSTLY, describe_problems

ERP_COLUMNS = ("n_targets", "n_kept", *PEAK_COLUMNS, "p300_sme_uv", "erp_p")

# Markers closer than this cut the same noise twice, which the test would take for two trials that agree.
_DISTINCT_S = 0.1


@dataclass(frozen=True)
class WindowErp:
    """One window's ERP. `peaks` holds `PEAK_COLUMNS`, and `draws` the same for each bootstrap sample."""

    n_targets: int
    status: Status
    reason: str = ""
    bad_channels: dict[str, str] = field(default_factory=dict)
    n_kept: int = 0
    p: float = np.nan
    target_uv: Floats | None = None
    nontarget_uv: Floats | None = None
    peaks: Floats | None = None
    draws: Floats | None = None

    def row(self) -> dict[str, float]:
        """Return the window table's ERP columns."""
        row = dict.fromkeys(ERP_COLUMNS, np.nan) | {"n_targets": self.n_targets, "n_kept": self.n_kept}
        if self.peaks is not None and self.draws is not None:
            row |= dict(zip(PEAK_COLUMNS, self.peaks, strict=True))
            heights = self.draws[PEAK_COLUMNS.index("p300_amplitude_uv")]
            if self.n_kept > 1 and np.isfinite(row["p300_amplitude_uv"]) and np.isfinite(heights).sum() > 1:
                row["p300_sme_uv"] = float(np.nanstd(heights, ddof=1))
        return row | {"erp_p": self.p}


def measure_erps(
    signals: Signals,
    channels: Sequence[str],
    stimuli: Stimuli,
    windows: Sequence[Window],
    blinks: Sequence[WindowBlinks],
    settings: Settings,
) -> list[WindowErp]:
    """Measure every window. A pass that the number of windows alone explains is withdrawn."""
    erps = [_measure(signals, channels, stimuli, *pair, settings) for pair in zip(windows, blinks, strict=True)]
    if not settings.safeguards or beyond_chance(np.array([erp.p for erp in erps]), settings.alpha):
        return erps
    reason = "its response is no more than chance gives among this many windows"
    return [
        replace(erp, status=Status.NOISY, reason=reason, peaks=None, draws=None) if erp.status == Status.OK else erp
        for erp in erps
    ]


def _measure(
    signals: Signals,
    channels: Sequence[str],
    stimuli: Stimuli,
    window: Window,
    blinks: WindowBlinks,
    settings: Settings,
) -> WindowErp:
    onsets = stimuli.targets_s[within(stimuli.targets_s, window.start_s, window.end_s)]
    names = list(dict.fromkeys([*channels, blinks.channel or channels[0]]))
    spoilt = [signals.marked_blinks, *([blinks.spans] if settings.safeguards and not settings.ica else [])]
    piece = filter_piece(signals, names, window, np.concatenate(spoilt), settings)
    epochs = piece.epochs(onsets[np.diff(onsets, prepend=-np.inf) >= _DISTINCT_S], settings)
    bad = _bad_channels(channels, piece.problems, epochs, settings)
    used = [place for place, name in enumerate(channels) if name not in bad]
    if not used:
        return WindowErp(len(onsets), Status.BAD_SIGNAL, f"no ERP channel works ({describe_problems(bad)})", bad)
    kept = _clean(epochs, used, settings)
    if kept.sum() < settings.min_trials:
        return WindowErp(len(onsets), *_too_few(len(onsets), epochs, used, settings), bad, int(kept.sum()))
    data, times_ms = epochs.data[:, kept], epoch_times_ms(signals.sfreq, settings)
    eye = data[names.index(blinks.channel)].mean(axis=0) if blinks.channel else None
    status, reason, p = judge(data[used], [names[place] for place in used], eye, times_ms, settings)
    waves = data[used].mean(axis=0)
    others = piece.epochs(stimuli.others_s[within(stimuli.others_s, window.start_s, window.end_s)], settings)
    other_waves = others.data[used].mean(axis=0)[_clean(others, used, settings)]
    average, other_average = waves.mean(axis=0), other_waves.mean(axis=0) if len(other_waves) else None
    erp = WindowErp(len(onsets), status, reason, bad, len(waves), p, average, other_average)
    if status not in SCORED:
        return erp
    found = find_components(np.vstack([average, resampled_averages(waves, settings)]), times_ms, settings)
    # A window without a response has no peaks, but its interval shows what the noise could be hiding.
    return replace(
        erp, peaks=found[:, 0] if status == Status.OK else None, draws=without_bias(found[:, 0], found[:, 1:])
    )


def _too_large(epochs: Epochs, settings: Settings) -> Bools:
    return np.asarray(np.ptp(epochs.data, axis=2) > (settings.reject_uv or np.inf))


def _intact(epochs: Epochs, used: list[int]) -> Bools:
    return np.asarray(~(epochs.broken[used].any(axis=0) | epochs.blinked))


def _clean(epochs: Epochs, used: list[int], settings: Settings) -> Bools:
    return _intact(epochs, used) & ~_too_large(epochs, settings)[used].any(axis=0)


def _bad_channels(channels: Sequence[str], problems: list[str], epochs: Epochs, settings: Settings) -> dict[str, str]:
    """Name the faulty channels, and those that would cost most of the trials that another channel keeps."""
    bad = {name: problem for name, problem in zip(channels, problems, strict=False) if problem}
    sound = [place for place, name in enumerate(channels) if name not in bad]
    if settings.safeguards and sound:
        kept = (~(epochs.broken | _too_large(epochs, settings) | epochs.blinked)).sum(axis=1)
        if (best := kept[sound].max()) >= settings.min_trials:
            bad |= {channels[place]: "noisy" for place in sound if kept[place] < MOSTLY * best}
    return bad


def _too_few(n_targets: int, epochs: Epochs, used: list[int], settings: Settings) -> tuple[Status, str]:
    needed = f"{settings.min_trials} clean trials are needed"
    if n_targets < settings.min_trials:
        return Status.FEW_TRIALS, f"too few targets; {needed}"
    if _intact(epochs, used).sum() >= settings.min_trials:
        return Status.NOISY, f"nearly every trial swings by over {settings.reject_uv:g} µV; {needed}"
    if epochs.blinked.sum() > epochs.broken[used].any(axis=0).sum():
        return Status.FEW_TRIALS, f"too many targets coincide with a blink; {needed}"
    return Status.FEW_TRIALS, f"too many targets fall on a gap or a stretch marked as bad; {needed}"

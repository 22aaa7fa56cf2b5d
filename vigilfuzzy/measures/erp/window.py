"""Measure each window's response to the targets, and that of all windows together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vigilfuzzy.core.arrays import Floats, within
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.core.status import SCORED, Status
from vigilfuzzy.measures.blinks.rate import WindowBlinks
from vigilfuzzy.measures.erp.evidence import resampled_averages
from vigilfuzzy.measures.erp.findings import Findings, examine
from vigilfuzzy.measures.erp.peaks import PEAK_COLUMNS, find_components, without_bias
from vigilfuzzy.measures.erp.profile import search_ms
from vigilfuzzy.measures.erp.trials import WindowTrials, for_pooling, gather_trials, pool
from vigilfuzzy.measures.erp.verdict import Shown, is_upside_down, judge, what_was_shown

ERP_COLUMNS = ("n_targets", "n_kept", *PEAK_COLUMNS, "p300_sme_uv", "erp_p")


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
    times_ms: Floats = field(default_factory=lambda: np.zeros(0))
    findings: Findings | None = None
    turned: bool = False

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
    earlier: Sequence[Findings] = (),
) -> list[WindowErp]:
    """Measure every window and, if there are several, lastly their trials together.

    Each is judged in the light of them all, and of the `earlier` windows of a stream.
    """
    examined, parts, from_s = [], [], 0.0
    for window, counted in zip(windows, blinks, strict=True):
        trials = gather_trials(signals, channels, stimuli, window, counted, settings)
        examined.append(_examined(trials, settings))
        parts.append(for_pooling(trials, from_s))
        from_s = window.end_s
    if len(windows) > 1:
        n_targets = int(np.any([within(stimuli.targets_s, each.start_s, each.end_s) for each in windows], axis=0).sum())
        examined.append(_examined(pool(parts, n_targets, settings), settings))
    found = [*earlier, *(erp.findings for erp, _ in examined[: len(windows)] if erp.findings)]
    pooled = examined[-1][0].findings if len(windows) > 1 else None
    turn = is_upside_down([pooled] if pooled else found, settings)
    shown = what_was_shown([_facing(each, turn) for each in found], pooled and _facing(pooled, turn), settings)
    erps = [_judged(erp, waves, turn, shown, settings) for erp, waves in examined]
    return [_noting_weak_test(erp) for erp in erps] if stimuli.other_label and settings.safeguards else erps


def _facing(found: Findings, turn: bool) -> Findings:
    return found.turned if turn and found.turned else found


def _noting_weak_test(erp: WindowErp) -> WindowErp:
    if erp.status != Status.OK or (erp.findings and erp.findings.n_compared):
        return erp
    return replace(
        erp, reason="; ".join(filter(None, [erp.reason, "too few non-targets, so the test is the weaker one"]))
    )


def _examined(trials: WindowTrials, settings: Settings) -> tuple[WindowErp, Floats]:
    """Return what can be said of a window alone, and its targets' waves. The other trials need not be kept."""
    waves = trials.targets.waves
    if trials.failure:
        return WindowErp(trials.n_targets, *trials.failure, trials.bad_channels, len(waves)), waves
    found = examine(trials, settings)
    averages = waves.mean(axis=0), trials.others.waves.mean(axis=0) if len(trials.others) else None
    erp = WindowErp(trials.n_targets, Status.OK, "", trials.bad_channels, len(waves), found.p, *averages)
    return replace(erp, times_ms=trials.times_ms, findings=found), waves


def _judged(erp: WindowErp, waves: Floats, turn: bool, shown: Shown, settings: Settings) -> WindowErp:
    if erp.findings is None:
        return erp
    if not settings.safeguards:
        peaks, draws = _peaks(waves, erp.times_ms, settings.p300_window_ms, settings)
        return replace(erp, peaks=peaks, draws=draws)
    verdict = judge(_facing(erp.findings, turn), shown, settings)
    if turn and erp.findings.turned and erp.target_uv is not None and erp.nontarget_uv is not None:
        erp, waves = replace(erp, target_uv=-erp.target_uv, nontarget_uv=-erp.nontarget_uv, turned=True), -waves
    erp = replace(erp, status=verdict.status, reason=verdict.reason)
    if verdict.status not in SCORED:
        return erp
    peaks, draws = _peaks(waves, erp.times_ms, search_ms(verdict.place, settings), settings)
    if verdict.status == Status.NO_ERP:
        # A lapse has no peaks, but its interval shows the P300 that the noise could be hiding.
        draws[np.repeat([True, False], 2)] = np.nan
        return replace(erp, draws=draws)
    absent = np.repeat([not verdict.n100, not verdict.p300], 2)
    peaks[absent] = draws[absent] = np.nan
    if np.isnan(peaks).all():
        return replace(erp, status=Status.NOISY, reason="the response has no peak where an N100 or a P300 is sought")
    return replace(erp, peaks=peaks, draws=draws)


def _peaks(waves: Floats, times_ms: Floats, p300_ms: tuple[float, float], settings: Settings) -> tuple[Floats, Floats]:
    averages = np.vstack([waves.mean(axis=0), resampled_averages(waves, settings)])
    found = find_components(averages, times_ms, settings.n100_window_ms, p300_ms)
    return found[:, 0], without_bias(found[:, 0], found[:, 1:])

"""The size of a P300-shaped wave at each latency: where a response lies, and how large a one the noise could hide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from vigilfuzzy.core.arrays import Floats, within
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.measures.erp.evidence import bumps, detrended

_SPREAD_MS = 60.0
_STEP_MS = 15.0
_CONFIDENCE = 0.99
# A wave before about 280 ms is more likely the sensory P2, so it wins only if it is much the larger.
_EARLY_MS, _EARLY_WEIGHT = (250.0, 310.0), 0.4
# How far a window's P300 may stray from the recording's, and its highest point from the middle of the wave.
_DRIFT_MS, _REACH_MS = 100.0, 70.0
_USUAL_MS, _CLEARLY = (300.0, 450.0), 1.25


@dataclass(frozen=True)
class Profile:
    """The mean height at each of `latencies_ms`, its standard error, and the number of targets behind it."""

    heights_uv: Floats
    errors_uv: Floats
    n_trials: int

    @property
    def ceiling_uv(self) -> float:
        """The largest P300 that the trials allow. A larger one would look this small one time in a hundred."""
        margins_uv = special.stdtrit(self.n_trials - 1, _CONFIDENCE) * self.errors_uv
        return float(np.max(self.heights_uv + margins_uv))

    def less(self, other: "Profile") -> "Profile":
        """Return the profile of the difference from other trials."""
        return Profile(self.heights_uv - other.heights_uv, np.hypot(self.errors_uv, other.errors_uv), self.n_trials)


def latencies_ms(settings: Settings) -> Floats:
    """Return the latencies at which a profile is taken."""
    return np.arange(*settings.p300_window_ms, _STEP_MS)


def profile_of(waves: Floats, times_ms: Floats, settings: Settings) -> Profile:
    """Fit the wave to each of trials × times, at each latency."""
    shapes = detrended(bumps(times_ms, latencies_ms(settings), _SPREAD_MS), times_ms)
    heights = waves @ shapes.T / np.sum(shapes**2, axis=1)
    spreads = heights.std(axis=0, ddof=1) if len(waves) > 1 else np.full(len(shapes), np.nan)
    return Profile(heights.mean(axis=0), spreads / np.sqrt(len(waves)), len(waves))


def tops_uv(wave: Floats, times_ms: Floats, settings: Settings) -> Floats:
    """Return a waveform's highest value within reach of each latency."""
    near = np.abs(times_ms - latencies_ms(settings)[:, np.newaxis]) <= _REACH_MS
    return np.asarray(np.where(near, wave, -np.inf).max(axis=1))


def together(profiles: Sequence[Profile]) -> Profile:
    """Return the profile of several sets of trials."""
    counts = np.array([each.n_trials for each in profiles])
    shares = counts / counts.sum()
    heights_uv, errors_uv = np.array([(each.heights_uv, each.errors_uv) for each in profiles]).transpose(1, 2, 0)
    return Profile(heights_uv @ shares, np.sqrt(errors_uv**2 @ shares**2), int(counts.sum()))


def points_down(contrast: Profile, settings: Settings) -> bool:
    """Tell whether the wave at a P300's usual time is clearly negative."""
    heights_uv = contrast.heights_uv[within(latencies_ms(settings), *_USUAL_MS)]
    return bool(-heights_uv.min(initial=0) > _CLEARLY * heights_uv.max(initial=0))


def p300_place(heights_uv: Floats, settings: Settings, usual: int | None = None) -> int:
    """Return the place of the P300 among the latencies, favouring those near the recording's `usual` place."""
    at_ms = latencies_ms(settings)
    weights = np.interp(at_ms, _EARLY_MS, (_EARLY_WEIGHT, 1))
    if usual is not None:
        weights *= bumps(at_ms, at_ms[[usual]], _DRIFT_MS)[0]
    return int(np.argmax(heights_uv * weights))


def search_ms(place: int, settings: Settings) -> tuple[float, float]:
    """Return where to seek the peak of a wave whose middle is at this place."""
    middle_ms, (first_ms, last_ms) = latencies_ms(settings)[place], settings.p300_window_ms
    return max(first_ms, middle_ms - _REACH_MS), min(last_ms, middle_ms + _REACH_MS)

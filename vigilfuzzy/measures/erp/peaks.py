"""Find the N100 and the P300 in averaged waveforms."""

import numpy as np

from vigilfuzzy.core.arrays import Floats

PEAK_COLUMNS = ("n100_amplitude_uv", "n100_latency_ms", "p300_amplitude_uv", "p300_latency_ms")


def find_components(
    waves: Floats, times_ms: Floats, n100_ms: tuple[float, float], p300_ms: tuple[float, float]
) -> Floats:
    """Return `PEAK_COLUMNS` × waveforms, with NaN for a component that has no peak."""
    depth, at_ms = highest_peak(-waves, times_ms, n100_ms)
    return np.array([-depth, at_ms, *highest_peak(waves, times_ms, p300_ms)])


def without_bias(peaks: Floats, draws: Floats) -> Floats:
    """Centre bootstrap samples of `PEAK_COLUMNS` on the amplitudes that a noiseless average would have.

    The highest point of a noisy average is too high. Resampling adds the same noise again, so the samples
    overshoot the measured peak by about as much as that overshoots the truth.
    """
    centred = draws.copy()
    for place, name in enumerate(PEAK_COLUMNS):
        excess = draws[place] - peaks[place]
        if name.endswith("_uv") and (measured := ~np.isnan(excess)).any():
            centred[place] -= 2 * excess[measured].mean()
    return centred


def highest_peak(waves: Floats, times_ms: Floats, window_ms: tuple[float, float]) -> tuple[Floats, Floats]:
    """Return the height and time of each waveform's highest local maximum inside the window.

    A waveform that is still rising at the window's edge has no peak there. A parabola through the top
    three samples places the peak between samples.
    """
    step_ms = times_ms[1] - times_ms[0]
    near = (times_ms > window_ms[0] - 2 * step_ms) & (times_ms < window_ms[1] + 2 * step_ms)
    waves, times_ms = waves[:, near], times_ms[near]
    rise, fall = waves[:, 1:-1] - waves[:, :-2], waves[:, 1:-1] - waves[:, 2:]
    rows, places = np.nonzero((rise > 0) & (fall >= 0))
    rise, fall = rise[rows, places], fall[rows, places]
    shift = (rise - fall) / (rise + fall) / 2
    latencies = times_ms[places + 1] + shift * step_ms
    heights = waves[rows, places + 1] + shift * (rise - fall) / 4
    heights[(latencies <= window_ms[0]) | (latencies >= window_ms[1])] = np.nan
    best, best_ms = np.full((2, len(waves)), np.nan)
    np.fmax.at(best, rows, heights)
    winners = heights == best[rows]
    best_ms[rows[winners]] = latencies[winners]
    return best, best_ms

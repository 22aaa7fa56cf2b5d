"""Remove eye and muscle components by infomax ICA, as the published pipeline does."""

import inspect
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals
from vigilfuzzy.measures.blinks import detect_blinks
from vigilfuzzy.measures.preprocessing import MOSTLY, band_filter, close_gaps, read_masked

# ICA is fitted to this much signal at most and at least. Drift would mislead it, and a higher rate only slows it.
_FIT_S, _SHORTEST_FIT_S, _FIT_HIGHPASS_HZ, _FIT_RATE_HZ = 600.0, 10.0, 1.0, 64
# Ten minutes cannot separate many more components than this.
_MOST_COMPONENTS = 20
# The paper does not say how it chose components. We remove those that correlate this well with the blinks,
_EYE_CORRELATION = 0.5
# and those with this many times as much power in the first band as in the second.
_MUSCLE_RATIO, _MUSCLE_HZ, _BRAIN_HZ = 1.5, (20.0, 28.0), (4.0, 12.0)


def without_artefacts(
    signals: Signals, blink_channels: Sequence[str], settings: Settings
) -> tuple[Signals, dict[str, int]]:
    """Return the signals without their eye and muscle components, and the numbers of those and of all components.

    ICA is fitted on the first ten minutes.
    """
    names = [name for name in signals.eeg if name not in signals.marked_bad]
    stop = min(signals.n_samples, round(_FIT_S * signals.sfreq))
    data = read_masked(signals, names, 0, stop)
    live = np.isnan(data).mean(axis=1) < MOSTLY
    if live.sum() < 2 or stop < _SHORTEST_FIT_S * signals.sfreq:
        return signals, {"eye": 0, "muscle": 0, "all": 0}
    names = [name for name, is_live in zip(names, live, strict=True) if is_live]
    data = band_filter(close_gaps(data[live], signals.sfreq), signals.sfreq, _FIT_HIGHPASS_HZ, settings.lowpass_hz)
    unmixing = _unmixing(data[:, :: max(1, int(signals.sfreq // _FIT_RATE_HZ))], settings.seed)
    sources = unmixing @ data
    is_eye = np.zeros(len(sources), dtype=bool)
    if blink_channels:
        is_eye = _is_eye(sources, signals.read(blink_channels[:1], 0, stop)[0], signals.sfreq)
    unwanted = is_eye | _is_muscle(sources, signals.sfreq)
    projection = np.eye(len(names)) - np.linalg.pinv(unmixing)[:, unwanted] @ unmixing[unwanted]

    def fetch(wanted: Sequence[str], start: int, stop: int) -> Floats:
        cleaned = dict(zip(names, projection @ signals.fetch(names, start, stop), strict=True))
        return np.array(
            [cleaned[name] if name in cleaned else signals.fetch([name], start, stop)[0] for name in wanted]
        )

    counts = {"eye": int(is_eye.sum()), "muscle": int(unwanted.sum() - is_eye.sum()), "all": len(sources)}
    return replace(signals, fetch=fetch), counts


def _unmixing(data: Floats, seed: int) -> Floats:
    from mne.preprocessing import infomax

    variances, axes = np.linalg.eigh(np.cov(data))
    strong = np.flatnonzero(variances > 1e-8 * variances[-1])[-_MOST_COMPONENTS:]
    whitening: Floats = (axes[:, strong] / np.sqrt(variances[strong])).T
    if len(strong) < 2:
        return whitening
    # MNE has renamed the argument, and the same kind of generator keeps the components as they were.
    seeding = {"rng" if "rng" in inspect.signature(infomax).parameters else "random_state": np.random.RandomState(seed)}
    weights: Floats = infomax((whitening @ data).T, extended=False, verbose="error", **seeding)
    return weights @ whitening


def _is_muscle(sources: Floats, sfreq: float) -> Bools:
    """Mark the components whose power rises with frequency. The brain's falls."""
    hz, power = signal.welch(sources, sfreq, nperseg=round(sfreq))
    fast, slow = (power[:, (hz >= low) & (hz <= high)].mean(axis=1) for low, high in (_MUSCLE_HZ, _BRAIN_HZ))
    return np.asarray(fast > _MUSCLE_RATIO * slow)


def _is_eye(sources: Floats, frontal: Floats, sfreq: float) -> Bools:
    """Mark the components that follow the blinks, drawn as triangles."""
    blinks = detect_blinks(frontal, sfreq)
    if blinks.empty:
        return np.zeros(len(sources), dtype=bool)
    corners = np.column_stack([blinks["onset_s"], blinks["peak_s"], blinks["onset_s"] + blinks["duration_ms"] / 1000])
    heights = np.outer(blinks["amplitude_uv"], [0, 1, 0])
    train = np.interp(np.arange(len(frontal)) / sfreq, np.maximum.accumulate(corners.ravel()), heights.ravel())
    train = band_filter(train, sfreq, _FIT_HIGHPASS_HZ, _BRAIN_HZ[1])
    return np.asarray(np.abs(np.corrcoef(train, sources)[0, 1:]) > _EYE_CORRELATION)

"""Repeat the simulation of Simon et al. (2011), and compare closed eyes with open ones on real EEG."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import ndimage

import vigilfuzzy as vf
from benchmarks.common import data, show
from vigilfuzzy.core.settings import SPINDLE_INDEX, SPINDLE_WIDTH_HZ
from vigilfuzzy.measures.spindles import join_segments, measure_segments, with_refined_edges
from vigilfuzzy.simulate import pink_noise

NAMES = ("sensitivity %", "false positives %", "of segments 1 s from a spindle %", "mean index")
SFREQ, SLOT_S, TAPER_S = 128, 9, 0.1
PAPER_INDEX = 3.9
# The paper's noise is "1/f-like". It works with amplitude spectra, so here the amplitude falls as 1/f.
EXPONENT = 2
# This threshold, like the constants of the refined edges, was chosen on the seeds 100 to 105. The tables use 0 to 49.
STRICT_INDEX = 2.5


def simulate(snr_db: float, seed: int, count: int = 400) -> tuple[np.ndarray, np.ndarray]:
    """Return 1/f noise with spindles, and where they are. The SNR is their power over that of the local noise."""
    rng = np.random.default_rng(seed)
    signal = 10 * pink_noise(rng, 1, count * SLOT_S * SFREQ, SFREQ, EXPONENT)[0]
    truth = np.zeros(len(signal), dtype=bool)
    for slot in range(count):
        times_s = np.arange(0, rng.uniform(0.5, 3.5), 1 / SFREQ)
        start = round((slot * SLOT_S + rng.uniform(0, SLOT_S - 3.6)) * SFREQ)
        span = slice(start, start + len(times_s))
        taper = np.sin(np.pi / 2 * np.minimum(1, np.minimum(times_s, times_s[::-1]) / TAPER_S)) ** 2
        wave = np.sin(2 * np.pi * (rng.uniform(7.5, 12.5) * times_s + rng.random()))
        signal[span] += np.sqrt(2) * signal[span].std() * 10 ** (snr_db / 20) * taper * wave
        truth[span] = True
    return signal, truth


def rates(spindles: pd.DataFrame, onsets_s: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return the figures of `NAMES`, counted by segment as in the paper."""
    found = np.zeros(len(truth), dtype=bool)
    spans = [slice(round(at * SFREQ), round((at + length) * SFREQ)) for at, length in spindles.to_numpy()[:, :2]]
    for span in spans:
        found[span] = True
    starts = np.round(onsets_s * SFREQ).astype(int)
    positive, detected = (mask[starts[:, None] + np.arange(SFREQ)].mean(axis=1) >= 0.5 for mask in (truth, found))
    index = spindles["oscillation_index"][[truth[span].any() for span in spans]].mean()
    apart = ~ndimage.binary_dilation(positive, iterations=4)
    return np.array([*(100 * detected[which].mean() for which in (positive, ~positive, apart)), index])


def simulated(
    snr_db: float, thresholds: tuple[float, ...], channels: int = 50, refined: tuple[bool, ...] = (False,)
) -> list[dict[str, object]]:
    """Return the mean rates over independent channels, for each threshold and each kind of edges."""
    measured, ways = [], list(product(refined, thresholds))
    for seed in range(channels):
        signal, truth = simulate(snr_db, seed)
        segments = measure_segments(signal, SFREQ)
        for refine, threshold in ways:
            spindles = join_segments(segments, threshold, SPINDLE_WIDTH_HZ)
            spindles = with_refined_edges(spindles, signal, SFREQ) if refine else spindles
            measured.append(rates(spindles, segments.onset_s, truth))
    means = np.reshape(measured, (channels, len(ways), -1)).mean(axis=0)
    return [
        {"SNR dB": snr_db, "refined edges": refine, "threshold": at, **dict(zip(NAMES, row, strict=True))}
        for (refine, at), row in zip(ways, means, strict=True)
    ]


def spindle_time_pct(name: str, *, refined: bool = False) -> float:
    """Return the share of a real recording that O1 spends in spindles."""
    settings = vf.Settings(rhythm_channels=("O1",), spindle_refine_edges=refined)
    return vf.estimate_vigilance(data(f"alpha/{name}.edf"), rules="passive", settings=settings).windows[
        "spindle_time_pct"
    ][0]


def main() -> None:
    """Print the tables."""
    both = (False, True)
    thresholds = (SPINDLE_INDEX, STRICT_INDEX)
    show("Simulated", [row for snr_db in (-6, -3, 0) for row in simulated(snr_db, thresholds, refined=both)])
    grid_db = np.arange(-9.0, 1)
    indices = [simulated(snr_db, (SPINDLE_INDEX,), channels=2)[0]["mean index"] for snr_db in grid_db]
    matched_db = round(float(np.interp(PAPER_INDEX, indices, grid_db)), 1)
    show(f"Simulated, where the mean index is {PAPER_INDEX}", simulated(matched_db, (2.0, 2.5, 3.0, 3.5, 4.0)))
    rows = [
        {"person": who, "refined edges": refined}
        | {eyes: spindle_time_pct(f"{who}-eyes-{eyes}", refined=refined) for eyes in ("open", "closed")}
        for refined, who in product(both, ("S001", "S002"))
    ]
    show("Time in spindles on O1 (%)", rows)


if __name__ == "__main__":
    main()

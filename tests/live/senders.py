"""A simulated person, and the ways in which programs stamp and send their EEG."""

import numpy as np
import pandas as pd

P300_UV, P300_MS = 10, 350


def trials(seconds, seed=0):
    """Return a clock test's log, in seconds from the first sample."""
    onsets_s = np.arange(2.0, seconds - 2)
    target = np.random.default_rng(seed).random(len(onsets_s)) < 0.4
    return pd.DataFrame(
        {"onset_s": onsets_s, "target": target, "responded": target, "rt_ms": np.where(target, 400, np.nan)}
    )


def eeg(seconds, sfreq, n_channels, seed=0):
    """Return the samples' true times, and samples × channels in µV with an N100 and a P300 after each target."""
    times_s, log = np.arange(round(seconds * sfreq)) / sfreq, trials(seconds, seed)
    since_ms = 1000 * (times_s[:, np.newaxis] - log["onset_s"][log["target"]].to_numpy())
    waves = P300_UV * np.exp(-0.5 * ((since_ms - P300_MS) / 60) ** 2) - 4 * np.exp(-0.5 * ((since_ms - 110) / 22) ** 2)
    return times_s, waves.sum(axis=1, keepdims=True) + np.random.default_rng(seed).normal(
        0, 2, (len(times_s), n_channels)
    )


def arrivals(times_s, size, mean_delay_s=0.005, seed=0):
    """Return when each sample arrives, in packets that are each delayed, and never overtake each other."""
    packets = np.arange(len(times_s)) // size
    last_s = times_s[np.minimum((np.unique(packets) + 1) * size, len(times_s)) - 1]
    return np.maximum.accumulate(last_s + np.random.default_rng(seed).exponential(mean_delay_s, len(last_s)))[packets]


def stamped_one_by_one(times_s, size, **options):
    """Return the stamps that LSL gives to samples that are pushed singly as their packet arrives."""
    return arrivals(times_s, size, **options) + np.arange(len(times_s)) % size * 1e-5


def stamped_by_packet(times_s, size, **options):
    """Return the stamps that LSL gives to packets that are pushed whole: counted back from the last sample's."""
    before_last = size - 1 - np.arange(len(times_s)) % size
    return arrivals(times_s, size, **options) - before_last * (times_s[1] - times_s[0])


def assert_true_p300(window):
    assert abs(window["p300_amplitude_uv"] - P300_UV) < 1, window
    assert abs(window["p300_latency_ms"] - P300_MS) < 10, window

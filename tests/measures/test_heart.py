import numpy as np
import pytest

import vigilfuzzy as vf
from benchmarks.indicators import heartbeat_f1
from tests.helpers import bumps, ecg, noise
from vigilfuzzy.measures.heart import plausible, variability

BEATS_S = 1 + np.cumsum(np.random.default_rng(0).normal(0.85, 0.03, 65))


@pytest.mark.parametrize("scale", [1, -1, 1e-6])
def test_beats_are_found_in_any_unit_either_way_up(scale):
    np.testing.assert_allclose(vf.detect_heartbeats(scale * ecg(BEATS_S, 58), 250), BEATS_S, atol=0.02)


@pytest.mark.parametrize(
    "signal", [[], np.zeros(5000), np.full(5000, np.nan), noise(60, 250), np.sin(np.arange(9000) * 1.2)]
)
def test_flat_signal_noise_and_hum_have_no_beats(signal):
    assert vf.detect_heartbeats(signal, 250).size == 0


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(("record", "least"), [(100, 0.999), (105, 0.98), (108, 0.9)])
def test_f1_on_mit_bih(record, least):
    assert heartbeat_f1(record) >= least


def test_missed_and_extra_beats_are_implausible():
    assert np.flatnonzero(~plausible(np.array([0.8] * 6 + [1.6, 0.8, 0.35, 0.45, 0.82, 5, np.nan]))).tolist() == [
        6,
        8,
        9,
        11,
        12,
    ]


def test_variability_has_its_exact_values_and_skips_dropped_intervals():
    values = variability(np.arange(5.0), np.array([0.8, 0.9, np.nan, 0.7, 0.8]))
    assert values == pytest.approx({"heart_rate_bpm": 75, "sdnn_ms": 1000 * np.sqrt(0.02 / 3), "rmssd_ms": 100})


def test_lf_hf_is_the_ratio_of_the_two_rhythms_powers():
    ends_s = 0.8 * np.arange(300)
    intervals_s = 0.8 + 0.04 * np.sin(2 * np.pi * 0.1 * ends_s) + 0.02 * np.sin(2 * np.pi * 0.25 * ends_s)
    assert variability(ends_s, intervals_s)["lf_hf"] == pytest.approx(4, rel=0.05)


def test_blinks_and_beats_are_separated_from_one_channel():
    blinks_s = np.arange(3.0, 56, 4.3)
    blinks, beats_s = vf.separate_blinks_and_beats(
        ecg(BEATS_S, 58) / 4 + bumps(58 * 250, blinks_s, 300, 0.08, 250), 250
    )
    np.testing.assert_allclose(blinks["peak_s"], blinks_s, atol=0.04)
    np.testing.assert_allclose(beats_s, BEATS_S, atol=0.02)

import numpy as np
import pytest

import vigilfuzzy as vf
from vigilfuzzy.measures.erp.profile import latencies_ms, p300_place, profile_of, together

TIMES_MS = np.arange(-26, 103) * 1000 / 128
SETTINGS = vf.Settings()


def wave(at_ms, spread_ms=60):
    return np.exp(-0.5 * ((TIMES_MS - at_ms) / spread_ms) ** 2)


def trials(count, seed, uv=10.0):
    return np.random.default_rng(seed).normal(0, uv / 5, (count, 2, len(TIMES_MS))).cumsum(axis=2)


def latency_ms(waveform, usual_ms=None):
    at_ms, heights_uv = latencies_ms(SETTINGS), profile_of(waveform[np.newaxis], TIMES_MS, SETTINGS).heights_uv
    return at_ms[p300_place(heights_uv, SETTINGS, usual_ms and np.searchsorted(at_ms, usual_ms))]


def test_a_waves_height_is_recovered_on_any_slope():
    profile = profile_of(np.array([7 * wave(410) + 0.02 * TIMES_MS - 3] * 2), TIMES_MS, SETTINGS)
    assert profile.heights_uv[latencies_ms(SETTINGS) == 410] == pytest.approx(7)


def test_a_p300_is_ruled_out_only_in_clean_trials_without_one():
    def share(uv, response_uv):
        drawn = (trials(30, seed, uv)[:, 0] + response_uv * wave(400) for seed in range(200))
        return np.mean([profile_of(waves, TIMES_MS, SETTINGS).ceiling_uv < 7 for waves in drawn])

    assert share(5, 0) == 1
    assert share(60, 0) == 0
    assert share(5, 7) <= 0.03


def test_profiles_together_are_the_profile_of_all_their_trials():
    waves = trials(90, 0)[:, 0]
    whole, parts = profile_of(waves, TIMES_MS, SETTINGS), np.split(waves, [30])
    joined = together([profile_of(part, TIMES_MS, SETTINGS) for part in parts])
    np.testing.assert_allclose(joined.heights_uv, whole.heights_uv)
    np.testing.assert_allclose(joined.errors_uv, whole.errors_uv, rtol=0.05)


def test_a_higher_early_peak_loses_to_the_p300_but_an_early_wave_alone_is_found():
    assert latency_ms(5 * wave(255, 25) + 3 * wave(480)) == pytest.approx(480, abs=20)
    assert latency_ms(5 * wave(255, 40)) == pytest.approx(255, abs=60)


def test_the_recordings_latency_decides_between_two_waves_and_yields_to_a_single_one():
    two = 4 * wave(340, 40) + 5 * wave(620, 40)
    assert (latency_ms(two), latency_ms(two, usual_ms=360)) == (pytest.approx(620, abs=15), pytest.approx(340, abs=15))
    assert latency_ms(5 * wave(500), usual_ms=360) == pytest.approx(500, abs=50)

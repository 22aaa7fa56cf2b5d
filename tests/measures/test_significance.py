import numpy as np
import pytest

import vigilfuzzy as vf
from vigilfuzzy.measures.erp import p300_index
from vigilfuzzy.measures.significance import (
    amplitude_profile,
    average_p,
    difference_p,
    pooled_profile,
    profile_latencies_ms,
    simes_test,
)

TIMES_MS = np.arange(-26, 103) * 1000 / 128
P300 = np.exp(-0.5 * ((TIMES_MS - 400) / 60) ** 2)
SETTINGS = vf.Settings()


def wave(at_ms, spread_ms=60):
    return np.exp(-0.5 * ((TIMES_MS - at_ms) / spread_ms) ** 2)


def trials(count, seed, uv=10.0):
    return np.random.default_rng(seed).normal(0, uv / 5, (count, 2, len(TIMES_MS))).cumsum(axis=2)


def latency_ms(waveform, usual_ms=np.nan):
    profile = amplitude_profile(waveform[np.newaxis], TIMES_MS, SETTINGS)
    return profile_latencies_ms(SETTINGS)[p300_index(profile, SETTINGS, usual_ms)]


def test_a_waves_height_is_recovered_on_any_slope():
    profile = amplitude_profile(np.array([7 * wave(410) + 0.02 * TIMES_MS - 3] * 2), TIMES_MS, SETTINGS)
    assert profile.heights_uv[profile_latencies_ms(SETTINGS) == 410] == pytest.approx(7)


def test_a_p300_is_ruled_out_only_in_clean_trials_without_one():
    def share(uv, response_uv):
        drawn = (trials(30, seed, uv)[:, 0] + response_uv * wave(400) for seed in range(200))
        return np.mean([amplitude_profile(waves, TIMES_MS, SETTINGS).upper_limit_uv < 7 for waves in drawn])

    assert share(5, 0) == 1
    assert share(60, 0) == 0
    assert share(5, 7) <= 0.03


def test_profiles_together_are_the_profile_of_all_their_trials():
    waves = trials(90, 0)[:, 0]
    whole, parts = amplitude_profile(waves, TIMES_MS, SETTINGS), np.split(waves, [30])
    joined = pooled_profile([amplitude_profile(part, TIMES_MS, SETTINGS) for part in parts])
    np.testing.assert_allclose(joined.heights_uv, whole.heights_uv)
    np.testing.assert_allclose(joined.errors_uv, whole.errors_uv, rtol=0.05)


def test_a_higher_early_peak_loses_to_the_p300_but_an_early_wave_alone_is_found():
    assert latency_ms(5 * wave(255, 25) + 3 * wave(480)) == pytest.approx(480, abs=20)
    assert latency_ms(5 * wave(255, 40)) == pytest.approx(255, abs=60)


def test_the_recordings_latency_decides_between_two_waves_and_yields_to_a_single_one():
    two = 4 * wave(340, 40) + 5 * wave(620, 40)
    assert (latency_ms(two), latency_ms(two, usual_ms=360)) == (pytest.approx(620, abs=15), pytest.approx(340, abs=15))
    assert latency_ms(5 * wave(500), usual_ms=360) == pytest.approx(500, abs=50)


@pytest.mark.parametrize("count", [8, 40])
def test_p_is_uniform_on_noise(count):
    p_values = np.array([average_p(trials(count, seed), TIMES_MS, SETTINGS) for seed in range(400)])
    assert 0.015 < np.mean(p_values <= 0.04) < 0.07
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("count", "least"), [(6, 1 / 32), (10, 1 / 512), (40, 1 / 1000)])
def test_a_clear_response_gets_the_least_possible_p(count, least):
    assert average_p(trials(count, 0, uv=1) + 20 * P300, TIMES_MS, SETTINGS) == least


def test_one_lucky_window_among_many_is_chance():
    assert not simes_test(np.array([0.02, *np.linspace(0.1, 1, 9)]), 0.04)
    assert simes_test(np.array([0.001, *np.linspace(0.1, 1, 9), np.nan]), 0.04)


@pytest.mark.parametrize(("n_targets", "n_others"), [(7, 60), (40, 40)])
def test_p_is_uniform_when_both_kinds_have_the_same_response(n_targets, n_others):
    drawn = (trials(n_targets + n_others, seed) + 20 * wave(255, 25) for seed in range(300))
    p_values = np.array([difference_p(each[:n_targets], each[n_targets:], TIMES_MS, SETTINGS) for each in drawn])
    assert np.all(np.abs(np.mean(p_values <= 0.04, axis=0) - 0.04) < 0.03)
    assert np.mean(p_values[:, 0]) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("spread_ms", [25, 60, 150])
def test_six_targets_can_get_the_least_possible_p(spread_ms):
    targets = trials(6, 0, uv=2) + 20 * wave(450, spread_ms)
    assert difference_p(targets, trials(50, 1, uv=2), TIMES_MS, SETTINGS) == (0.001, 0.001)


def test_a_wave_that_cancels_between_the_groups_is_a_difference_but_no_rise():
    targets = trials(30, 0, uv=2) + np.outer([10, -10], wave(400))
    anywhere, rise = difference_p(targets, trials(90, 1, uv=2), TIMES_MS, SETTINGS)
    assert anywhere == 0.001
    assert rise > 0.1

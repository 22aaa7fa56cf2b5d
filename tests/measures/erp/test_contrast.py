import numpy as np
import pytest

import vigilfuzzy as vf
from vigilfuzzy.measures.erp.contrast import difference_p

TIMES_MS = np.arange(-26, 103) * 1000 / 128
SETTINGS = vf.Settings()


def wave(at_ms, spread_ms=60):
    return np.exp(-0.5 * ((TIMES_MS - at_ms) / spread_ms) ** 2)


def trials(count, seed, uv=10.0):
    return np.random.default_rng(seed).normal(0, uv / 5, (count, 2, len(TIMES_MS))).cumsum(axis=2)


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

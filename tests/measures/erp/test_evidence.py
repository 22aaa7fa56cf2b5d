import numpy as np
import pytest

import vigilfuzzy as vf
from vigilfuzzy.measures.erp.evidence import beyond_chance, response_p

TIMES_MS = np.arange(-26, 103) * 1000 / 128
P300 = np.exp(-0.5 * ((TIMES_MS - 400) / 60) ** 2)
SETTINGS = vf.Settings()


def trials(count, seed, uv=10.0):
    return np.random.default_rng(seed).normal(0, uv / 5, (count, 2, len(TIMES_MS))).cumsum(axis=2)


@pytest.mark.parametrize("count", [8, 40])
def test_p_is_uniform_on_noise(count):
    p_values = np.array([response_p(trials(count, seed), TIMES_MS, SETTINGS) for seed in range(400)])
    assert 0.015 < np.mean(p_values <= 0.04) < 0.07
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("count", "least"), [(6, 1 / 32), (10, 1 / 512), (40, 1 / 1000)])
def test_a_clear_response_gets_the_least_possible_p(count, least):
    assert response_p(trials(count, 0, uv=1) + 20 * P300, TIMES_MS, SETTINGS) == least


def test_one_lucky_window_among_many_is_chance():
    assert not beyond_chance(np.array([0.02, *np.linspace(0.1, 1, 9)]), 0.04)
    assert beyond_chance(np.array([0.001, *np.linspace(0.1, 1, 9), np.nan]), 0.04)

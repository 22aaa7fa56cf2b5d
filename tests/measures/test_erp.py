import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vigilfuzzy.measures.erp import highest_peak

TIMES_MS = np.arange(-26, 103) * 1000 / 128


def bump(uv, at_ms, spread_ms=40):
    return uv * np.exp(-0.5 * ((TIMES_MS - at_ms) / spread_ms) ** 2)


def peak(wave):
    return [found[0] for found in highest_peak(wave[np.newaxis], TIMES_MS, (200, 700))]


@given(st.floats(201, 699), st.floats(1, 30))
def test_latency_is_found_between_samples(at_ms, uv):
    assert peak(bump(uv, at_ms)) == [pytest.approx(uv, rel=1e-3), pytest.approx(at_ms, abs=0.1)]


@pytest.mark.parametrize("wave", [TIMES_MS, -TIMES_MS, 0 * TIMES_MS, bump(9, 195), bump(9, 710)])
def test_an_edge_or_a_flat_line_is_no_peak(wave):
    assert np.isnan(peak(wave)).all()


def test_a_true_peak_beats_a_higher_edge():
    assert peak(bump(3, 350) + bump(20, 740))[1] == pytest.approx(350, abs=0.1)

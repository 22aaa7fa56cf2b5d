import numpy as np
import pytest
from scipy import signal

from tests.helpers import bumps, noise
from vigilfuzzy.measures.preprocessing import band_filter, close_gaps

FAMILIES = [("butterworth", 0.3), ("chebyshev", 0.1)]


@pytest.mark.parametrize(("family", "low_hz"), FAMILIES)
def test_an_offset_changes_nothing(family, low_hz):
    eeg = noise(30)
    np.testing.assert_allclose(*(band_filter(eeg + uv, 128, low_hz, 30, family) for uv in (0, 4000)), atol=1e-5)


@pytest.mark.parametrize(("family", "low_hz"), FAMILIES)
def test_a_peak_is_not_shifted(family, low_hz):
    assert band_filter(bumps(1280, [5], 10, 0.05), 128, low_hz, 30, family).argmax() == 640


def test_it_is_scipys_forward_backward_filter():
    sections = np.vstack(
        [signal.butter(4, 30, fs=128, output="sos"), signal.butter(2, 1, "high", fs=128, output="sos")]
    )
    eeg = noise(10, channels=2)
    np.testing.assert_allclose(
        band_filter(eeg, 128, 1, 30), signal.sosfiltfilt(sections, eeg, padtype="even", padlen=128)
    )


def test_runs_with_different_offsets_do_not_ring_at_their_join():
    eeg = np.concatenate([noise(20, uv=1) + 4000, [np.nan], noise(20, uv=1, seed=1) - 300])
    assert np.abs(band_filter(close_gaps(eeg, 128), 128, 0.3, 30)).max() < 4

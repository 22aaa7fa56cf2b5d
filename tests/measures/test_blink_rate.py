import numpy as np

import vigilfuzzy as vf
from tests.helpers import bumps, make_raw, noise

PEAKS_S = np.arange(2.0, 118, 4)


def blinks_of(names, shares, uv, spread_s):
    eeg = noise(120, uv=3, channels=len(names)) + np.outer(shares, bumps(15360, PEAKS_S, uv, spread_s))
    return vf.estimate_vigilance(make_raw(eeg, names), rules="passive").blinks


def test_blinks_under_the_floor_count_where_another_frontal_channel_sees_them():
    found = blinks_of(["AF3", "Fp1", "O1"], [0.4, 1, 0], 75, 0.07)
    assert (len(found), set(found["channel"])) == (len(PEAKS_S), {"AF3"})
    assert blinks_of(["AF3", "Fp1", "O1"], [1, 0, 0], 30, 0.07).empty


def test_slow_waves_that_are_as_large_far_from_the_eyes_are_no_blinks():
    assert blinks_of(["Fp1", "C3"], [1, 0.9], 120, 0.12).empty
    assert len(blinks_of(["Fp1", "C3"], [1, 0.15], 120, 0.12)) == len(PEAKS_S)


def test_quick_blinks_stay_blinks_with_a_reference_that_spreads_them():
    assert len(blinks_of(["Fz", "Cz"], [-1, -1.1], 120, 0.04)) == len(PEAKS_S)

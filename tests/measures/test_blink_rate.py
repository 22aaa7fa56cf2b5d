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


def counted(eeg, names, **options):
    return vf.estimate_vigilance(make_raw(eeg, names), rules="passive", **options)


def test_a_deflection_of_millivolts_is_no_blink():
    eeg = noise(60) + bumps(7680, [10, 20, 30], 150, 0.07) + bumps(7680, [45], 3000, 0.1)
    assert counted([eeg], ["Fp1"]).blinks["peak_s"].round().tolist() == [10, 20, 30]


def test_a_large_p300_further_back_does_not_make_a_live_forehead_channel_miss_blinks():
    eeg = noise(120, uv=3, channels=2) + np.outer([0.3, 1], bumps(15360, np.arange(5, 115, 5), 55, 0.07))
    assert counted(eeg, ["AF3", "F3"]).channels.blink == ("AF3",)


def test_a_blink_that_overlapping_windows_see_on_two_channels_is_listed_once():
    eeg = noise(240, channels=2) + bumps(30720, np.arange(5, 240, 10), 150, 0.07)
    eeg[0, 150 * 128 :] = 0
    result = counted(eeg, ["AF3", "AF4"], step_s=60)
    assert (result.channels.blink, len(result.blinks)) == (("AF3", "AF4"), 24)

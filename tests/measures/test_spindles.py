import numpy as np
import pytest

import vigilfuzzy as vf
from benchmarks import spindles as study
from tests.helpers import noise

TIMES_S = np.arange(30 * 128) / 128


def burst(hz, start_s, end_s):
    return 20 * np.sin(2 * np.pi * hz * TIMES_S) * ((start_s <= TIMES_S) & (end_s > TIMES_S))


def strong(signal, **options):
    return vf.detect_spindles(signal + noise(30, uv=1).cumsum() + 4000, 128, **options).query("oscillation_index > 4")


def test_a_burst_is_measured():
    (found,) = strong(burst(10.5, 10, 16)).to_dict("records")
    assert found["frequency_hz"] == pytest.approx(10.5, abs=0.15)
    assert [found["onset_s"], found["duration_s"]] == pytest.approx([9.5, 7], abs=0.5)
    assert found["amplitude_uv"] == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize("duration_s", [1, 2.1, 6])
def test_refined_edges_are_those_of_the_burst(duration_s):
    (plain,), (found,) = (
        strong(burst(10.5, 10, 10 + duration_s), refine_edges=refine).to_dict("records") for refine in (False, True)
    )
    assert [found["onset_s"], found["onset_s"] + found["duration_s"]] == pytest.approx([10, 10 + duration_s], abs=0.2)
    assert plain["duration_s"] - found["duration_s"] > 0.15
    assert found["frequency_hz"] == plain["frequency_hz"]


def test_refined_edges_keep_the_weak_part_of_a_waxing_spindle():
    (found,) = strong(burst(10.5, 10, 20) * np.exp(0.3 * (TIMES_S - 10)), refine_edges=True).to_dict("records")
    assert found["onset_s"] < 11


def test_the_setting_refines_the_edges_and_both_options_take_only_true_or_false():
    raw = vf.simulate_recording(60).pick(["O1"])
    raw.apply_function(lambda volts: volts + 4e-5 * np.sin(20 * np.pi * raw.times) * (raw.times % 5 < 2))
    plain, refined = (
        vf.estimate_vigilance(raw, rules="passive", settings=settings).windows["spindle_time_pct"][0]
        for settings in ({}, {"spindle_refine_edges": True})
    )
    assert plain - refined > 10 < refined
    with pytest.raises(vf.InputError, match="spindle_refine_edges is 'no'"):
        vf.Settings(spindle_refine_edges="no")
    with pytest.raises(vf.InputError, match="refine_edges is 'no'"):
        strong(burst(10, 5, 8), refine_edges="no")


def test_a_change_of_frequency_starts_a_new_spindle():
    assert strong(burst(8, 5, 8) + burst(12, 8, 11))["frequency_hz"].round().tolist() == [8, 12]


@pytest.mark.parametrize("hz", [5, 20])
def test_a_rhythm_outside_the_alpha_band_is_no_spindle(hz):
    assert strong(burst(hz, 5, 10)).empty


@pytest.mark.parametrize("signal", [np.zeros(0), np.zeros(50), np.full(2000, 4000.0), np.full(2000, np.nan)])
def test_no_signal_has_no_spindles(signal):
    assert vf.detect_spindles(signal, 128).empty
    assert vf.detect_spindles(signal, 128, refine_edges=True).empty


def test_the_papers_simulation():
    (rates,) = study.simulated(-6, (2,), channels=1)
    assert rates["mean index"] == pytest.approx(3.9, abs=0.2)
    assert rates["sensitivity %"] > 95
    assert rates["of segments 1 s from a spindle %"] < 5


def test_refined_edges_meet_the_papers_claim():
    (rates,) = study.simulated(-3, (study.STRICT_INDEX,), channels=1, refined=(True,))
    assert (rates["sensitivity %"] > 95, rates["false positives %"] < 3) == (True, True)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("person", ["S001", "S002"])
def test_closed_eyes_give_far_more_spindle_time(person):
    assert study.spindle_time_pct(f"{person}-eyes-closed") > 2 * study.spindle_time_pct(f"{person}-eyes-open")

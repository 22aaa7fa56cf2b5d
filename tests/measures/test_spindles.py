import numpy as np
import pytest

import vigilfuzzy as vf
from benchmarks import spindles as study
from tests.helpers import noise

TIMES_S = np.arange(30 * 128) / 128


def burst(hz, start_s, end_s):
    return 20 * np.sin(2 * np.pi * hz * TIMES_S) * ((start_s <= TIMES_S) & (end_s > TIMES_S))


def strong(signal):
    return vf.detect_spindles(signal + noise(30, uv=1).cumsum() + 4000, 128).query("oscillation_index > 4")


def test_a_burst_is_measured():
    (found,) = strong(burst(10.5, 10, 16)).to_dict("records")
    assert found["frequency_hz"] == pytest.approx(10.5, abs=0.15)
    assert [found["onset_s"], found["duration_s"]] == pytest.approx([9.5, 7], abs=0.5)
    assert found["amplitude_uv"] == pytest.approx(20, rel=0.15)


def test_a_change_of_frequency_starts_a_new_spindle():
    assert strong(burst(8, 5, 8) + burst(12, 8, 11))["frequency_hz"].round().tolist() == [8, 12]


@pytest.mark.parametrize("hz", [5, 20])
def test_a_rhythm_outside_the_alpha_band_is_no_spindle(hz):
    assert strong(burst(hz, 5, 10)).empty


@pytest.mark.parametrize("signal", [np.zeros(0), np.zeros(50), np.full(2000, 4000.0), np.full(2000, np.nan)])
def test_no_signal_has_no_spindles(signal):
    assert vf.detect_spindles(signal, 128).empty


def test_the_papers_simulation():
    (rates,) = study.simulated(-6, (2,), channels=1)
    assert rates["mean index"] == pytest.approx(3.9, abs=0.2)
    assert rates["sensitivity %"] > 95
    assert rates["of segments 1 s from a spindle %"] < 5


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("person", ["S001", "S002"])
def test_closed_eyes_give_far_more_spindle_time(person):
    assert study.spindle_time_pct(f"{person}-eyes-closed") > 2 * study.spindle_time_pct(f"{person}-eyes-open")

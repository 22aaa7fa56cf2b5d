import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from benchmarks.indicators import held_out_pct, sleep_kappa
from tests.helpers import bumps, change, ecg, make_raw, noise
from vigilfuzzy.indicators import INDICATORS

TIMES_S = np.arange(240 * 128) / 128
BLINKS = bumps(len(TIMES_S), np.arange(5, 240, 10), 150, 0.06)


def sine(hz, uv):
    return uv * np.sin(2 * np.pi * hz * TIMES_S)


def passive(rear, front=BLINKS, **options):
    raw = make_raw([front + noise(240, uv=2), rear + noise(240, uv=0.5, seed=1).cumsum()], ["AF3", "O1"])
    return vf.estimate_vigilance(raw, rules="passive", **options).windows


def test_indicators_add_their_columns_and_change_no_other(alert, alert_result):
    windows = vf.estimate_vigilance(alert, indicators=list(INDICATORS)).windows
    plain = alert_result.windows.drop(columns="reason")
    assert set(windows) - set(alert_result.windows) == {name for each in INDICATORS.values() for name in each.columns}
    pd.testing.assert_frame_equal(windows[plain.columns], plain)
    assert windows["heart_rate_bpm"].isna().all()
    assert "no ECG channel" in windows["reason"][0]


def test_band_powers_are_those_of_the_sines():
    row = passive(sine(5, 20) + sine(11, 30) + sine(20, 10), indicators="bands").iloc[0]
    assert row[["theta_power_uv2", "alpha_power_uv2", "beta_power_uv2"]].tolist() == pytest.approx(
        [200, 450, 50], rel=0.02
    )
    assert row[["theta_alpha_over_beta", "alpha_ratio"]].tolist() == pytest.approx([13, 450 / 700], rel=0.03)


def test_theta_over_beta_is_that_of_the_sines_whatever_the_alpha_blinks_and_movement():
    rear = sine(5, 30) + sine(19, 10)
    assert passive(rear)["theta_over_beta"].tolist() == pytest.approx([9, 9], rel=0.08)
    disturbed = rear + sine(10, 40) + BLINKS + sine(4, 300) * (TIMES_S % 5 < 3)
    assert passive(disturbed)["theta_over_beta"].tolist() == pytest.approx([9, 9], rel=0.08)


def test_the_spindle_rate_is_taken_against_the_baseline():
    bursts = np.where(TIMES_S < 120, TIMES_S % 12, TIMES_S % 6) < 2
    windows = passive(sine(10, 30) * bursts, settings=vf.Settings(baseline_s=(0, 120), spindle_index=4))
    assert windows["spindle_rate_per_min"].tolist() == pytest.approx([5, 10], abs=0.1)
    assert windows["spindle_rate_relative"].tolist() == pytest.approx([1, 2], abs=0.02)
    assert windows["spindle_frequency_hz"].tolist() == pytest.approx([10, 10], abs=0.1)


def test_long_blinks_mark_their_epochs_as_drowsy():
    slow = bumps(len(TIMES_S), [121, 128, 141, 161], 150, 0.13)
    assert passive(0, BLINKS + slow)["drowsy_epochs_pct"].tolist() == [0, 25]


def test_the_peak_to_peak_p3_spans_both_components_and_needs_a_response(alert):
    windows = vf.estimate_vigilance(alert, indicators="p3").windows
    np.testing.assert_allclose(
        windows["p3_peak_to_peak_uv"], windows["p300_amplitude_uv"] - windows["n100_amplitude_uv"], atol=0.2
    )
    lapse = vf.simulate_recording(120, vigilance=0, noise_uv=5)
    assert vf.estimate_vigilance(lapse, indicators="p3").windows["p3_peak_to_peak_uv"].isna().all()


def test_heart_measures_ignore_a_missed_beat():
    intervals_s = np.tile([0.76, 0.84], 74)
    heart = ecg(np.delete(np.cumsum(intervals_s), 70), 120)
    raw = make_raw([noise(120, 250), heart], ["AF3", "ECG"], 250)
    row = vf.estimate_vigilance(raw, rules="passive", indicators="heart").windows.iloc[0]
    assert row[["heart_rate_bpm", "sdnn_ms", "rmssd_ms"]].tolist() == pytest.approx([75, 40, 80], rel=0.02)


@pytest.fixture
def four_levels():
    """A minute each of beta, alpha, theta and delta, with a burst of EMG at 45 s."""
    eeg = np.choose((TIMES_S // 60).astype(int), [sine(hz, 25) for hz in (20, 10, 5, 2)]) + noise(240)
    emg = noise(240, seed=1) * np.where(TIMES_S // 1 == 45, 30, 1)
    return make_raw([eeg, noise(240, seed=2), emg], ["Pz", "VEOG", "EMG chin"])


LABELS = [(0, 20, 0), (60, 80, 0.5), (120, 140, 1), (180, 200, 2)]


def test_wakefulness_is_graded_on_held_out_seconds_and_emg_marks_artefacts(four_levels, tmp_path):
    pd.DataFrame(LABELS, columns=["start_s", "end_s", "level"]).to_csv(tmp_path / "labels.csv", index=False)
    expected = np.repeat([0, 0.5, 1, 2], 60)
    expected[45] = np.nan
    np.testing.assert_array_equal(vf.classify_wakefulness(four_levels, tmp_path / "labels.csv")["level"], expected)
    later = vf.classify_wakefulness(four_levels.copy().crop(150), LABELS, trained_on=four_levels)
    np.testing.assert_array_equal(later["level"], expected[150:])


def test_one_odd_second_takes_the_level_of_its_neighbours(four_levels):
    change(four_levels, ["Pz"], lambda uv: np.where(TIMES_S // 1 == 220, sine(20, 25) + noise(240), uv))
    assert vf.classify_wakefulness(four_levels, LABELS)["level"][220] == 2


def test_wakefulness_is_an_indicator(four_levels):
    options = {"rules": "passive", "indicators": "wakefulness", "settings": vf.Settings(wakefulness_labels=LABELS)}
    windows = vf.estimate_vigilance(four_levels, **options).windows
    np.testing.assert_allclose(windows[["wakefulness_level", "asleep_pct"]], [[30 / 119, 0], [1.5, 100]])


@pytest.mark.parametrize("labels", [LABELS[:1], [(0, 20, 0), (500, 520, 1)], [(0, 20, 3)], [(0, 20, 0), (10, 30, 1)]])
def test_unusable_labels_are_refused(four_levels, labels):
    with pytest.raises(vf.InputError):
        vf.classify_wakefulness(four_levels, labels)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(("person", "least"), [("S001", 85), ("S002", 70)])
def test_wakefulness_on_held_out_real_eeg(person, least):
    assert held_out_pct(person) >= least


@pytest.mark.usefixtures("data")
def test_wakefulness_beats_chance_on_real_sleep_at_50_hz():
    assert sleep_kappa(80) > 0.2

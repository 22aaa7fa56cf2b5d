"""Sleep is never high, and the passive score tells it from waking."""

from functools import cache

import mne
import numpy as np
import pytest
from scipy import signal

import vigilfuzzy as vf
from benchmarks import drowsiness
from benchmarks import passive as real
from tests.helpers import PAIRED, bumps, change, make_raw
from vigilfuzzy.simulate import pink_noise, rhythm

TARGETS_S = np.arange(2.0, 118, 2.5)


def eeg(*, theta_uv=0, alpha_uv=0, blink_spread_s=None, sfreq=128, channels=8, every=3):
    rng, count = np.random.default_rng(0), 120 * sfreq
    data = 8 * pink_noise(rng, channels, count, sfreq)
    data += theta_uv * rhythm(rng, count, sfreq, 5) + alpha_uv * rhythm(rng, count, sfreq, 10)
    data[0] += bumps(count, TARGETS_S[::every] + 1.5, 200, blink_spread_s, sfreq) if blink_spread_s else 0
    return data


def passive(data, names=PAIRED, sfreq=128, **options):
    return vf.estimate_vigilance(make_raw(data, names, sfreq), rules="passive", **options)


@pytest.mark.parametrize(
    ("state", "level"),
    [
        ({"blink_spread_s": 0.06}, "high"),
        ({"blink_spread_s": 0.06, "alpha_uv": 15}, "high"),
        ({}, "moderate"),
        ({"blink_spread_s": 0.15}, "none"),
        ({"theta_uv": 12}, "none"),
        ({"theta_uv": 60}, "low"),
    ],
    ids=["alert", "alert with strong alpha", "noise, or a stare", "slow lids", "asleep", "waves hide any blink"],
)
def test_the_passive_level(state, level):
    assert passive(eeg(**state)).level == level


def responding(**state):
    return make_raw(eeg(**state) + bumps(15360, TARGETS_S + 0.35, 16, 0.06), targets_s=TARGETS_S)


def test_dead_blink_channels_give_no_passive_score(alert):
    dead = change(alert, ["AF3", "AF4", "F3", "F4", "F7", "F8"], lambda uv: 0 * uv)
    assert set(vf.estimate_vigilance(dead, rules="passive").windows["status"]) == {"bad_signal"}


def test_other_channels_stand_in_for_dead_rhythm_channels_unless_those_were_named(alert):
    dead = change(alert, ["O1", "O2"], lambda uv: 0 * uv)
    result = vf.estimate_vigilance(dead, rules="passive")
    assert (result.level, "on P7, P8 in place of O1, O2" in result.summary()) == ("high", True)
    named = vf.estimate_vigilance(dead, rules="passive", settings={"rhythm_channels": ["O1", "O2"]})
    assert set(named.windows["status"]) == {"bad_signal"}


def test_dead_rhythm_channels_do_not_switch_off_the_hold():
    result = vf.estimate_vigilance(change(responding(theta_uv=9), ["O1", "O2"], lambda uv: 0 * uv))
    assert (result.level, "as slow as in sleep" in result.summary()) == ("moderate", True)


@pytest.mark.parametrize("hz", [12, 15])
def test_a_low_pass_that_has_emptied_beta_does_not_read_as_sleep(alert, hz):
    alert = change(alert, alert.ch_names[:14], lambda uv: mne.filter.filter_data(uv, 128, None, hz))
    assert vf.estimate_vigilance(alert).level == "high"
    result = vf.estimate_vigilance(alert, rules="passive")
    assert (result.level, "without activity in the beta band" in result.summary()) == (None, True)


@pytest.mark.parametrize("sfreq", [50, 256])
@pytest.mark.parametrize(("state", "level"), [({"blink_spread_s": 0.06}, "high"), ({"theta_uv": 12}, "none")])
def test_one_forehead_channel_will_do_under_any_name_and_at_50_hz(state, level, sfreq):
    data = eeg(**state, sfreq=sfreq, channels=1)
    assert passive(data, ["Fp1"], sfreq).level == passive(data, ["left"], sfreq, blink_channel="left").level == level
    assert "choose a blink channel" in passive(eeg(channels=1), ["left"]).summary()


@pytest.mark.parametrize("rules", ["samima2018", "graded"])
def test_a_response_does_not_make_a_window_that_looks_asleep_high(rules):
    def scored(theta_uv, **settings):
        return vf.estimate_vigilance(responding(theta_uv=theta_uv), rules=rules, settings=vf.Settings(**settings))

    asleep = scored(9)
    assert (scored(0).level, asleep.level, scored(9, safeguards=False).level) == ("high", "moderate", "high")
    assert asleep.windows["vigilance_high"][0] < 8
    assert asleep.windows["vigilance_low"][0] < 7
    assert "as slow as in sleep" in asleep.summary()
    assert "In 1 window, a cap" in asleep.summary()
    assert asleep.explain(0).endswith("set to 7.9, because the EEG is as slow as in sleep.")


def test_the_cap_follows_the_scale_of_the_rules(tmp_path):
    (tmp_path / "unit.toml").write_text(
        """format = 2
        output = "vigilance"
        levels = { low = 0, high = 0.8 }
        variables.p300_amplitude_uv = { range = [0, 20], terms = { any = [0, 0, 20, 20] } }
        variables.vigilance = { range = [0, 1], terms = { top = [0, 1, 1] } }
        tables.vigilance.rules = ["if p300_amplitude_uv is any then vigilance is top"]"""
    )
    assert vf.estimate_vigilance(responding(theta_uv=9), rules=tmp_path / "unit.toml").vigilance == pytest.approx(0.79)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("channels", [(), ("Fp1",)])
def test_real_sleep_scores_low_and_has_no_blinks(channels):
    windows = real.asleep(*channels)
    assert (windows["vigilance"] < 5).all()
    assert windows["blink_rate_per_min"].max() < 2


def test_real_sleep_with_an_added_p300_is_not_high(data):
    raw, onsets_s = vf.read_recording(data / real.SLEEP).crop(240, 1680).resample(100), np.arange(2, 1438, 2.5)
    raw.apply_function(lambda volts: volts + bumps(len(volts), onsets_s + 0.35, 15e-6, 0.06, 100), picks="O1")
    windows = vf.estimate_vigilance(raw, events=onsets_s).windows
    assert (windows["status"] == "ok").mean() > 0.8
    assert "high" not in set(windows["level"])


def test_the_alert_person_with_strong_alpha_scores_high(data):
    assert vf.estimate_vigilance(mne.io.read_raw(data / "erp/eeglab/eeglab_data.set"), rules="passive").level == "high"


def test_a_gentle_declared_low_pass_gives_no_ratio(alert):
    result = vf.estimate_vigilance(alert.filter(None, 20, method="iir"), rules="passive")
    assert (result.level, "low-pass at 20 Hz" in result.summary()) == (None, True)


def test_a_header_with_the_low_pass_of_another_sensor_is_not_believed(alert):
    with alert.info._unlock():
        alert.info["lowpass"] = 1.0
    assert vf.estimate_vigilance(alert, rules="passive").level == "high"


@pytest.mark.parametrize(("white_uv", "hum_uv", "pop_uv"), [(10, 0, 0), (1, 50, 0), (1, 200, 0), (5, 0, 150)])
def test_noise_gets_no_passive_score(white_uv, hum_uv, pop_uv):
    rng, count = np.random.default_rng(0), 480 * 128
    data = rng.normal(0, white_uv, count) + hum_uv * np.sin(2 * np.pi * 50 * np.arange(count) / 128)
    data += signal.lfilter([pop_uv], [1, -0.93], rng.random(count) < 1 / 700)
    result = passive(data[np.newaxis], ["Fp1"])
    assert set(result.windows["status"]) == {"bad_signal"}
    assert "flat from 1 to 24 Hz" in result.summary()


@pytest.mark.parametrize(("state", "level"), [({"theta_uv": 9}, "moderate"), ({"blink_spread_s": 0.06}, "high")])
def test_where_sleep_cannot_be_checked_high_needs_blinks(state, level):
    result = vf.estimate_vigilance(responding(**state, every=6).filter(None, 15))
    assert (result.level, "sleep could not be checked" in result.summary()) == (level, True)


def test_the_lack_of_a_blink_channel_is_no_sign_of_sleep():
    raw = responding().pick(["P7", "P8", "O1", "O2"]).filter(None, 15)
    result = vf.estimate_vigilance(raw, rules="personal")
    assert (result.level, "sleep could not be checked" in result.summary()) == ("high", True)


@pytest.mark.parametrize(("theta_uv", "ratios", "level"), [(5.5, (6, 10), "high"), (9, (10, 99), "moderate")])
def test_a_persons_usual_slowness_is_no_sleep_while_their_response_holds(theta_uv, ratios, level):
    result = vf.estimate_vigilance(responding(theta_uv=theta_uv), rules="personal", indicators="bands")
    assert result.windows["theta_over_beta"].between(*ratios).all()
    assert result.level == level


def test_a_window_whose_p300_is_significant_is_not_none():
    result = vf.estimate_vigilance(vf.simulate_recording(480, vigilance=9.5, person=13, seed=13, noise_uv=5))
    window = result.windows.iloc[1]
    assert (window["level"], window["vigilance"], window["vigilance_low"]) == ("low", 1.5, 1.5)
    assert window["vigilance_high"] > 2
    assert result.explain(1).endswith("set to 1.5, because the P300 is significant.")


@pytest.mark.parametrize(("front", "scores"), [([], [6.7, 3.3]), (["Fp1"], [np.nan, np.nan])], ids=["absent", "dead"])
def test_without_a_working_frontal_channel_waking_and_sleep_are_both_scored_or_neither_is(front, scores):
    data = np.hstack([eeg(channels=1), eeg(theta_uv=12, channels=1)])
    windows = passive(np.vstack([data, *[0 * data] * len(front)]), ["Pz", *front]).windows
    assert windows["vigilance"].tolist() == pytest.approx(scores, abs=0.01, nan_ok=True)


def test_with_a_noisy_frontal_channel_waking_is_scored_by_the_eeg_alone_as_sleep_is():
    data = eeg(channels=2)
    data[0] *= 8
    assert passive(data, ["Fp1", "Pz"]).vigilance == pytest.approx(6.7)


def test_hours_of_real_waking_on_a_posterior_channel_are_not_low(data):
    scores = vf.estimate_vigilance(data / "daytime/SC4011E0_raw.fif", rules="passive").windows["vigilance"]
    assert (scores.notna().mean() > 0.9, (scores < 5).mean() <= 0.1) == (True, True)


@cache
def calibration():
    return vf.calibrate(vf.simulate_recording(120, vigilance=9, noise_uv=8))


def at_the_task(added_uv, channels="all"):
    raw = vf.simulate_recording(120, vigilance=9, noise_uv=8, seed=1)
    return change(raw, channels, lambda uv: uv + added_uv)


def slow_noise(low_hz, high_hz, uv, order=2):
    wave = signal.sosfiltfilt(
        signal.butter(order, [low_hz, high_hz], "band", fs=128, output="sos"),
        np.random.default_rng(0).normal(size=15360),
    )
    return uv * wave / wave.std()


def asleep_at_the_task():
    raw = at_the_task(0)
    raw[:] = 1e-6 * 6 * eeg(theta_uv=8, channels=14)
    return raw


def test_sleep_that_hides_the_erp_scores_low_and_says_why():
    result = vf.estimate_vigilance(asleep_at_the_task(), rules="personal", calibration=calibration())
    row = result.windows.iloc[0]
    assert row[["status", "vigilance", "vigilance_low", "vigilance_high"]].tolist() == ["no_erp", 1.5, 0, 4.9]
    assert np.isnan(row["response_pct"])
    assert result.explain(0).endswith("set to 1.5, because the ERP cannot be measured and the EEG indicates sleep.")
    assert "(low), 95% CI 0.0 to 4.9" in result.summary()


def test_sleep_is_not_scored_where_waking_would_not_be():
    silent = vf.calibrate(vf.simulate_recording(120, vigilance=0, noise_uv=8, drowsy_alpha=0))
    assert vf.estimate_vigilance(asleep_at_the_task(), rules="personal", calibration=silent).level is None
    paused = asleep_at_the_task()
    paused.annotations.delete(np.arange(8, len(paused.annotations)))
    assert vf.estimate_vigilance(paused, rules="personal", calibration=calibration()).level is None


ARTEFACTS = {
    "swaying": lambda uv: at_the_task(slow_noise(0.3, 2, uv)),
    "walking": lambda uv: at_the_task(slow_noise(0.5, 4, uv)),
    "bursts of movement": lambda uv: at_the_task(slow_noise(1, 8, 2 * uv) * (np.arange(15360) % 384 < 200)),
    "drift": lambda uv: at_the_task(np.random.default_rng(0).normal(0, uv / 5, 15360).cumsum()),
    "two failing electrodes": lambda uv: at_the_task(slow_noise(1, 7, uv / 4), ["O1", "O2"]),
    "a failing electrode": lambda uv: at_the_task(slow_noise(1, 7, uv), ["O1"]),
}


@pytest.mark.parametrize("uv", [40, 120])
@pytest.mark.parametrize("name", ARTEFACTS)
def test_movement_and_a_failing_electrode_do_not_pass_for_sleep(name, uv):
    row = vf.estimate_vigilance(ARTEFACTS[name](uv), rules="personal", calibration=calibration()).windows.iloc[0]
    assert "indicates sleep" not in row["reason"]


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("added", [False, True])
def test_real_sleep_under_a_calibrated_muses_markers_scores_low(added):
    assert (drowsiness.sleep_during_a_task((240, 1080), added=added)["vigilance"] < 5).mean() >= 0.8

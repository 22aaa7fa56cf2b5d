"""A score is given where there is evidence, and nowhere else."""

import numpy as np
import pytest

import vigilfuzzy as vf
from benchmarks import people, recovery, trust
from tests.helpers import PAIRED, bumps, change, make_raw, noise

TARGETS_S = np.arange(2.0, 118, 2.5)
BLINK_SHARE = np.array([1, 1, 0.45, 0.45, 0.05, 0.05, 0.02, 0.02])[:, np.newaxis]


def only_window(raw, **options):
    return vf.estimate_vigilance(raw, **options).windows.iloc[0]


def test_a_lapse_scores_none_and_counts_in_the_mean():
    result = vf.estimate_vigilance(vf.simulate_recording(240, vigilance=[9] * 50 + [0] * 50, noise_uv=6))
    assert result.windows[["status", "level"]].to_numpy().tolist() == [["ok", "high"], ["no_erp", "none"]]
    assert result.vigilance == pytest.approx(5, abs=0.4)
    assert np.isnan(result.windows["p300_amplitude_uv"][1])


@pytest.mark.parametrize(
    ("eeg", "count", "status"),
    [
        (noise(120, uv=70, channels=8), 47, "noisy"),
        (noise(120, channels=8), 5, "few_trials"),
        (np.zeros((8, 15360)), 47, "bad_signal"),
        (np.full((8, 15360), 187_500.0), 47, "bad_signal"),
        (np.where(np.arange(15360) > 4000, np.nan, noise(120, channels=8)), 47, "bad_signal"),
        (noise(120, uv=1500, channels=8), 47, "bad_signal"),
        (np.tile(50 * np.sin(2 * np.pi * 50 * np.arange(15360) / 128), (8, 1)), 47, "bad_signal"),
    ],
    ids=["noise", "five targets", "flat", "saturated", "missing", "disconnected", "hum alone"],
)
def test_what_cannot_be_measured_has_no_score_and_a_reason(eeg, count, status):
    result = vf.estimate_vigilance(make_raw(eeg, targets_s=TARGETS_S[:count]))
    row = result.windows.iloc[0]
    assert (row["status"], result.level) == (status, None)
    assert row[["vigilance", "vigilance_low", "erp", "p300_amplitude_uv"]].isna().all()
    assert f"1 not scored ({status}): {row['reason']}" in result.summary()


def test_ten_targets_are_enough_for_a_clear_response(alert):
    assert only_window(alert, events=alert.trials.query("target")["onset_s"][:10])["status"] == "ok"


def test_the_wrong_marker_gets_its_likely_causes_named(alert):
    summary = vf.estimate_vigilance(alert, events=np.random.default_rng(0).uniform(0, 240, 90)).summary()
    assert all(cause in summary for cause in ("Hardly any window", "the marker:", "the marker delay", "the channels"))


def test_a_lucky_window_does_not_make_a_recording_high():
    raw = make_raw(noise(1200, channels=8, seed=3), targets_s=np.arange(2, 1198, 2.5))
    windows = vf.estimate_vigilance(raw, window_s=30).windows
    assert (windows["erp_p"] <= 0.04).any()
    assert not (windows["status"] == "ok").any()


def test_markers_sent_twice_do_not_double_the_evidence():
    raw = make_raw(noise(120, channels=8))
    assert (
        only_window(raw, events=[*TARGETS_S, *(TARGETS_S + 0.01)])["erp_p"]
        == only_window(raw, events=TARGETS_S)["erp_p"]
    )


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        (lambda uv: 0 * uv, "flat"),
        (lambda uv: uv * np.nan, "mostly missing"),
        (lambda uv: uv + noise(240, uv=90), "noisy"),
    ],
)
def test_a_bad_channel_is_left_out_and_named(alert, edit, problem):
    expected = only_window(alert, erp_channels=PAIRED[:-1])
    result = vf.estimate_vigilance(change(alert, ["O2"], edit))
    assert result.windows["p300_amplitude_uv"][0] == pytest.approx(expected["p300_amplitude_uv"])
    assert result.channels.bad == {"O2": problem}
    assert f"O2: {problem}" in result.summary()


DEAD = {
    "flat": lambda uv: 0 * uv,
    "amplifier noise": lambda uv: noise(120, uv=3),
    "swamped": lambda uv: uv + noise(120, uv=150),
    "dies early": lambda uv: np.where(np.arange(len(uv)) > 3000, 4200, uv),
}


@pytest.mark.parametrize("edit", DEAD.values(), ids=DEAD)
def test_a_dead_blink_channel_is_replaced(edit):
    raw = vf.simulate_recording(120, vigilance=4, noise_uv=5)
    result = vf.estimate_vigilance(change(raw, ["AF3"], edit))
    assert (result.channels.blink, len(result.blinks)) == (("AF4",), len(raw.blinks))


def test_with_no_working_blink_channel_there_is_no_score(alert):
    row = only_window(change(alert, ["AF3", "AF4", "F3", "F4", "F7", "F8"], DEAD["flat"]))
    assert row["status"] == "bad_signal"
    assert row[["blink_count", "blink_interval_s", "vigilance"]].isna().all()
    assert row["p300_amplitude_uv"] > 10


def test_a_channel_far_from_the_eyes_does_not_read_as_slow_blinking(alert):
    assert "O1: shows no blinks" in only_window(alert.pick(["O1", "O2"]), blink_channel="O1")["reason"]


@pytest.mark.parametrize("uv", [30, 45, 150])
@pytest.mark.parametrize("after_s", [0.35, 0.6, 1.1])
@pytest.mark.parametrize("every", [1, 2])
def test_blinks_locked_to_the_targets_are_no_p300(uv, after_s, every):
    eeg = noise(120, uv=8, channels=8) + BLINK_SHARE * bumps(15360, TARGETS_S[::every] + after_s, uv, 0.07)
    assert only_window(make_raw(eeg, targets_s=TARGETS_S))["status"] != "ok"


def test_a_glitch_costs_one_trial_at_most(alert, alert_result):
    row = only_window(change(alert, ["O1"], lambda uv: uv + 700_000 * (np.arange(len(uv)) == 5000)))
    assert row["n_kept"] >= alert_result.windows["n_kept"][0] - 1
    assert row["p300_amplitude_uv"] == pytest.approx(alert_result.windows["p300_amplitude_uv"][0], abs=0.3)


def test_the_published_recipe_scores_noise_and_says_so():
    raw = make_raw(noise(120, uv=12, channels=8), targets_s=TARGETS_S)
    result = vf.estimate_vigilance(raw, window_s=30, settings=vf.Settings.published())
    assert (result.windows["level"] == "high").any()
    assert "safeguards are off" in result.summary()


def test_on_simulated_people_the_graded_score_follows_the_ground_truth_and_its_interval_covers_it():
    windows = recovery.windows("graded", people=5).dropna(subset="vigilance")
    assert windows["vigilance"].corr(windows["truth"]) >= 0.8
    assert windows["vigilance"].between(windows["vigilance_low"], windows["vigilance_high"]).all()
    assert windows["quiet"].between(windows["vigilance_low"], windows["vigilance_high"]).mean() >= 0.8
    assert (windows["vigilance_high"] - windows["vigilance_low"]).median() < 3


@pytest.mark.usefixtures("data")
@pytest.mark.filterwarnings("ignore::vigilfuzzy.VigilfuzzyWarning")
def test_on_real_eeg_random_markers_are_rarely_high():
    random = trust.random_windows(vf.Settings(), draws=15)
    assert len(random) >= 150
    assert (random["level"] == "high").mean() <= 0.05


@pytest.mark.filterwarnings("ignore:.*million times too large")
def test_the_broken_openbci_recording_gets_a_diagnosis_and_no_score(data):
    (path,) = data.glob("erp/openbci-bids/**/*.vhdr")
    with pytest.raises(vf.InputError, match="CH4, CH5, CH6: flat or saturated"):
        vf.estimate_vigilance(path, 2)
    result = vf.estimate_vigilance(path, 2, erp_channels=[f"CH{n}" for n in range(1, 9)], blink_channel="CH1")
    assert result.level is None
    assert "million times too large" in result.summary()


def test_dead_electrodes_by_the_eyes_are_exposed_by_those_further_back():
    raw = vf.simulate_recording(120, vigilance=4, noise_uv=4)
    result = vf.estimate_vigilance(change(raw, ["AF3", "AF4"], DEAD["amplifier noise"]))
    assert result.channels.bad["AF3"] == "misses blinks"
    assert len(result.blinks) == pytest.approx(len(raw.blinks), abs=4)


def test_a_vertical_eog_stands_in_where_there_is_no_frontal_channel(alert):
    alert.pick(["F7", "AF3", "O1", "O2"]).rename_channels({"F7": "HEOG", "AF3": "VEOG"})
    assert vf.estimate_vigilance(alert).channels.blink == ("VEOG",)


def test_slower_lids_do_not_read_as_rarer_blinking():
    eeg = noise(120, channels=8) + BLINK_SHARE * bumps(15360, np.arange(2, 118, 3), 150, 0.225)
    result = vf.estimate_vigilance(make_raw(eeg, targets_s=TARGETS_S))
    assert (result.windows["blink_count"][0], result.blinks["long_closure"].any()) == (39, True)


def test_lost_packets_lose_no_blinks():
    raw = vf.simulate_recording(120, vigilance=4, noise_uv=4)
    raw.annotations.append(raw.blinks["peak_s"] - 0.07, 0.03, "BAD_gap")
    assert only_window(raw)["blink_count"] == len(raw.blinks)


def test_a_response_that_points_the_wrong_way_does_not_vouch_for_noise_peaks():
    targets_s = np.arange(2, 1198, 2.5)
    raw = make_raw(noise(1200, uv=12, channels=8) + bumps(153_600, targets_s + 0.45, -8, 0.06), targets_s=targets_s)
    windows = vf.estimate_vigilance(raw).windows
    assert (windows["erp_p"] <= 0.04).all()
    assert windows["vigilance"].count() <= 1


@pytest.mark.usefixtures("data")
@pytest.mark.filterwarnings("ignore:.*of the time could be scored")
def test_attentive_people_are_scored_and_not_called_lapsed():
    windows = people.windows(*people.SETS)
    oddballs = windows[windows["set"] != "muse-cueing"]
    assert (windows["level"] == "none").mean() <= 0.03
    assert (oddballs["vigilance"].dropna() < 5).mean() <= 0.2
    assert (oddballs["status"] == "ok").mean() >= 0.4


@pytest.mark.usefixtures("data")
@pytest.mark.filterwarnings("ignore:.*more frequent than")
@pytest.mark.filterwarnings("ignore:.*of the time could be scored")
def test_real_non_targets_do_not_pass_for_targets():
    made = people.impostors(draws=1)
    assert (made["status"] == "ok").groupby(made["way"]).mean().max() <= 0.07

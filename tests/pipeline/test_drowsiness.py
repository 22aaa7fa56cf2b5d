"""Drowsiness against a person's own baseline, with or without a task. All but the last tests are simulated."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from benchmarks import drowsiness as real
from tests.helpers import ROOT, bumps, change, make_raw
from vigilfuzzy.result.intervals import interval
from vigilfuzzy.simulate import pink_noise, rhythm

COUNT = 120 * 128
STATES = {"alert": (3, 0), "drowsy": (6, 0), "asleep": (0, 9)}


def eeg(*states, names=("O1", "O2"), seed=0):
    """Two minutes of each state, which is a size of alpha and one of theta."""
    rng, parts = np.random.default_rng(seed), []
    for alpha_uv, theta_uv in map(STATES.get, states):
        rhythms = alpha_uv * rhythm(rng, COUNT, 128, 10) + theta_uv * rhythm(rng, COUNT, 128, 5.5)
        parts.append(8 * pink_noise(rng, len(names), COUNT, 128) + rhythms)
    return make_raw(np.hstack(parts), names)


@cache
def calibration():
    return vf.calibrate(eeg("alert", "alert", seed=9))


def scored(raw, **options):
    return vf.estimate_vigilance(raw, **{"rules": "drowsiness", "calibration": calibration(), **options})


@pytest.mark.parametrize("names", [("O1", "O2"), ("Pz",), ("TP9", "TP10")])
def test_alpha_shows_drowsiness_and_theta_sleep_on_one_or_two_posterior_channels(names):
    result = vf.estimate_vigilance(eeg("alert", "alert", "alert", "drowsy", "asleep", names=names), rules="drowsiness")
    windows = result.windows
    assert windows["level"].tolist() == ["high", "high", "high", "low", "none"]
    usual_pct = result.calibration.baseline.usual["alpha_share_pct"]
    np.testing.assert_allclose(windows["alpha_share_relative"], windows["alpha_share_pct"] / usual_pct)
    assert windows["vigilance_low"][3] < windows["vigilance"][3] < windows["vigilance_high"][3]
    assert f"Spectrum on {', '.join(names)}. Blinks were not measured." in result.summary()
    assert all("blink" in reason for reason in windows["reason"])


def test_blinks_lower_the_score_where_there_is_a_frontal_channel():
    raw = eeg("alert", "alert", "alert", "alert", names=("Fp1", "O1"))
    blinks = bumps(raw.n_times, np.arange(3, 360, 10), 200, 0.05) + bumps(
        raw.n_times, np.arange(362, 479, 2.5), 200, 0.1
    )
    result = vf.estimate_vigilance(change(raw, ["Fp1"], lambda uv: uv + blinks), rules="drowsiness")
    assert result.windows["vigilance"].tolist() == pytest.approx([10, 10, 10, 5], abs=1)


def test_the_error_of_the_baseline_does_not_average_out_of_the_mean(tmp_path):
    raw, widths = (
        make_raw(
            eeg(*["alert"] * 5).get_data() * 1e6 + 3 * rhythm(np.random.default_rng(1), 5 * COUNT, 128, 10),
            ["O1", "O2"],
        ),
        [],
    )
    for seconds in (40, 600):
        vf.calibrate(eeg(*["alert"] * 5, seed=9), settings={"baseline_s": (0, seconds)}).save(
            tmp_path / f"{seconds}.json"
        )
        widths.append(np.ptp(interval(scored(raw, calibration=tmp_path / f"{seconds}.json"))))
    assert widths[0] > 1.5 * widths[1]


def test_no_input_ever_raises_the_score():
    rules, rng = vf.load_rules("drowsiness"), np.random.default_rng(0)
    tops = {name: rules.variables[name].high for name in rules.inputs}
    points = pd.DataFrame({name: rng.uniform(0, top, 2000) for name, top in tops.items()})
    for name, top in tops.items():
        after, before = (
            rules.evaluate(each)["vigilance"] for each in (points.assign(**{name: points[name] + top / 100}), points)
        )
        assert -0.7 <= (after - before).min() <= (after - before).max() <= 1e-9


def test_a_calibration_on_other_channels_or_without_an_alpha_share_gives_no_score():
    elsewhere = scored(eeg("drowsy", names=("Pz",)))
    assert (elsewhere.level, "measured on Pz here, and on O1, O2 in the calibration period" in elsewhere.summary()) == (
        None,
        True,
    )
    old = scored(eeg("drowsy"), calibration=ROOT / "tests/released/0.2.0/calibration.json")
    assert (old.level, "from version 0.2, so calibrate again" in old.summary()) == (None, True)


def test_each_channel_is_compared_with_its_own_baseline():
    def unequal(seed):
        return change(
            eeg("alert", seed=seed), ["O2"], lambda uv: uv + 6 * rhythm(np.random.default_rng(seed + 5), COUNT, 128, 10)
        )

    def without_o1(raw):
        return change(raw, ["O1"], lambda uv: 0 * uv)

    for runs, later in (([unequal(1)], without_o1(unequal(2))), ([unequal(1), without_o1(unequal(3))], unequal(2))):
        assert scored(later, calibration=vf.calibrate(runs)).windows["alpha_share_relative"][0] == pytest.approx(
            1, abs=0.12
        )


BAD_BASELINES = {
    "as high as in sleep": lambda: eeg("asleep"),
    "no usable EEG spectrum": lambda: change(
        eeg("alert"), "all", lambda uv: uv / 5 + 30 * np.sin(2 * np.pi * 10 * np.arange(COUNT) / 128)
    ),
}


@pytest.mark.parametrize("words", BAD_BASELINES)
def test_a_baseline_that_is_sleep_or_no_eeg_gives_no_score(words):
    unusable = vf.calibrate(BAD_BASELINES[words]())
    result = scored(eeg("asleep", seed=1), calibration=unusable)
    assert (result.level, words in result.summary().splitlines()[0], words in unusable.summary()) == (None, True, True)


def test_electrode_drift_is_not_scored_as_sleep():
    rng = np.random.default_rng(0)
    row = scored(change(eeg("alert"), "all", lambda uv: uv + rng.normal(0, 12, COUNT).cumsum())).windows.iloc[0]
    assert (row["level"], "electrode drift" in row["reason"]) == (None, True)


def test_a_recording_is_recognised_as_the_one_that_its_calibration_was_made_from(tmp_path):
    calibration().save(tmp_path / "c.json")
    own, other = (scored(eeg("alert", "alert", seed=seed), calibration=tmp_path / "c.json") for seed in (9, 1))
    assert (
        "inside its own calibration period" in own.summary(),
        "inside its own calibration period" in other.summary(),
    ) == (True, False)


def test_the_commands_calibrate_estimate_and_compare_without_markers(cli, tmp_path):
    for person in range(3):
        for state in ("alert", "drowsy"):
            eeg(state, state, seed=person + 9 * (state == "drowsy")).save(f"{state}{person}_raw.fif")
    assert "alpha share" in cli("calibrate", "alert0_raw.fif", "--rules", "drowsiness", "-o", "c.json").stdout
    options = "--rules", "drowsiness", "--calibration", "c.json", "--report", "r.html", "--plot", "r.png"
    assert "(low)" in cli("estimate", "drowsy0_raw.fif", *options).stdout.splitlines()[0]
    assert "Alpha share (× calibration)" in (tmp_path / "r.html").read_text(encoding="utf-8")
    rows = [f"{state}{person}_raw.fif,p{person},{state}" for person in range(3) for state in ("alert", "drowsy")]
    (tmp_path / "m.csv").write_text("\n".join(["recording,participant,condition", *rows]))
    assert vf.compare(vf.estimate_study("m.csv", rules="drowsiness"))["ci_high"][0] < -4


def test_calibrate_leaves_markers_alone_for_these_rules_and_asks_for_the_target_otherwise():
    raw = vf.simulate_recording(60, vigilance=9)
    raw.annotations.rename({"target": "7"})
    assert not vf.calibrate(raw, rules="drowsiness").has_response
    with pytest.raises(vf.InputError, match="Specify which marker is the target. The drowsiness rules"):
        vf.calibrate(raw)


def test_the_figure_of_a_calibration_without_markers_shows_the_spectrum_and_no_failed_erp():
    ratios, shares = calibration().plot().axes
    for axes, name in ((ratios, "theta_over_beta"), (shares, "alpha_share_pct")):
        assert [label.get_text() for label in axes.get_yticklabels()] == ["O1", "O2"]
        assert np.median([bar.get_width() for bar in axes.patches]) == pytest.approx(calibration().baseline.usual[name])
    noise = vf.calibrate(make_raw(np.random.default_rng(0).normal(0, 10, (2, COUNT)), ("O1", "O2")))
    assert [text.get_text() for axes in noise.plot().axes for text in axes.texts] == ["No EEG spectrum"] * 2


def test_a_calibration_whose_erp_fails_still_serves_these_rules():
    silent = vf.calibrate(vf.simulate_recording(120, vigilance=0))
    assert "use the drowsiness rules" in silent.summary()
    result = scored(vf.simulate_recording(120, vigilance=0, seed=1), calibration=silent)
    assert (result.vigilance > 7, result.windows["reason"][0]) == (True, "")


def test_validate_takes_these_rules():
    recordings = [vf.simulate_recording(600, vigilance=(9.5, 9.5, 2), seed=seed) for seed in (0, 1)]
    rows = [
        {"participant": at, "phase": 1, "recording": raw, "trials": raw.trials} for at, raw in enumerate(recordings)
    ]
    windows = vf.validate(rows, rules="drowsiness").windows
    assert windows["vigilance"].corr(windows["accuracy_pct"]) > 0.8


def test_the_monitor_calibrates_without_markers_and_scores_as_the_file_does():
    raw = eeg("alert", "alert", "alert", "drowsy", "drowsy")
    monitor = vf.Monitor(raw.ch_names, 128, rules="drowsiness", update_s=30)
    updates = {update.time_s: update for update in monitor.feed_samples(raw.get_data().T * 1e6, raw.times)}
    stored = vf.estimate_vigilance(raw, rules="drowsiness").windows["vigilance"]
    assert [updates[end_s].vigilance for end_s in (360, 480)] == pytest.approx(stored[2:4].tolist(), abs=0.05)
    assert (updates[360].alerts, updates[570].alerts) == ((), ("low_vigilance",))


@pytest.mark.usefixtures("data")
def test_on_real_drivers_the_score_is_lower_where_they_felt_drowsy():
    line = real.tally_drivers("all", real.drivers("*_1"))
    assert (line["scored %"] >= 90, line["AUC"] >= 0.75, line["alert under 5 (%)"] <= 5) == (True, True, True)


@pytest.mark.usefixtures("data")
def test_real_attentive_people_are_not_low_and_real_sleep_is():
    assert (real.attentive()["vigilance"] >= 5).mean() >= 0.95
    assert (real.asleep()["vigilance"] < 5).mean() >= 0.9


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("personal", "the channels are no longer correlated"),
        ("drowsiness", "no theta/beta ratio or alpha share, as the spectrum is flat"),
    ],
)
def test_a_window_of_noise_gives_its_cause_once(rules, cause):
    raw = vf.simulate_recording(360, vigilance=9, noise_uv=6)
    raw[:, 240 * 128 :] = np.random.default_rng(0).normal(0, 1e-5, (len(raw.ch_names), 120 * 128))
    result = vf.estimate_vigilance(raw, rules=rules, settings={"baseline_s": (0, 120)})
    *ordinary, reason = result.windows["reason"]
    assert (ordinary, reason.startswith(cause), reason.count("alpha share")) == (["", ""], True, rules == "drowsiness")


def test_a_missing_column_that_the_rules_do_not_read_gives_no_reason_unless_it_was_asked_for(alert):
    late = {"baseline_s": (1000, 1300)}
    plain, asked = (
        vf.estimate_vigilance(alert, rules="passive", settings=late, indicators=own) for own in ((), "spindles")
    )
    assert (plain.windows["reason"][0], asked.windows["reason"][0][:30]) == ("", "no relative alpha spindle rate")

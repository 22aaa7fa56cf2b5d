"""Scores against a person's own baseline. All but the last tests are on simulated people."""

import json
from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from benchmarks import personal as real
from tests.helpers import ROOT, TEXT_WAYS, bumps, change, noise
from vigilfuzzy.io.recordings.recording import open_recording
from vigilfuzzy.measures.baseline import find_periods
from vigilfuzzy.simulate import rhythm

BLINK = {"AF3": 1, "AF4": 1, "F7": 0.45, "F8": 0.45, "F3": 0.4, "F4": 0.4, "FC5": 0.2, "FC6": 0.2}
GLANCE = {"F7": 1, "F8": -1, "AF3": 0.5, "AF4": -0.5, "FC5": 0.5, "FC6": -0.5, "F3": 0.3, "F4": -0.3}


def simulated(vigilance=9, seed=1, seconds=120, **options):
    return vf.simulate_recording(seconds, vigilance=vigilance, seed=seed, noise_uv=6, **options)


@cache
def calibration():
    return vf.calibrate(simulated(seed=0, seconds=240))


def scored(raw, **options):
    return vf.estimate_vigilance(raw, **{"rules": "personal", "calibration": calibration(), **options})


def window(raw, **options):
    return scored(raw, **options).windows.iloc[0]


def with_eyes(raw, pattern, uv, after_s):
    wave = bumps(raw.n_times, raw.trials.query("target")["onset_s"] + after_s, uv * 1e-6, 0.08)
    raw[:] = raw.get_data() + np.outer([pattern.get(name, 0) for name in raw.ch_names], wave)
    return raw


@pytest.mark.parametrize(("vigilance", "pct", "level"), [(9, 100, "high"), (4.5, 50, "low"), (0, 0, "none")])
def test_the_response_is_a_share_of_the_baselines(vigilance, pct, level):
    row = window(simulated(vigilance, seconds=360), window_s=360)
    assert (row["response_pct"], row["level"]) == (pytest.approx(pct, abs=13), level)
    assert row["vigilance_low"] <= row["vigilance"] <= row["vigilance_high"]


def test_a_tired_person_is_later_and_blinks_more_and_longer():
    row = window(simulated(5, seconds=360), window_s=360)
    assert row["response_delay_ms"] == pytest.approx(16 * 4, abs=20)
    assert row["blink_rate_relative"] == pytest.approx(14 / 6, rel=0.25)
    assert row["blink_duration_relative"] == pytest.approx(440 / 336, rel=0.1)
    assert row["theta_over_beta_relative"] == pytest.approx(1, abs=0.2)


def test_a_higher_theta_beta_ratio_lowers_the_score_but_the_easing_of_tense_muscles_does_not():
    tense = vf.calibrate(change(simulated(seed=0, seconds=240), ["O1", "O2"], lambda uv: uv + noise(240, uv=12)))
    eased = window(
        change(simulated(), ["O1", "O2"], lambda uv: uv + noise(120, uv=6)), calibration=tense, indicators="bands"
    )
    assert eased["theta_over_beta"] > 1.5 * tense.baseline.usual["theta_over_beta"]
    assert eased["theta_over_beta_relative"] == pytest.approx(1, abs=0.2)
    slow = window(
        change(simulated(), ["O1", "O2"], lambda uv: uv + 5 * rhythm(np.random.default_rng(0), len(uv), 128, 5))
    )
    assert (slow["theta_over_beta_relative"] > 3, slow["response_pct"] > 80, slow["level"]) == (True, True, "moderate")


def test_the_rules_have_their_anchors_and_no_step():
    rules = vf.load_rules("personal")
    usual = dict.fromkeys(rules.inputs, 1.0) | {"response_delay_ms": 0.0}
    assert rules.evaluate(usual | {"response_pct": [0, 50, 100]})["vigilance"].tolist() == pytest.approx([0, 5, 10])
    rng = np.random.default_rng(0)
    tops = {name: rules.variables[name].high for name in rules.inputs}
    points = pd.DataFrame({name: rng.uniform(0, top, 2000) for name, top in tops.items()})
    for name, top in tops.items():
        moves = rules.evaluate(points.assign(**{name: points[name] + top / 100}))["vigilance"]
        moves = (moves - rules.evaluate(points)["vigilance"]) * (1 if name == "response_pct" else -1)
        assert -1e-9 <= moves.min() <= moves.max() <= 0.25


@pytest.mark.parametrize("person", [0, 2, 4, 5])
def test_people_of_any_pattern_sign_and_delay_start_high_and_end_low(person):
    raw = simulated((9, 9, 9, 9, 0, 0), seconds=600, person=person)
    scores = vf.estimate_vigilance(raw, rules="personal").windows["vigilance"]
    assert scores[:3].min() > 7
    assert scores.iloc[-1] < 3


def test_the_baselines_own_windows_are_scored_held_out_also_with_a_saved_calibration(tmp_path):
    # So weak a response is fitted largely to noise, and would read as twice its size in the trials it was fitted to.
    raw = vf.simulate_recording(240, vigilance=4.5, seed=3)
    own = vf.estimate_vigilance(raw, rules="personal")
    own.calibration.save(tmp_path / "c.json")
    assert own.pooled["response_pct"] == pytest.approx(100, abs=15)
    pd.testing.assert_frame_equal(scored(raw, calibration=tmp_path / "c.json").windows, own.windows)
    assert "Alert baseline: this recording's own 0:00 to 4:00" in own.summary()


EDITS = {
    "cropped": lambda raw: raw.crop(1.13),
    "reordered": lambda raw: raw.reorder_channels(raw.ch_names[::-1]),
    "filtered and resampled": lambda raw: raw.filter(0.3, 30).resample(200),
}


@pytest.mark.parametrize("name", EDITS)
def test_the_baselines_own_trials_are_held_out_in_an_edited_copy(name):
    raw = vf.simulate_recording(200, vigilance=9.5, person=6, seed=1)
    row = window(EDITS[name](raw.copy()), calibration=vf.calibrate(raw), window_s=200)
    assert row["response_pct"] == pytest.approx(100, abs=20)


def test_another_recording_is_not_taken_for_the_baseline():
    periods = calibration().baseline.response.periods
    assert not find_periods(open_recording(simulated(seed=5, seconds=240)).signals, periods)[0]
    (found,), is_same = find_periods(open_recording(simulated(seed=0, seconds=240).crop(100)).signals, periods)
    assert (found.start_s, is_same) == (pytest.approx(-100, abs=0.06), True)


def test_every_run_of_a_calibration_is_held_out_when_the_runs_are_joined():
    runs = [vf.simulate_recording(120, vigilance=9.5, noise_uv=14, seed=seed) for seed in (1, 2)]
    fitted = vf.calibrate(runs)
    apart = [window(run, calibration=fitted)["response_pct"] for run in runs]
    joined = scored(mne.concatenate_raws([run.copy() for run in runs]), calibration=fitted)
    assert joined.windows["response_pct"].tolist() == pytest.approx(apart, abs=5)
    assert joined.origin.calibration_period_s == pytest.approx((0, 240), abs=0.1)


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_a_real_run_is_not_taken_for_another_that_has_the_same_mains_interference(data, order):
    paths = [data / f"people/muse-visual/p1-run{number}_raw.fif" for number in order]
    results = [scored(path, calibration=vf.calibrate(paths)) for path in paths]
    assert [result.origin.calibration_period_s[0] for result in results] == [0, 0]
    assert np.mean([result.windows["response_pct"][0] for result in results]) == pytest.approx(100, abs=15)


def test_a_simulation_with_the_same_seed_and_another_vigilance_is_another_recording():
    result = scored(simulated(4, seed=0, seconds=240))
    assert (result.origin.calibration_period_s, "own baseline" in result.summary()) == (None, False)


def test_a_less_certain_baseline_widens_the_interval():
    raw = simulated(6, seconds=900)
    rows = [window(raw, window_s=900, calibration=vf.calibrate(simulated(seed=0, seconds=s))) for s in (60, 600)]
    short, long = (row["vigilance_high"] - row["vigilance_low"] for row in rows)
    assert short > 1.5 * long


def test_without_a_response_there_is_no_score_and_the_drowsiness_rules_are_named():
    silent = vf.calibrate(simulated(0, seconds=240))
    result = scored(simulated(), calibration=silent)
    assert (silent.has_response, result.level, result.windows["status"][0]) == (False, None, "no_response")
    assert "use the drowsiness rules" in result.summary().splitlines()[0]
    assert "record for longer" in silent.summary()


def test_too_few_trials_are_no_error():
    few = vf.calibrate(simulated(seconds=20))
    assert not few.has_response
    assert "Too few accepted epochs" in few.summary() in repr(few)
    assert few.plot().axes


@pytest.mark.parametrize(
    ("pattern", "uv", "after_s"),
    [(BLINK, 12, 0.5), (BLINK, 25, 0.5), (BLINK, 150, 0.5), (BLINK, 150, 1.1), (GLANCE, 30, 0.3)],
    ids=["tiny blinks", "small blinks", "blinks", "blinks after the trial", "glances"],
)
def test_eye_movements_locked_to_the_targets_are_not_learned(pattern, uv, after_s):
    assert not vf.calibrate(with_eyes(simulated(0, seconds=300), pattern, uv, after_s)).has_response


@pytest.mark.parametrize(("pattern", "uv"), [(GLANCE, 15), (BLINK, 40)])
def test_a_gaze_that_is_held_after_each_target_is_not_learned(pattern, uv):
    raw = simulated(0, seconds=300)
    for after_s in (0.3, 0.42, 0.54):
        with_eyes(raw, pattern, uv / 2, after_s)
    assert not vf.calibrate(raw).has_response


def test_an_erp_is_learned_from_beneath_eye_movements():
    fitted = vf.calibrate(with_eyes(simulated(seed=0, seconds=240), GLANCE, 30, 0.3))
    assert "Eye movements time-locked to the targets" in fitted.summary()
    assert window(simulated(), calibration=fitted)["level"] == "high"
    assert (
        window(with_eyes(simulated(0, seconds=240), GLANCE, 30, 0.3), calibration=fitted, window_s=240)["vigilance"] < 3
    )


FRONTAL_P300S = {
    "on the right": {"F4": 1, "AF4": 0.95, "F8": 0.5, "FC6": 0.55, "F3": 0.55, "AF3": 0.5, "FC5": 0.3},
    "largest by the eyes": {"AF4": 1, "F4": 0.9, "AF3": 0.7, "F3": 0.6, "F8": 0.5, "FC6": 0.4, "FC5": 0.3},
    "on both sides": {"F3": 1, "F4": 1, "AF3": 0.85, "AF4": 0.85, "F7": 0.5, "F8": 0.6, "FC5": 0.55, "FC6": 0.6},
}


@pytest.mark.parametrize("uv", [10, 18])
@pytest.mark.parametrize("name", FRONTAL_P300S)
def test_a_frontal_p300_is_not_taken_for_an_eye_movement(name, uv):
    fitted = vf.calibrate(
        with_eyes(simulated(0, seconds=180), FRONTAL_P300S[name], uv, 0.35), settings={"blink_min_uv": 60}
    )
    assert (fitted.has_response, "Eye movements" in fitted.summary()) == (True, False)


def test_a_small_eye_movement_is_removed_without_the_frontal_p300_that_resembles_it():
    raw = with_eyes(simulated(0, seconds=300), FRONTAL_P300S["on both sides"], 11, 0.3)
    fitted = vf.calibrate(with_eyes(raw, BLINK, 12, 0.65))
    assert (fitted.has_response, "Eye movements" in fitted.summary()) == (True, True)


def test_drift_is_not_learned_where_the_targets_come_in_runs():
    raw = simulated(0, seconds=240)
    in_run = np.sin(2 * np.pi * raw.annotations.onset / 60) > 0.5
    raw.annotations.description[:] = np.where(in_run, "target", "nontarget")
    assert not vf.calibrate(change(raw, "all", lambda uv: uv + 300 * np.sin(2 * np.pi * raw.times / 60))).has_response


def test_without_non_targets_the_eeg_between_them_serves():
    fitted = vf.calibrate(simulated(seed=0, seconds=240), nontarget=[])
    assert "against the EEG between them" in fitted.summary()
    rows = [window(simulated(level), nontarget=[], calibration=fitted) for level in (9, 0)]
    assert rows[0]["vigilance"] > 8 > 3 > rows[1]["vigilance"]
    assert not vf.calibrate(simulated(0, seconds=240), nontarget=[]).has_response
    with pytest.raises(vf.InputError, match="the recording has no non-targets"):
        scored(simulated(), nontarget=[])


def moved(raw, by_s):
    raw.annotations.onset += by_s
    return raw


CHANGES = {
    "another rate": lambda raw: raw.resample(250),
    "half the gain": lambda raw: change(raw, "all", lambda uv: uv / 2),
    "an average reference": lambda raw: raw.set_eeg_reference("average"),
    "a flat channel": lambda raw: change(raw, ["P7"], lambda uv: 0 * uv),
    "a loose channel": lambda raw: change(raw, ["P7"], lambda uv: uv + noise(len(uv) / 128, uv=60)),
    "a dead blink channel": lambda raw: change(raw, ["AF3"], lambda uv: noise(len(uv) / 128, uv=1)),
    "other order": lambda raw: raw.reorder_channels(raw.ch_names[::-1]),
    "earlier markers": lambda raw: moved(raw, -0.11),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_after_the_baseline_leaves_the_response_as_it_was(name):
    fitted, raw = person_and_later_run()
    before, after = (window(each, calibration=fitted, window_s=240) for each in (raw, CHANGES[name](raw.copy())))
    assert after["response_pct"] == pytest.approx(before["response_pct"], abs=12)
    assert after["response_delay_ms"] == pytest.approx(before["response_delay_ms"], abs=15)
    assert ("ms earlier than in the calibration period" in after["reason"]) == (name == "earlier markers")
    assert bool(after["bad_channels"]) == ("channel" in name)


@cache
def person_and_later_run():
    return vf.calibrate(simulated(seed=0, seconds=240, person=4)), simulated(8, seconds=240, person=4)


def test_runs_whose_markers_lie_differently_calibrate_together():
    first, second = (simulated(seed=seed, person=4) for seed in (0, 1))
    assert vf.calibrate([first, moved(second.copy(), -0.11)]).z == pytest.approx(
        vf.calibrate([first, second]).z, rel=0.1
    )


def test_noise_that_could_hide_the_response_gets_no_score():
    raw = simulated(0)
    raw[:] = raw.get_data() + 1e-6 * noise(120, uv=45)
    assert window(raw, window_s=30)[["status", "level"]].tolist() == ["noisy", None]


def test_other_channels_are_refused_and_one_that_is_absent_is_interpolated():
    with pytest.raises(vf.InputError, match="The calibration is for the channels AF3, .* the recording has AF3, O1"):
        scored(simulated().pick(["AF3", "O1"]))
    with pytest.warns(vf.VigilfuzzyWarning, match="lacks T7 of the calibration"):
        assert scored(simulated().drop_channels("T7")).level == "high"
    with pytest.raises(vf.InputError, match="share too few EEG channels"):
        vf.calibrate([simulated(), simulated().pick(["AF3", "O1"])])


def test_channels_need_no_standard_names():
    raw = simulated(seconds=240).rename_channels(lambda name: f"E{ord(name[-1]) * 100 + len(name) * 7 + ord(name[0])}")
    assert vf.estimate_vigilance(raw, rules="personal").level == "high"


def test_a_calibration_lets_the_published_rules_call_a_lapse():
    lapse = simulated(0)
    assert vf.estimate_vigilance(lapse).windows["status"][0] == "no_response"
    assert window(lapse, rules="samima2018")[["status", "level"]].tolist() == ["no_erp", "none"]


def test_a_low_score_in_fixed_microvolts_points_to_the_personal_rules(alert_result):
    assert "--rules personal" in vf.estimate_vigilance(simulated(3), rules="graded").summary()
    assert "--rules personal" not in alert_result.summary()


@pytest.mark.parametrize("way", ["bom", "utf16", "crlf"])
def test_a_saved_calibration_and_a_saved_result_keep_it_whole(tmp_path, way):
    calibration().save(path := tmp_path / "c.json")
    path.write_bytes(TEXT_WAYS[way](path.read_text()))
    scored(simulated(), calibration=path).save(tmp_path / "r.json")
    result = vf.load_result(tmp_path / "r.json")
    assert result.calibration.summary() == calibration().summary()
    pd.testing.assert_frame_equal(scored(simulated(), calibration=result.calibration).windows, result.windows)


def test_the_report_and_the_explanation_show_the_baseline(tmp_path):
    result = scored(simulated())
    vf.write_report(result, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("<h2>Calibration</h2>", "linear discriminant", "reach z = 3.5"))
    assert "response_pct = " in result.explain(0)
    assert {line.get_label() for line in calibration().plot().axes[0].lines} & {"P7", "P8", "O1", "O2"}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda stored: stored | {"format": 2}, "upgrade"),
        (lambda stored: stored | {"kind": "vigilfuzzy result"}, "not a calibration; create one with"),
        (
            lambda stored: stored | {"baseline": stored["baseline"] | {"response": {"channels": []}}},
            "it lacks 'n_targets'",
        ),
        (lambda stored: stored | {"baseline": stored["baseline"] | {"duration_s": np.nan}}, "a number is missing"),
    ],
)
def test_a_bad_calibration_file_is_refused(tmp_path, edit, message):
    calibration().save(path := tmp_path / "c.json")
    path.write_text(json.dumps(edit(json.loads(path.read_text()))))
    with pytest.raises(vf.FileError, match=message):
        vf.load_calibration(path)


def test_a_baseline_outside_the_recording_is_refused(alert):
    with pytest.raises(vf.InputError, match="set baseline_s"):
        vf.estimate_vigilance(alert, rules="personal", settings=vf.Settings(baseline_s=(600, 900)))


@pytest.mark.usefixtures("data")
def test_real_people_calibrate_and_simulated_lapses_show():
    table = real.simulated_lapses(draws=2)
    figures = real.tally("all", table)
    assert {"gtec/p1", "gtec/p2", "gtec/p3", "epocx", "muse-visual/p1"} <= set(table["session"])
    assert figures["under 5"] + figures["no score"] <= 0.1 * figures["windows"]
    assert figures["all swapped, under 5 (%)"] >= 90
    assert figures["AUC, half"] >= 0.8


def test_a_quieter_background_is_not_taken_for_less_gain():
    fitted = vf.calibrate(vf.simulate_recording(240, vigilance=9.5, seed=1, noise_uv=10))
    quiet = window(vf.simulate_recording(240, vigilance=4.5, seed=2, noise_uv=4), calibration=fitted, window_s=240)
    assert quiet["response_pct"] == pytest.approx(50, abs=20)


@pytest.mark.parametrize(("gain", "dead"), [(0.5, ["P7"]), (1.8, [])])
def test_another_gain_is_allowed_for_and_named(gain, dead):
    raw = change(simulated(6, seconds=240), "all", lambda uv: uv * gain)
    before = window(simulated(6, seconds=240), window_s=240)
    after = window(change(raw, dead, lambda uv: 0 * uv) if dead else raw, window_s=240)
    assert after["response_pct"] == pytest.approx(before["response_pct"], abs=15)
    assert "times that of the calibration period" in after["reason"]


def test_channels_that_hold_only_their_own_noise_are_no_lapse():
    raw = simulated()
    raw[:] = np.random.default_rng(0).normal(0, 15e-6, (len(raw.ch_names), raw.n_times))
    assert window(raw)["status"] == "bad_signal"


def test_a_dropout_costs_the_baseline_only_its_own_segment():
    raw = simulated(seed=0, seconds=300)
    raw[:, 128 * 120 : 128 * 180] = np.nan
    fitted = vf.calibrate(raw)
    assert (fitted.has_response, len(fitted.channels)) == (True, 14)


def test_the_baseline_starts_with_the_task():
    raw = simulated(seed=0, seconds=480)
    raw.annotations.delete(np.flatnonzero(raw.annotations.onset < 310))
    result = vf.estimate_vigilance(raw, rules="personal")
    assert (result.level, "own 5:" in result.summary()) == ("high", True)


def test_a_calibration_that_never_fits_or_is_not_used_gets_a_caution():
    assert "check that the person, the task" in scored(simulated(0)).summary()
    assert "check that the person, the task" not in scored(simulated()).summary()
    assert "do not use the calibration" in scored(simulated(), rules="graded").summary()


def test_the_markers_are_by_default_the_calibrations():
    first, later = simulated(seed=0), simulated()
    for raw in (first, later):
        raw.annotations.rename({"target": "1", "nontarget": "2"})
    origin = scored(later, calibration=vf.calibrate(first, target=1)).origin
    assert (origin.target, origin.nontarget) == ("1", "2")


@pytest.mark.usefixtures("data")
def test_a_real_frontal_p300_calibrates_as_well_at_twice_its_size():
    runs = [raw for runs in real.sessions()["epocx"] for raw in runs]
    doubled = [raw.copy().apply_function(lambda volts: 2 * volts) for raw in runs]
    larger = vf.calibrate(doubled, settings={"reject_uv": 300, "blink_min_uv": 80})
    assert larger.z == pytest.approx(vf.calibrate(runs).z, rel=0.05)


def test_more_alpha_lowers_the_score_of_a_full_erp():
    row = window(
        change(simulated(), ["O1", "O2"], lambda uv: uv + 8 * rhythm(np.random.default_rng(0), len(uv), 128, 10))
    )
    assert (row["alpha_share_relative"] > 2, row["response_pct"] > 80, row["vigilance"] <= 5) == (True, True, True)


def test_the_five_inputs_of_0_2_give_the_same_scores_with_a_warning():
    cases = pd.read_csv(ROOT / "tests/released/0.2.0/personal.csv")
    with pytest.warns(vf.VigilfuzzyWarning, match="Add alpha_share_relative"):
        np.testing.assert_allclose(
            vf.load_rules("personal").evaluate(cases)["vigilance"], cases["vigilance"], atol=1e-8
        )


def test_electrodes_that_go_quiet_without_being_flat_are_interpolated():
    row = window(change(simulated(), ["P7", "P8", "O1", "O2"], lambda uv: noise(120, uv=1.5)))
    assert (row["level"], "amplitude unlike the calibration" in row["bad_channels"]) == ("high", True)


def test_there_is_no_score_when_the_one_channel_with_the_erp_fails():
    first, later = (
        with_eyes(simulated(0, seed), {"O1": 1}, 25, 0.35).pick(["AF3", "F3", "P7", "O1"]) for seed in (0, 1)
    )
    row = window(change(later, ["O1"], lambda uv: 0 * uv), calibration=vf.calibrate(first))
    assert (row["level"], "most to the target ERP are not usable" in row["reason"]) == (None, True)


def test_a_glance_and_a_blink_after_each_target_are_both_removed():
    assert not vf.calibrate(
        with_eyes(with_eyes(simulated(0, seconds=300), GLANCE, 30, 0.3), BLINK, 20, 0.6)
    ).has_response

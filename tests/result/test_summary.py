"""A headline gives a level only if that is a measurement of the recording."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from vigilfuzzy.result.intervals import block_table, interval

LEVELS = ("(high)", "(moderate)", "(low)", "(none)")


def simulated(seconds, seed=0):
    return vf.simulate_recording(seconds, vigilance=9, noise_uv=5, seed=seed).pick(["AF3", "P7", "P8", "O1"])


def headline(result):
    return result.summary().splitlines()[0]


@pytest.mark.parametrize("rules", ["samima2018", "passive"])
def test_with_under_half_scored_the_headline_gives_the_pooled_score_or_the_reason_and_python_warns(rules, tmp_path):
    raw = simulated(360)
    raw[:, 120 * 128 :] = 0
    with pytest.warns(vf.VigilfuzzyWarning, match="Only 33% of the time could be scored"):
        result = vf.estimate_vigilance(raw, rules=rules)
    assert (result.level, "only 33% of the time could be scored" in headline(result)) == ("high", True)
    assert not any(level in headline(result) for level in LEVELS)
    vf.write_report(result, tmp_path / "r.html")
    assert "only 33%" in result.plot().get_suptitle()
    assert "No overall score" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_pooled_score_leads_where_most_windows_have_too_few_targets():
    raw = simulated(360)
    raw.annotations.delete(
        np.flatnonzero((raw.annotations.onset > 120) & (raw.annotations.description == "target"))[3:]
    )
    with pytest.warns(vf.VigilfuzzyWarning, match="Only 33%"):
        result = vf.estimate_vigilance(raw)
    assert (
        f"All {result.pooled['n_kept']} accepted target epochs pooled: vigilance {result.pooled['vigilance']:.1f}"
        in headline(result)
    )


def test_a_study_warns_of_such_a_recording(tmp_path):
    raw = simulated(360)
    raw[:, 120 * 128 :] = 0
    raw.save(tmp_path / "a_raw.fif")
    with pytest.warns(vf.VigilfuzzyWarning, match="Only 33% of the time"):
        vf.estimate_study([tmp_path / "a_raw.fif"])


def test_time_outside_the_blocks_is_not_counted_as_unscored():
    blocks = pd.DataFrame({"start_s": [0], "end_s": [100], "block": ["task"]})
    result = vf.estimate_vigilance(simulated(360), blocks=blocks)
    assert ("(high)" in headline(result), "100% of 1:40" in result.summary()) == (True, True)


@pytest.mark.parametrize("seconds", [120, 310])
def test_a_recording_inside_its_own_baseline_is_not_presented_as_a_measurement(seconds, tmp_path):
    raw = simulated(seconds)
    vf.estimate_vigilance(raw, rules="personal").save(tmp_path / "r.json")
    for result in (
        vf.load_result(tmp_path / "r.json"),
        vf.estimate_vigilance(raw, rules="personal", calibration=vf.calibrate(raw)),
    ):
        assert "inside its own calibration period" in headline(result)
        assert not any(level in headline(result) for level in LEVELS)


def test_a_longer_recording_another_recording_and_rules_without_a_baseline_are_measurements():
    short, calibration = simulated(120, seed=1), vf.calibrate(simulated(120))
    results = [
        vf.estimate_vigilance(simulated(480), rules="personal"),
        vf.estimate_vigilance(short, rules="personal", calibration=calibration),
        vf.estimate_vigilance(short, indicators="relative"),
    ]
    assert all("(high)" in headline(result) for result in results)


def test_a_last_window_of_a_few_seconds_does_not_weigh_in_the_mean_or_in_a_block(alert_result):
    rows = {
        "start_s": [0, 120, 240, 300],
        "end_s": [120, 240, 243, 320],
        "vigilance": [4.0, 5.0, 10.0, 9.0],
        "block": list("aaab"),
    }
    windows = pd.DataFrame(rows).eval("vigilance_low = vigilance - 1\nvigilance_high = vigilance")
    result = replace(alert_result, windows=windows)
    assert (result.vigilance, block_table(result)["score"].tolist()) == (6, ["4.5", "9.0"])
    assert interval(result) == pytest.approx((6 - 3**-0.5, 6))


@pytest.mark.parametrize(
    ("score", "words"),
    [(1.48, "1.48 of 10 (none)"), (7.9996, "7.9996 of 10 (moderate)"), (8.04, "8.0 of 10 (high)"), (6.26, "6.3 of 10")],
)
def test_a_printed_score_is_never_rounded_into_another_level(alert_result, score, words):
    columns = dict.fromkeys(["vigilance", "vigilance_low", "vigilance_high"], score)
    result = replace(alert_result, windows=alert_result.windows.assign(**columns))
    printed = words.split()[0]
    assert (words in headline(result), f" {printed}  {printed} to {printed} " in result.summary()) == (True, True)

"""The Methods paragraph states what was really done, also for a result that an earlier release computed."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import ROOT
from vigilfuzzy.report.methods import methods

RELEASED = ROOT / "tests/released"


def saved_again(path, folder):
    vf.load_result(path).save(folder / "again.json")
    return vf.load_result(folder / "again.json")


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_stored_result_keeps_the_version_that_computed_it(version, tmp_path):
    result = saved_again(RELEASED / version / "result.json", tmp_path)
    assert f"with vigilfuzzy {version} in" in methods([result])
    assert json.loads((tmp_path / "again.json").read_text())["written_by"] == version
    assert result.calibration is None or result.calibration.written_by == version


def test_a_result_of_0_1_is_not_described_with_later_tests_or_caps(alert_result):
    old, new = methods([vf.load_result(RELEASED / "0.1.0/result.json")]), methods([alert_result])
    for later in (
        "differed from the non-targets",
        "search for the P300 was limited",
        "capped at 7.9",
        "A component that",
    ):
        assert (later in old, later in new) == (False, True)
    assert ("passed a sign-flip permutation test" in old, "P300 of 7 µV" in old) == (True, True)


def test_a_result_of_0_1_that_0_2_saved_again_is_still_one_of_0_1(tmp_path):
    stored = json.loads((RELEASED / "0.1.0/result.json").read_text())
    (tmp_path / "r.json").write_text(json.dumps(stored | {"format": 2, "written_by": "0.2.0", "pooled": None}))
    assert vf.load_result(tmp_path / "r.json").origin.version == "0.1.0"


def test_a_result_of_0_2_is_described_with_its_own_marker_correction():
    assert "from the non-targets, within 200 ms" in methods([vf.load_result(RELEASED / "0.2.0/result.json")])


@pytest.mark.parametrize(
    ("seconds", "first_s", "period_s", "words"),
    [
        (480, 100, None, "own 9[0-9] to 39[0-9] s|own 10[0-9] to 40[0-9] s"),
        (200, 0, None, "own 0 to 200 s"),
        (480, 100, (0, 300), "own 0 to 300 s"),
    ],
)
def test_the_calibration_period_is_the_one_that_was_used(seconds, first_s, period_s, words, tmp_path):
    raw = vf.simulate_recording(seconds, vigilance=9, noise_uv=6).pick(["AF3", "P7", "O1"])
    raw.annotations.delete(np.flatnonzero(raw.annotations.onset < first_s))
    result = vf.estimate_vigilance(raw, rules="personal", settings=period_s and {"baseline_s": period_s})
    assert re.search(words, methods([result]))
    result.save(path := tmp_path / "r.json")
    assert (methods([loaded := vf.load_result(path)]), loaded.settings.baseline_is_given) == (
        methods([result]),
        bool(period_s),
    )
    stored = json.loads(path.read_text())
    del stored["origin"]["calibration_period_s"], stored["baseline_is_given"]
    path.write_text(json.dumps(stored | {"format": 2}))
    assert vf.load_result(path).origin.calibration_period_s == result.origin.calibration_period_s


def test_recordings_with_different_periods_and_versions_are_each_stated():
    first = vf.estimate_vigilance(vf.simulate_recording(100, vigilance=9, noise_uv=4), rules="personal")
    second = replace(first, origin=replace(first.origin, calibration_period_s=(70, 370), version="0.2.0"))
    text = methods([first, second, second])
    assert "own 0 to 100 s (1 recording) or the recording's own 70 to 370 s (2 recordings)" in text
    assert f"vigilfuzzy {vf.__version__} or 0.2.0 in" in text


@pytest.mark.parametrize("refined", [False, True])
def test_refined_spindle_edges_are_stated(refined):
    result = vf.estimate_vigilance(
        vf.simulate_recording(30), rules="passive", settings={"spindle_refine_edges": refined}
    )
    assert ("were refined" in methods([result])) == refined


def test_ica_says_what_it_removed_and_a_caution_says_if_the_blinks_are_still_there(alert):
    cleaned = vf.estimate_vigilance(alert, settings={"ica": True})
    assert ("Of 14 components, it removed 1 as ocular" in methods([cleaned]), "ICA found no" in cleaned.summary()) == (
        True,
        False,
    )
    alone = vf.estimate_vigilance(alert.pick(["AF3"]), settings={"ica": True})
    assert ("it removed 0 as ocular" in methods([alone]), "ICA found no eye" in alone.summary()) == (True, True)


def test_steps_that_need_a_blink_channel_are_stated_only_if_there_is_one(alert):
    with_blinks, without = (
        methods([vf.estimate_vigilance(raw, rules="personal")])
        for raw in (alert, alert.copy().pick(["P7", "O1", "O2"]))
    )
    for words in ("contained a blink", "the blink count", "were detected on channel AF3"):
        assert (words in with_blinks, words in without) == (True, False)
    assert "No window had a value for the relative blink rate or" in without


def test_an_indicator_is_described_only_if_the_rules_read_it_or_it_was_asked_for(alert):
    read, asked = (methods([vf.estimate_vigilance(alert, rules="passive", indicators=own)]) for own in ((), "bands"))
    assert ("Band powers" in read, "Band powers" in asked) == (False, True)
    assert "without blinks or movement, on channels O1 and O2." in read


def test_a_validation_states_its_own_targets_calibration_and_statistics(alert, tmp_path, monkeypatch):
    monkeypatch.setattr("vigilfuzzy.report.page._figure", lambda *_: "<img>")
    rows = [{"participant": 1, "phase": phase, "recording": alert, "trials": alert.trials} for phase in (1, 2)]
    with pytest.warns(vf.VigilfuzzyWarning, match="No level"):
        vf.write_report(vf.validate(rows, rules="personal"), tmp_path / "v.html")
    text = html.unescape((tmp_path / "v.html").read_text(encoding="utf-8").partition("<h2>Methods")[2])
    stated = ("targets (from the trial log)", "was each participant's phase '1'", "under half of", "Clopper-Pearson")
    assert ([words for words in stated if words not in text], "ratings" in text) == ([], False)


def test_a_calibration_is_stated_where_it_decides_that_an_erp_is_absent(alert, alert_result):
    calibrated = methods([vf.estimate_vigilance(alert, calibration=vf.calibrate(alert))])
    for words in ("The calibration period", "found the ERP to be absent"):
        assert (words in calibrated, words in methods([alert_result])) == (True, False)


def test_a_calibration_without_non_targets_is_stated_as_such(alert):
    result = vf.estimate_vigilance(alert, rules="personal", calibration=vf.calibrate(alert, nontarget=[]))
    assert "were compared with the EEG between them" in methods([result])

"""Programs keep working, and stored files keep opening. Each folder here was written by the release that names it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.released import interface, store
from vigilfuzzy.pipeline.option_files import read_options

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.txt"))

# How far a later correction has moved a column of a release's window tables. None means that it was replaced.
CORRECTED = {
    # The intervals now hold the counting error of the blinks.
    **{
        ("0.2.0", rules): dict.fromkeys(["vigilance_low", "vigilance_high"])
        for rules in ("samima2018", "graded", "passive")
    },
    # 0.2 counted the trials of the peaks, not those of the score, and decimated fast recordings before interpolating.
    # The marker delay is now estimated from the targets too, which moves one window whose ERP is weak and late.
    ("0.2.0", "personal"): {"n_kept": None, "response_pct": 5, "response_delay_ms": 50}
    | dict.fromkeys(["response", "vigilance", "vigilance_low", "vigilance_high"], 1),
}

# These rules have gained an input, so their stored file is used.
REDESIGNED = {"personal": HERE / "0.2.0/personal.toml"}


def stored_files(pattern):
    return pytest.mark.parametrize(
        "path", sorted(HERE.glob(f"*/{pattern}")), ids=lambda path: path.parent.name + path.stem
    )


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def test_every_released_name_argument_column_and_flag_is_still_there(release):
    released = set((release / "interface.txt").read_text().splitlines())
    assert interface.breaks(released, interface.facts()) == []


def test_a_lost_fact_and_a_newly_required_argument_are_breaks_and_additions_are_not():
    released = {"f", "f takes a", "f takes a at 0", "f requires a"}
    assert interface.breaks(released, {"f", "f takes a", "f takes a at 0", "g", "g requires b"}) == []
    assert interface.breaks(released, {"f", "f takes a", "f requires b"}) == ["f requires b", "f takes a at 0"]


def test_a_saved_result_opens_whole(release, tmp_path):
    stored, result = json.loads((release / "result.json").read_text()), vf.load_result(release / "result.json")
    result.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    for part in ("vigilance", "level", "windows", "blinks", "erps", "rules"):
        assert again[part] == stored[part]
    for part in ("origin", "channels", "settings"):
        assert stored[part].items() <= again[part].items()
    assert result.explain(0).endswith(f"vigilance = {stored['vigilance']:.2f}, level {stored['level']}")
    vf.write_report(result, tmp_path / "r.html")
    assert stored["level"] in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_rule_file_gives_the_same_values(release):
    paths = [path for path in release.glob("*.toml") if path.with_suffix(".csv").exists()]
    assert len(paths) >= 3
    for path in paths:
        cases = pd.read_csv(path.with_suffix(".csv"))
        np.testing.assert_allclose(vf.load_rules(path).evaluate(cases)["vigilance"], cases["vigilance"], atol=1e-8)


@stored_files("windows-*.csv")
def test_the_simulated_recordings_get_the_same_window_tables(path):
    rules = path.stem.removeprefix("windows-")
    stored, today = (
        pd.read_csv(path).drop(columns=["reason", "bad_channels"]),
        store.window_tables(REDESIGNED.get(rules, rules)),
    )
    assert len(today) == len(stored)
    for column in stored:
        if (allowed := CORRECTED.get((path.parent.name, rules), {}).get(column, 1e-4)) is not None:
            pd.testing.assert_series_equal(
                today[column].fillna(np.nan), stored[column], check_dtype=False, atol=allowed
            )


@stored_files("calibration.json")
def test_a_calibration_opens_whole_and_gives_the_same_score(path, tmp_path):
    vf.load_calibration(path).save(tmp_path / "again.json")
    stored, again = (json.loads(each.read_text()) for each in (path, tmp_path / "again.json"))
    assert again["baseline"] == stored["baseline"]
    result = vf.estimate_vigilance(store.small_recording(1), rules="personal", calibration=path)
    saved = vf.load_result(path.with_name("result.json"))
    assert result.windows["response_pct"][0] == pytest.approx(saved.windows["response_pct"][0], abs=0.5)


@stored_files("study.options.toml")
def test_an_options_file_opens(path):
    options = read_options(path, [])
    assert (options["rules"].name, options["window_s"], options["settings"].reject_uv) == ("graded", 60, 120)


def test_nap_clusters_open(release):
    stored, clusters = (
        json.loads((release / "clusters.json").read_text()),
        vf.NapClusters.load(release / "clusters.json"),
    )
    assert all(list(getattr(clusters, grade)) == stored[grade] for grade in ("poor", "moderate", "good"))


def test_the_clocks_log_opens(release):
    stored, trials = pd.read_csv(release / "clock-p1-phase1.csv"), vf.read_trials(release / "clock-p1-phase1.csv")
    columns = ["onset_s", "target", "responded", "rt_ms"]
    np.testing.assert_array_equal(trials[columns].to_numpy(float), stored[columns].to_numpy(float))


def test_the_monitors_recording_opens_with_its_markers(release):
    raw, markers = vf.read_recording(release / "monitor.csv"), pd.read_csv(release / "monitor.markers.csv")
    np.testing.assert_allclose(raw.get_data().T * 1e6, pd.read_csv(release / "monitor.csv", skiprows=1)[raw.ch_names])
    assert list(raw.annotations.description) == markers["marker_value"].tolist()
    np.testing.assert_allclose(raw.annotations.onset, markers["latency"], atol=1e-3)

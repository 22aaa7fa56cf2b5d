import json
import re

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS, edited_rules
from vigilfuzzy.batch.manifest import validation_entries
from vigilfuzzy.validation import bundled

MANIFEST = "participant,phase,recording,trials,kss,notes\n" + "".join(
    f"0{person},{phase},{person}{phase}_raw.fif,logs\\{person}{phase}.csv,{person + phase + 0.5},fine\n"
    for person in (1, 2, 3)
    for phase in (2, 1)
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    (folder / "logs").mkdir()
    for person, phase in ((person, phase) for person in (1, 2, 3) for phase in (1, 2)):
        raw = vf.simulate_recording(240, vigilance=12 - 2 * person - phase / 2, noise_uv=5, seed=10 * person + phase)
        raw.save(folder / f"{person}{phase}_raw.fif")
        raw.trials.assign(onset_s=raw.trials["onset_s"] + 12.3).to_csv(
            folder / "logs" / f"{person}{phase}.csv", index=False
        )
    (folder / "manifest.csv").write_text(MANIFEST)
    return folder


def test_a_manifest_is_validated(folder):
    validation = vf.validate(folder / "manifest.csv", rules="graded")
    first = validation.recordings.iloc[0]
    assert first[["participant", "phase", "aligned_by", "notes"]].tolist() == ["01", "1", "markers", "fine"]
    assert first["offset_s"] == pytest.approx(-12.3)
    assert first["vigilance"] == pytest.approx(vf.estimate_vigilance(folder / "11_raw.fif", rules="graded").vigilance)
    assert first["accuracy_pct"] == vf.score_trials(vf.read_trials(folder / "logs/11.csv")).accuracy_pct
    assert (validation.confusion.sum().sum(), len(validation.windows)) == (6, 12)
    assert validation.statistics["value"]["r_recordings"] > 0.8 > -0.8 > validation.statistics["value"]["r_with_kss"]
    assert "a CI needs 4 participants" in validation.summary()
    assert "(simulated)" in validation.plot().get_suptitle()


@pytest.mark.parametrize("save", TABLE_WAYS.values(), ids=TABLE_WAYS)
def test_a_manifest_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "m.csv").write_bytes(save(MANIFEST))
    first = validation_entries(tmp_path / "m.csv")[0]
    assert (first.name, first.own["trials"], list(first.other.values())) == (
        "01, phase 1",
        tmp_path / "logs/11.csv",
        [2.5, "fine"],
    )


def test_a_row_with_the_wrong_log_is_left_out_and_the_exit_status_shows_it(folder, cli, tmp_path):
    (folder / "wrong.csv").write_text(MANIFEST.replace("logs\\11", "logs\\22"))
    ran = cli("validate", folder / "wrong.csv", "-o", "v.json")
    assert ran.exit_code == 1
    assert "Excluded 01, phase 1" in ran.stderr
    assert len(json.loads((tmp_path / "v.json").read_text())["recordings"]) == 5


def test_recordings_and_logs_can_be_in_memory(alert):
    validation = vf.validate([{"participant": 1, "phase": "pre", "recording": alert, "trials": alert.trials}])
    assert validation.statistics.loc["agreement_pct", "value"] == 100
    assert "too little data" in validation.statistics.loc["kappa", "note"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("participant,phase,recording\na,1,b\n", "nothing to compare the scores with"),
        ("participant,phase,recording,trials\n", "no rows"),
        ("participant,phase,recording,trials\na,1,b,c\na,1,d,e\n", "a, phase 1 more than once"),
        ("participant,phase,recording,trials\na,1,b.edf,c\n", "b.edf does not exist"),
    ],
)
def test_a_bad_manifest_is_refused(tmp_path, content, message):
    (tmp_path / "m.csv").write_text(content)
    with pytest.raises(vf.VigilfuzzyError, match=message):
        vf.validate(tmp_path / "m.csv")


def test_the_papers_tables_rescore_to_their_known_figures():
    values = bundled.rescore_tables()["value"].round(2)
    assert values["as printed"][["agreement_pct", "kappa", "r_recordings"]].tolist() == [95, 0.86, 0.40]
    assert values["by its own bands"][["agreement_pct", "majority_pct", "kappa"]].tolist() == [90, 85, 0.69]
    assert [line[:11] for line in bundled.discrepancies()] == ["P7, phase 1", "P9, phase 2"]


def test_rules_on_the_published_inputs():
    values = bundled.run_on_published_inputs(vf.load_rules())["value"]
    assert values["mean inputs"][["agreement_pct", "r_recordings", "error"]].round(2).tolist() == [85, 0.16, 1.24]
    assert values["drawn inputs"][["error", "r_published"]].tolist() == pytest.approx([0.8, 0.6], abs=0.05)
    assert bundled.run_on_published_inputs(vf.load_rules("graded"))["value"]["mean inputs", "r_recordings"] >= 0.55


def test_the_paper_supports_reading_its_blink_input_as_an_interval_and_passing_on_crisp_values():
    table, rng = bundled.published("recordings"), np.random.default_rng(0)
    draws = {
        name: rng.normal(table[[mean]], table[[sd]], (len(table), 500)).ravel()
        for name, (mean, sd) in bundled._PUBLISHED.items()
    }
    counts = draws.pop("blink_count").clip(1)
    for blink_input, expected_r in ((120 / counts, 0.6), (counts, -0.5)):
        scores = vf.load_rules().evaluate(draws | {"blink_interval_s": blink_input})["vigilance"].to_numpy()
        means = scores.reshape(len(table), -1).mean(axis=1)
        assert np.corrcoef(means, table["vigilance"])[0, 1] == pytest.approx(expected_r, abs=0.05)
    high = bundled.published("windows").query("vigilance >= 8")["vigilance"]
    assert (len(high), high.min()) == (107, 9.7)


def test_the_bundled_validation_keeps_its_parts_apart(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(bundled, "_N_DIFFERING", 3)
    ran = cli("validate", "-o", "v.json")
    first, second, third = ran.stdout.split("\n2. ")[0], *ran.stdout.split("\n2. ")[1].split("\n3. ")
    assert all(figure in first for figure in ("19/20", "18/20", "17/20", "doi:"))
    assert "1.24" in second
    assert "is no evidence about real participants" in third
    cohort = pd.DataFrame(json.loads((tmp_path / "v.json").read_text())["simulated_cohort"]["recordings"])
    assert cohort["n_windows"].tolist() == [10, 5] * 10
    assert cohort["vigilance"].corr(cohort["true_vigilance"]) > 0.85
    assert re.search(r"4. Simulated participants.*samima2018 +personal.*Participants with a score", third, re.DOTALL)


def test_an_edit_stands_beside_the_published_model(tmp_path, monkeypatch):
    monkeypatch.setattr(bundled, "_N_DIFFERING", 1)
    monkeypatch.setattr(bundled, "_FRESH", [9])
    validation = vf.validate(rules=edited_rules(tmp_path, ("high = 8", "high = 9.7")))
    agreement = {
        name: run["value"]["mean inputs", "agreement_pct"] for name, run in validation.published_inputs.items()
    }
    assert agreement["samima2018"] == 85 > agreement["mine"]
    vf.write_report(validation, tmp_path / "v.html")
    assert "mine, mean inputs" in (tmp_path / "v.html").read_text(encoding="utf-8")


def test_gradcpt_runs_from_its_two_files(data):
    row = {
        "participant": "a",
        "phase": 1,
        "recording": data / "erp/gradcpt/eeg.csv",
        "trials": data / "erp/gradcpt/trials.csv",
    }
    validation = vf.validate([row])
    assert validation.recordings[["n_trials", "aligned_by", "accuracy_level"]].iloc[0].tolist() == [
        322,
        "absolute time",
        "high",
    ]
    # The first window's P300 alone is just short of significance, but it points the same way as the recording's.
    assert validation.windows.status.tolist() == ["ok", "ok", "few_trials"]
    assert "covers 322 of 750 trials" in validation.summary()
    assert len(validation.plot().axes) == 5


def test_the_output_cannot_replace_a_listed_log(folder, cli):
    assert "also an input" in cli("validate", folder / "manifest.csv", "-o", folder / "logs/11.csv").stderr

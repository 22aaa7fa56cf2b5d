"""People and conditions."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS
from vigilfuzzy.batch.manifest import is_manifest, study_entries, validation_entries
from vigilfuzzy.io.events.blocks import find_blocks
from vigilfuzzy.io.recordings.recording import open_recording
from vigilfuzzy.study.comparison import by_person
from vigilfuzzy.study.plot import draw_cases

MANIFEST = (
    "File,Subject,condition,marker_delay_ms,notes\neeg\\a_raw.fif,01,rested,0.5,fine\neeg/b_raw.fif,01,<tired>,,\n"
)


@pytest.mark.parametrize("score", [0, 10])
def test_the_names_of_people_with_equal_scores_do_not_collide(score):
    draw_cases(axes := Figure().add_subplot(), pd.DataFrame({"a": [1, 2, 3], "b": score}, index=list("pqr")), 10)
    heights = sorted(text.get_position()[1] for text in axes.texts)
    assert (len(heights), min(np.diff(heights)) > 0.5, heights[0] >= 0, heights[-1] < 10.01) == (3, True, True, True)


@pytest.mark.parametrize("save", TABLE_WAYS.values(), ids=TABLE_WAYS)
def test_a_manifest_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "m.csv").write_bytes(save(MANIFEST))
    first, second = study_entries(tmp_path / "m.csv")
    assert (first.recording, first.own, second.own) == (tmp_path / "eeg/a_raw.fif", {"marker_delay_ms": 0.5}, {})
    assert second.labels == {"participant": "01", "condition": "<tired>"}


def test_a_name_typed_two_ways_is_one_person_condition_or_block(tmp_path, alert):
    rows = "José,rested,1,a,a,0,50,x\nJose\u0301,Rested,2,b,b,50,99,X\n"
    (path := tmp_path / "m.csv").write_bytes(f"subject,condition,phase,file,log,start_s,end_s,block\n{rows}".encode())
    with pytest.warns(vf.VigilfuzzyWarning, match="'Rested' is treated as the same label as 'rested'"):
        assert {(each.labels["participant"], each.labels["condition"]) for each in study_entries(path)} == {
            ("José", "rested")
        }
    with pytest.warns(vf.VigilfuzzyWarning, match="'X' is treated as the same label as 'x'"):
        assert {block.name for block in find_blocks(open_recording(alert), path)} == {"x"}
    path.write_bytes(path.read_bytes().replace(b"file", b"recording"))
    assert {each.labels["participant"] for each in validation_entries(path)} == {"José"}


def test_a_manifest_of_each_recordings_own_blocks_needs_no_labels(tmp_path):
    for name in "abc":
        raw = vf.simulate_recording(60, vigilance=9.5, noise_uv=3)
        raw.annotations.append([0, 30], 0, ["on", "off"])
        raw.save(tmp_path / f"{name}_raw.fif")
    (tmp_path / "b.csv").write_text("block,start_s,end_s\noff,10,50\n")
    (tmp_path / "m.csv").write_text('recording,blocks\na_raw.fif,"on, off"\nb_raw.fif,b.csv\nc_raw.fif,\n')
    table = vf.estimate_study(tmp_path / "m.csv", window_s=30, settings={"n_bootstrap": 40})
    assert table["block"].fillna("").tolist() == ["on", "off", "off", "off", "", ""]
    assert by_person(table)["course"].tolist() == [1, 2, 3, 4, 4]  # The last 10 s of the third do not count.


def test_a_recording_is_no_manifest_and_a_file_is_listed_once(tmp_path):
    (tmp_path / "r.csv").write_text("time,EEG,subject\n0,1.5,7\n")
    assert not is_manifest(tmp_path / "r.csv")
    with pytest.raises(vf.InputError, match="a.edf more than once"):
        study_entries([{"recording": "a.edf", "condition": name} for name in "xy"])


def test_the_command_takes_a_manifest_to_a_report_that_names_people_and_keeps_montages_apart(cli, tmp_path):
    (tmp_path / "eeg").mkdir()
    for name, vigilance, channels in (("a", 9, ["AF3", "O1", "O2"]), ("b", 4, ["AF3", "P7", "P8"])):
        vf.simulate_recording(120, vigilance=vigilance, noise_uv=4).pick(channels).save(f"eeg/{name}_raw.fif")
    (tmp_path / "m.csv").write_text(MANIFEST + "eeg/lost_raw.fif,02,rested,,\n")
    ran = cli("estimate", "m.csv", "--rules", "graded", "-o", "s.csv", "--report", "s.html")
    table, page = pd.read_csv("s.csv", dtype={"participant": str}), (tmp_path / "s.html").read_text(encoding="utf-8")
    assert (ran.exit_code, table["participant"].tolist()) == (1, ["01", "01", "02"])
    assert re.search(rf"<tired> minus rested, paired +{table['vigilance'].diff()[1]:.2f}", ran.stdout)
    assert all(part in page for part in ("<figcaption>01</figcaption>", "<td>100%</td>", "&lt;tired&gt; minus rested"))
    assert "AF3, O1 and O2 (1 recording) or channels AF3, P7 and P8 (1 recording)" in page
    assert "also an input" in cli("estimate", "m.csv", "-o", "m.csv", "--force").stderr


def test_a_manifests_other_columns_are_kept_and_text_stays_text(cli, tmp_path):
    vf.simulate_recording(20).save("a_raw.fif")
    header = "recording;session;phase;kss;age;code;=note;status;block;age"
    (tmp_path / "m.csv").write_text(
        f"{header}\na_raw.fif;1;luteal;2,5;31;007;=1+1;paid;x;32\nlost.edf;2;;NA;40;8;;;;\n"
    )
    cli("estimate", "m.csv", "-o", "s.csv")
    header, first, second = (tmp_path / "s.csv").read_text().splitlines()
    assert header.startswith("recording,session,phase,kss,age,code,'=note,given_status,given_block,age_10,start_s")
    assert first.startswith("a_raw.fif,1,luteal,2.5,31,007,'=1+1,paid,x,32")
    assert second.startswith("lost.edf,2,,,40,8,,,,,")
    vf.estimate_study([{"recording": "a_raw.fif", "day": pd.Timestamp("2026-01-02")}], output="s.json")
    assert '"day": "2026-01-02' in (tmp_path / "s.json").read_text()


@pytest.mark.parametrize("how", ["table", "csv"])
def test_a_study_that_scores_nothing_gives_the_reasons_and_status_1(cli, tmp_path, how):
    for name in "ab":
        vf.simulate_recording(8).save(f"{name}_raw.fif")
    ran = cli("estimate", "a_raw.fif", "b_raw.fif", "--quiet", "-f", how, "-o", "s.csv", "--report", "s.html")
    reason = f"(few_trials): {pd.read_csv('s.csv')['reason'][0]}"
    assert (ran.exit_code, reason in ran.stderr, reason in (tmp_path / "s.html").read_text("utf-8")) == (1, True, True)


@pytest.mark.filterwarnings("ignore:The last row contains totals")
@pytest.mark.parametrize("last", ["Total,,,0.5,", "```"])
def test_a_last_row_that_is_no_recording_is_ignored(tmp_path, last):
    (tmp_path / "m.csv").write_text(f"{MANIFEST}{last}\n")
    assert [entry.recording.name for entry in study_entries(tmp_path / "m.csv")] == ["a_raw.fif", "b_raw.fif"]

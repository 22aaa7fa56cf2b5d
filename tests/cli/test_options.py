"""Repeating a run."""

from pathlib import Path

import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import ROOT, TEXT_WAYS, edited_rules

FLAGS = (
    "--window-s 40 --erp-channels O1,O2 --indicators p3 --set reject_uv=none --nontarget nontarget --marker-delay-ms 8"
)


@pytest.fixture
def first(cli, tmp_path):
    for name, seed in (("a", 0), ("b", 1)):
        raw = vf.simulate_recording(80, vigilance=8, noise_uv=5, seed=seed)
        raw.save(f"{name}_raw.fif")
        raw.trials.to_csv(f"{name}.csv", index=False)
    rules = edited_rules(tmp_path, ("high = 8", "high = 9"), base="graded")
    cli("estimate", "a_raw.fif", *FLAGS.split(), "--rules", rules, "-o", "a.json")
    rules.unlink()
    return vf.load_result("a.json")


def again(cli, *words):
    assert cli("estimate", *words, "-o", "again.json").exit_code == 0
    return vf.load_result("again.json")


def test_a_saved_result_repeats_its_run_without_its_rule_file(cli, first):
    repeated = again(cli, "a_raw.fif", "--options", "a.json")
    pd.testing.assert_frame_equal(repeated.windows, first.windows, check_exact=True)
    assert (repeated.settings, repeated.rules, repeated.origin) == (first.settings, first.rules, first.origin)


def test_a_flag_wins_even_with_its_default_value(cli, first):
    changed = again(
        cli, "b_raw.fif", "--options", "a.json", "--window-s", 120, "--rules", "samima2018", "--set", "seed=3"
    )
    assert (changed.origin.window_s, changed.rules.name, changed.channels.erp) == (120, "samima2018", ("O1", "O2"))
    assert changed.settings == vf.Settings(reject_uv=None, seed=3)


def test_one_recordings_log_is_not_used_for_another(cli, first):
    cli("estimate", "a_raw.fif", "--events", "a.csv", "-o", "a.json")
    assert again(cli, "a_raw.fif", "--options", "a.json").origin.target == "target trials"
    assert "belong to its own recording" in cli("estimate", "b_raw.fif", "--options", "a.json").stderr


def test_a_studys_output_records_its_options(cli, first):
    cli("calibrate", "a_raw.fif", "-o", "p.json")
    study = ["estimate", "a_raw.fif", "b_raw.fif"]
    cli(*study, "--options", "a.json", "--calibration", "p.json", "-o", "out/s.csv")
    for options in ("out/s.options.toml", "out/s.csv"):
        cli(*study, "--options", options, "-o", "s2.csv")
        assert Path("s2.csv").read_text() == Path("out/s.csv").read_text()
    assert {"response_pct", "p3_peak_to_peak_uv"} <= set(pd.read_csv("s2.csv"))


@pytest.mark.parametrize("way", ["bom", "utf16", "crlf"])
def test_a_toml_file_written_by_hand(cli, first, way):
    text = 'rules = "graded"\nwindow-s = 40\ntarget = "target"\nevents = "../a.csv"\n[settings]\nreject_uv = "none"\n'
    Path("lab").mkdir()
    Path("lab/o.toml").write_bytes(TEXT_WAYS[way](text))
    result = again(cli, "a_raw.fif", "--options", "lab/o.toml")
    assert (result.rules.name, len(result.windows), result.settings.reject_uv) == ("graded", 2, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windows_s = 3", "did you mean 'window_s'"),
        ("window_s = ", "not valid TOML"),
        ("[settings]\nalfa = 1", "did you mean 'alpha'"),
        ("window_s = 'long'", "give a finite number"),
        ("indicators = 3", "An indicator cannot be"),
        ("columns = 3", "columns"),
    ],
)
def test_a_bad_file_of_options_is_one_line(cli, text, message):
    Path("o.toml").write_text(text)
    ran = cli("estimate", "a_raw.fif", "--options", "o.toml")
    assert (ran.exit_code, message in ran.stderr) == (2, True)


def test_a_result_of_the_first_release_gives_its_options_and_its_page(cli, first):
    old = ROOT / "tests/released/0.1.0/result.json"
    assert again(cli, "a_raw.fif", "--options", old).settings == vf.load_result(old).settings
    assert cli("report", old, "-o", "old.html").exit_code == 0


def test_the_page_is_written_again_from_a_saved_result(cli, first):
    cli("estimate", "a_raw.fif", "--options", "a.json", "--report", "direct.html")
    assert cli("report", "a.json").stderr == "Wrote a.html\n"
    assert Path("a.html").read_bytes() == Path("direct.html").read_bytes()


def test_the_file_of_options_is_an_input_and_is_never_replaced(cli, first):
    Path("s.options.toml").write_text("window_s = 40")
    for words in ("a.json -o a.json", "s.options.toml b_raw.fif -o s.csv"):
        assert "also an input" in cli("estimate", "a_raw.fif", "--force", "--options", *words.split()).stderr


def test_quiet_leaves_the_result_alone(cli, first):
    loud, quiet = (cli("estimate", "a_raw.fif", "b_raw.fif", "-o", "s.csv", *flag) for flag in ([], ["--quiet"]))
    assert (quiet.stdout, quiet.stderr, "Wrote s.csv" in loud.stderr) == (loud.stdout, "", True)

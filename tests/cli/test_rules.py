import vigilfuzzy as vf
from tests.fuzzy.made import FIS, LISTED


def test_check_counts_listed_rules_and_measures_a_dead_zone(cli, tmp_path):
    (tmp_path / "all.toml").write_text(LISTED)
    done = cli("rules", "check", "all.toml")
    assert (done.stdout, done.stderr) == ("all.toml is OK. With 3 rules, it computes score from a, b, c.\n", "")
    half = LISTED.partition("rules =")[0].replace("[0, 10, 20]", "[5, 10, 20]")
    (tmp_path / "half.toml").write_text(half + 'rules = ["if a is high then score is high"]')
    assert "no rule fires on about 50%" in cli("rules", "check", "half.toml").stderr


def test_copy_turns_a_fis_into_toml_and_never_replaces_its_source(cli, tmp_path):
    (tmp_path / "lab.txt").write_text(FIS)
    assert cli("rules", "copy", "lab.txt", "lab.toml").exit_code == 0
    assert "if p300_amplitude_uv is 'not small' and blink_interval_s is not fast" in (tmp_path / "lab.toml").read_text()
    assert vf.load_rules("lab.toml") == vf.load_rules("lab.txt")
    assert "is also an input" in cli("rules", "copy", "lab.txt", "lab.txt", "--force").stderr
    assert "rules export" in cli("rules", "copy", "graded", "graded.fis").stderr


def test_export_writes_all_files_or_none_and_the_folder_loads_again(cli, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/vigilance.fis").write_text("mine")
    assert "--force" in cli("rules", "export", "samima2018", "out").stderr
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["mine"]
    assert "when_missing of n100, p300" in cli("rules", "export", "samima2018", "out", "--force").stdout
    assert "out is OK. With 46 rules, it computes vigilance" in cli("rules", "check", "out").stdout
    assert "is also an input" in cli("rules", "export", "out", "out", "--force").stderr
    assert "give a folder" in cli("rules", "export", "graded", "graded.fis").stderr


def test_plot_takes_a_table_of_windows_and_replaces_its_picture(cli, tmp_path):
    (tmp_path / "r.toml").write_text(LISTED)
    (tmp_path / "r.png").write_text("mine")
    (tmp_path / "w.csv").write_text("A;B;C;Status\n1;2;0,5;ok\n1;2;0,5;noisy\n")
    cli("rules", "plot", "r.toml")
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert "w.csv has no column n100_amplitude_uv" in cli("rules", "plot", "--windows", "w.csv").stderr
    cli("rules", "plot", "r.toml", "--windows", "w.csv", "-o", "r.svg")
    assert "2 windows, of which 1 got a score" in (tmp_path / "r.svg").read_text(encoding="utf-8")

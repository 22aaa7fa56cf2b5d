from tests.fuzzy.made import LISTED


def test_check_counts_listed_rules_and_measures_a_dead_zone(cli, tmp_path):
    (tmp_path / "all.toml").write_text(LISTED)
    done = cli("rules", "check", "all.toml")
    assert (done.stdout, done.stderr) == ("all.toml is OK: 3 rules give score from a, b, c.\n", "")
    half = LISTED.partition("rules =")[0].replace("[0, 10, 20]", "[5, 10, 20]")
    (tmp_path / "half.toml").write_text(half + 'rules = ["if a is high then score is high"]')
    assert "no rule fires on about 50 %" in cli("rules", "check", "half.toml").stderr

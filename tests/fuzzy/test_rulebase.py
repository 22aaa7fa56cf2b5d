"""Inputs that a rule file lets the caller leave out."""

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from vigilfuzzy.fuzzy.fis_export import export_fis
from vigilfuzzy.fuzzy.loading import parse_rules
from vigilfuzzy.fuzzy.writing import rules_text

# The score is 10 × (1 − rate / 40) × (1 − ratio / 20), so the tests can work it out by hand.
TEXT = """
format = 3
output = "vigilance"
and = "product"
aggregate = "sum"
defuzzify = "weighted"
levels = { low = 0, high = 5 }
assumed = { blink_rate_per_min = 10 }
variables.blink_rate_per_min = { range = [0, 40], terms = { low = [0, 0, 40], high = [0, 40, 40] } }
variables.theta_over_beta = { range = [0, 20], terms = { low = [0, 0, 20], high = [0, 20, 20] } }
variables.vigilance = { range = [0, 10], terms = { low = [0, 0, 10], high = [0, 10, 10] } }

[tables.vigilance]
rows = "theta_over_beta"
columns = "blink_rate_per_min"
grid = [["", "low", "high"], ["low", "high", "low"], ["high", "low", "low"]]
"""
RULES = parse_rules(TEXT, "mine", "mine")
WARNING = "assumes blink_rate_per_min = 10.* Add blink_rate_per_min to"


def test_an_input_that_is_left_out_is_assumed_with_a_warning():
    with pytest.warns(vf.VigilfuzzyWarning, match=WARNING) as caught:
        scores = RULES.evaluate({"theta_over_beta": [0, 10]})
    assert scores["vigilance"].tolist() == pytest.approx([7.5, 3.75])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_an_input_that_is_given_is_used_and_nan_stays_missing():
    scores = RULES.evaluate({"theta_over_beta": 0, "Blink_Rate_Per_Min": [20, np.nan]})
    np.testing.assert_allclose(scores["vigilance"], [5, np.nan])


def test_an_input_that_is_not_assumed_is_still_needed():
    with pytest.raises(vf.InputError, match="need theta_over_beta;"):
        RULES.evaluate({})


def test_the_explanation_says_what_was_assumed():
    with pytest.warns(vf.VigilfuzzyWarning, match=WARNING):
        text = RULES.explain({"theta_over_beta": 0})
    assert text.startswith("Assumed, not measured: blink_rate_per_min")
    assert text.endswith("vigilance = 7.50, level high")


def test_the_plot_draws_no_circle_at_an_assumed_value():
    with pytest.warns(vf.VigilfuzzyWarning, match=WARNING):
        figure = RULES.plot({"theta_over_beta": [0, 10]})
    (surface,) = (axes for axes in figure.axes if axes.images)
    assert "2 got a score" in figure.get_suptitle()
    assert len(surface.collections[0].get_offsets()) == 0


def test_a_table_without_the_input_is_scored(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(TEXT)
    (tmp_path / "t.csv").write_text("theta_over_beta\n0\n10\n")
    ran = cli("score", "t.csv", "--rules", "mine.toml", "-o", "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert "Add blink_rate_per_min" in ran.stderr
    assert table["vigilance"].tolist() == pytest.approx([7.5, 3.75])
    assert "blink_rate_per_min" not in table


def test_a_recording_is_scored_by_what_was_measured(alert):
    windows = vf.estimate_vigilance(alert, rules=RULES).windows
    by_hand = 10 * (1 - windows["blink_rate_per_min"] / 40) * (1 - windows["theta_over_beta"] / 20)
    assert windows["vigilance"].notna().all()
    np.testing.assert_allclose(windows["vigilance"], by_hand)
    assert not np.isclose(windows["blink_rate_per_min"], 10).all()


@pytest.mark.parametrize("entry", ["10", '{ value = 10, only_with = ["theta_over_beta"] }'])
def test_writing_keeps_the_declaration(entry):
    rules = parse_rules(TEXT.replace("min = 10", f"min = {entry}"), "x", "x")
    assert parse_rules(rules_text(rules, []), "x", "x").assumed == rules.assumed != ()


def test_rules_that_assume_nothing_are_written_in_the_older_format():
    assert rules_text(vf.load_rules("graded"), []).startswith("format = 2\n")


def test_fitted_rules_keep_the_declaration(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"theta_over_beta": rng.uniform(0, 20, 120), "blink_rate_per_min": rng.uniform(0, 40, 120)})
    table = table.assign(participant=np.arange(120) % 6, accuracy_pct=100 - 4 * table["theta_over_beta"])
    vf.fit_rules(table, rules=RULES).save(tmp_path / "fitted.toml")
    assert vf.load_rules(tmp_path / "fitted.toml").assumed == RULES.assumed


def test_the_fis_export_says_that_it_drops_the_declaration():
    assert "The assumed values. Always give blink_rate_per_min." in export_fis(RULES).notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 3", "format = 2", "assumed: an assumed input needs format 3"),
        ("{ blink_rate_per_min = 10", "{ blink_rate = 10", "did you mean 'blink_rate_per_min'"),
        ("{ blink_rate_per_min = 10", "{ vigilance = 10", "assumed.vigilance: unknown key"),
        ("min = 10", "min = 41", "41 is outside the range"),
        ("min = 10", "min = nan", "its value is nan"),
        ("min = 10", 'min = "low"', "its value is 'low'"),
        ("min = 10", 'min = { only_with = "theta_over_beta" }', "its value is missing"),
        ("min = 10", 'min = { value = 1, only_with = ["blink_rate_per_min"] }', "unknown required input"),
        ("min = 10", "min = 10, theta_over_beta = 1", "every input is assumed"),
        ("{ blink_rate_per_min = 10 }", "10", "assumed: must be a table"),
    ],
)
def test_a_wrong_declaration_is_named_once(old, new, message):
    with pytest.raises(vf.RuleError, match=f"has 1 .*\n.*{message}"):
        parse_rules(TEXT.replace(old, new), "x", "x")


def test_the_passive_rules_take_their_first_three_inputs_and_give_their_first_columns():
    measures = {"blink_duration_ms": [250, 650], "drowsy_epochs_pct": [0, 90], "spindle_time_pct": [5, 60]}
    with pytest.warns(vf.VigilfuzzyWarning, match="Add theta_over_beta, blink_rate_per_min"):
        scores = vf.load_rules("passive").evaluate(measures)
    assert scores[["eyes", "vigilance", "level"]].to_numpy().tolist() == [[10, 10, "high"], [0, 0, "none"]]


def test_the_passive_rules_do_not_assume_blinks_where_no_blink_was_seen():
    measures = {"blink_duration_ms": [np.nan, 250], "drowsy_epochs_pct": [0, np.nan], "spindle_time_pct": 5}
    with pytest.warns(vf.VigilfuzzyWarning):
        assert vf.load_rules("passive").evaluate(measures)["vigilance"].tolist() == pytest.approx([3.3, 3.3])


def test_a_copy_of_the_passive_rules_explains_three_inputs(cli):
    cli("rules", "copy", "passive", "mine.toml")
    for rules in ("passive", "mine.toml"):
        ran = cli("rules", "explain", rules, "blink_duration_ms=250", "drowsy_epochs_pct=0", "spindle_time_pct=5")
        assert ran.stdout.endswith("vigilance = 10.00, level high\n")
        assert "Add theta_over_beta, blink_rate_per_min" in ran.stderr

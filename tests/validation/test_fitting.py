import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vigilfuzzy as vf
from tests.fuzzy.made import listed
from tests.helpers import TABLE_WAYS
from vigilfuzzy.fuzzy.loading import parse_rules
from vigilfuzzy.fuzzy.terms import Trapezoid
from vigilfuzzy.validation.fitting import fit_rules, select
from vigilfuzzy.validation.optimiser import Axis

GRADED = vf.load_rules("graded")
# One input keeps a fit quick. The score is half the amplitude, and 0 without one.
LINE = parse_rules(
    """
    format = 2
    output = "vigilance"
    defuzzify = "weighted"
    levels = { none = 0, low = 1.5, moderate = 5, high = 8 }
    variables.uv = { range = [0, 20], terms = { low = [0, 0, 20], high = [0, 20, 20] } }
    variables.vigilance = { range = [0, 10], terms = { low = [0, 0, 10], high = [0, 10, 10] } }
    tables.vigilance.when_missing = "low"
    tables.vigilance.rules = ["if uv is low then vigilance is low", "if uv is high then vigilance is high"]
    """,
    "line",
    "line",
)


def small_lab(people=10, windows=10):
    """The truth is what LINE would give if the amplitudes were three times as large, with noise."""
    rng = np.random.default_rng(0)
    uv = rng.uniform(0, 20, people * windows)
    truth = (uv / 2 + rng.normal(0, 1, len(uv))).clip(0, 10)
    return pd.DataFrame({"participant": np.repeat(range(people), windows), "uv": uv / 3, "truth": truth}).round(4)


def full_at(fit):
    return fit.rules.variables["uv"].terms[1].top_left


@pytest.fixture(scope="module")
def line_fit():
    return fit_rules(small_lab(), "truth", LINE)


def test_a_lab_whose_p300s_are_a_third_of_the_papers_is_recovered():
    rng = np.random.default_rng(0)
    ranges = {name: GRADED.variables[name] for name in GRADED.inputs}
    table = pd.DataFrame({name: rng.uniform(each.low, each.high, 300) for name, each in ranges.items()})
    true = GRADED.evaluate(table)["vigilance"]
    table = table.assign(truth=true + rng.normal(0, 0.5, 300), participant=np.arange(300) // 20)
    table["p300_amplitude_uv"] /= 3
    fit = fit_rules(table, truth="truth", rules="graded", by="participant")
    assert fit.is_better
    assert fit.rules.variables["p300_amplitude_uv"].tops[1:3] == pytest.approx([2, 4], rel=0.15)
    assert (fit.left_out["fitted"] - true).abs().mean() < 0.25 < 1 < (fit.left_out["start"] - true).abs().mean()
    assert [table.rules for table in fit.rules.tables] == [table.rules for table in GRADED.tables]


def test_a_shuffled_criterion_moves_nothing_and_is_said_to_be_no_better():
    table = small_lab()
    fit = fit_rules(table.assign(truth=np.random.default_rng(0).permutation(table["truth"])), "truth", LINE)
    assert (fit.is_better, fit.rules) == (False, LINE)
    assert "no better" in fit.summary()
    assert "no better" in fit.rules.text


def test_shifting_scores_towards_a_criterion_that_hardly_varies_is_no_success():
    table = small_lab()
    fit = fit_rules(table.assign(truth=9 + table["truth"] / 100), "truth", LINE)
    assert fit.statistics["low"]["gain_over_start"] > 1
    assert not fit.is_better
    assert "than a constant score" in fit.summary()


def test_scarce_data_stays_nearer_the_start(line_fit):
    few = fit_rules(small_lab(people=3, windows=2), "truth", LINE)
    assert full_at(line_fit) == pytest.approx(20 / 3, rel=0.1)
    assert full_at(few) > 15
    assert not few.is_better


def test_a_persons_criterion_has_no_part_in_their_held_out_scores(line_fit):
    table = small_lab()
    own = table["participant"] == 3
    altered = fit_rules(table.assign(truth=table["truth"].mask(own, 0)), "truth", LINE)
    assert altered.left_out["fitted"][own].equals(line_fit.left_out["fitted"][own])
    assert not altered.left_out["fitted"].equals(line_fit.left_out["fitted"])
    scores = line_fit.left_out
    assert line_fit.statistics["value"]["r_fitted"] == pytest.approx(scores["fitted"].corr(table["truth"]))
    assert line_fit.statistics["value"]["error_start"] == pytest.approx((table["uv"] / 2 - table["truth"]).abs().mean())


def test_rows_that_were_not_measured_teach_nothing(line_fit):
    table = small_lab().assign(status="ok", n_trials=120)
    bad = [
        table[:20].assign(status=["noisy", "error"] * 10, uv=np.nan, truth=10),
        table[::10].assign(n_trials=1, truth=0),
        table[:3].assign(truth=np.nan),
        table[:2].assign(participant=None),
    ]
    fit = fit_rules(pd.concat([table, *bad]), "truth", LINE)
    assert fit.rules == line_fit.rules
    assert "20 not scored, 3 without truth, 2 without participant, 10 with too few trials" in fit.notes[0]


def test_the_rule_file_says_what_it_was_fitted_to_and_survives_storing(line_fit, tmp_path):
    line_fit.save(tmp_path / "mine.toml")
    assert vf.load_rules(tmp_path / "mine.toml") == pickle.loads(pickle.dumps(line_fit.rules)) != LINE
    assert "# The rules line were fitted to truth in a table: 100 rows of 10 participants" in line_fit.rules.text
    assert "# Before the fit: low [0, 0, 20], high [0, 20, 20]." in line_fit.rules.text


def test_the_command_fits_a_saved_validation_and_replaces_nothing_unasked(cli, tmp_path, line_fit):
    (tmp_path / "line.toml").write_text(LINE.text)
    saved = {"title": "Rules on 10 people (simulated)", "windows": small_lab().to_dict("records")}
    (tmp_path / "v.json").write_text(json.dumps(saved))
    command = "rules", "fit", "v.json", "--truth", "truth", "--rules", "line.toml"
    done = cli(*command)
    assert "v.json (simulated)" in done.stdout
    assert "Fitting" in done.stderr
    assert vf.load_rules("line-fitted.toml") == line_fit.rules
    assert "--force" in cli(*command).stderr
    assert "is also an input" in cli(*command, "-o", "line.toml", "--force").stderr


@pytest.mark.parametrize("way", ["semicolons", "utf16", "title", "upper-case header"])
def test_a_table_is_read_however_it_was_saved(tmp_path, way):
    (tmp_path / "t.csv").write_bytes(TABLE_WAYS[way](small_lab().to_csv(index=False)))
    cases = select(tmp_path / "t.csv", "truth", "participant", LINE, None).cases
    np.testing.assert_allclose([cases.inputs["uv"], cases.wanted], small_lab()[["uv", "truth"]].T)


@pytest.mark.parametrize(
    ("name", "values", "scale", "scores"),
    [
        ("accuracy_pct", [30, 50, 80, 90], None, [1.5, 5, 8, 9]),
        ("rating", [2, 4, 6, 9], None, [2, 4, 6, 9]),
        ("rating", [9, 7, 5, 1], (9, 1), [0, 2.5, 5, 10]),
        ("rt_mean_ms", [300, 300, 500, 500], None, [10, 10, 0, 0]),
        ("share", [0.2, 0.2, 0.9, 0.9], None, [0, 0, 10, 10]),
    ],
)
def test_a_criterion_is_put_on_the_scores_scale(name, values, scale, scores):
    table = pd.DataFrame({"participant": [1, 1, 2, 2], "uv": 5, name: values})
    assert select(table, name, "participant", LINE, scale).cases.wanted == pytest.approx(scores)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"truth": "truht"}, "no column 'truht'; did you mean 'truth'"),
        ({}, {"truth": "uv"}, "is an input of the rules"),
        ({}, {"scale": (1, 1)}, "worst and its best"),
        ({"truth": "good"}, {}, "truth must hold numbers"),
        ({"truth": 5}, {}, "nothing to fit"),
        ({"participant": "p1"}, {}, "none can be held out"),
        ({"status": "noisy"}, {}, "there are 0; add more. Ignored: 100 not scored"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_refused(change, options, message):
    with pytest.raises(vf.InputError, match=message):
        fit_rules(small_lab().assign(**change), **{"truth": "truth", "rules": LINE} | options)


VARIABLES = [rules.variables[name] for rules in (vf.load_rules(), GRADED, listed()) for name in rules.inputs]


@given(st.sampled_from(VARIABLES), st.lists(st.sampled_from([-9, -0.3, 0, 0.7, 9]), min_size=12, max_size=12))
def test_any_change_keeps_the_terms_names_order_and_cover(variable, numbers):
    axis = Axis(variable)
    moved = axis.moved(np.resize(numbers, len(axis.limits)).clip(*axis.limits.T))
    assert (moved.low, moved.high, moved.gaps()) == (variable.low, variable.high, [])
    assert [term.name for term in moved.terms] == [term.name for term in variable.terms]
    assert np.sign(np.diff(moved.tops)).tolist() == np.sign(np.diff(variable.tops)).tolist()
    assert all(list(term.points) == sorted(term.points) for term in moved.terms if isinstance(term, Trapezoid))
    at = np.linspace(variable.low, variable.high, 501)
    before, after = (np.sum(each.memberships(at), axis=0) for each in (variable, moved))
    assert before.min() == 0 or after.min() > 0
    assert np.allclose(after, 1) or not np.allclose(before, 1)


def test_a_table_without_an_assumed_input_is_fitted_and_plotted_with_the_warning_of_evaluate(cli, monkeypatch):
    text = LINE.text.replace("format = 2", "format = 3").replace("if uv is high", "if uv is high and rate is high")
    text += "variables.rate = { range = [0, 20], terms = { low = [0, 0, 20], high = [0, 20, 20] } }\nassumed.rate = 5"
    Path("mine.toml").write_text(text)
    rules, table = vf.load_rules("mine.toml"), small_lab()
    with pytest.warns(vf.VigilfuzzyWarning) as expected:
        rules.evaluate(table)
    with pytest.warns(vf.VigilfuzzyWarning) as caught:
        fit = fit_rules(table, "truth", rules)
    assert [str(each.message) for each in caught] == [str(expected[0].message)]
    assert [name for name in rules.inputs if fit.rules.variables[name] != rules.variables[name]] == ["uv"]
    assert (fit.rules.assumed, "lacks rate" in fit.rules.text) == (rules.assumed, True)
    table.to_csv("old.csv", index=False)
    table.to_json("old.json", orient="records")
    table.assign(rate=5).to_csv("new.csv", index=False)
    monkeypatch.setattr("vigilfuzzy.cli.rules.write_figure", lambda _, draw: draw())
    for file in ("old.csv", "old.json", "new.csv"):
        for command in (f"fit {file} --rules mine.toml --truth truth --force", f"plot mine.toml --windows {file}"):
            ran = cli("rules", *command.split())
            assert (ran.exit_code, "assumes rate = 5" in " ".join(ran.stderr.split())) == (0, file != "new.csv")

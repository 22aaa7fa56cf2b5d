from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skfuzzy.control import ControlSystemSimulation

import vigilfuzzy as vf
from tests.fuzzy.made import random_inputs
from tests.helpers import ALERT, edited_rules
from vigilfuzzy.fuzzy.defuzzify import AggregatedOutput, centroid, mean_of_maximum
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.terms import Trapezoid

RULES = vf.load_rules()
TABLES = ["n100", "p300", "erp", "vigilance"]


def test_every_worked_example_matches(data):
    examples = pd.read_csv(data.parent / "study" / "worked-examples.csv")
    np.testing.assert_allclose(RULES.evaluate(examples)[TABLES], examples[TABLES], atol=1e-6, rtol=0)


def test_an_alert_window_has_its_exact_values():
    exact = [Fraction(49, 8), Fraction(66, 7), Fraction(68, 7), Fraction(69, 7)]
    assert RULES.evaluate(ALERT)[TABLES].iloc[0].tolist() == pytest.approx(list(map(float, exact)), abs=1e-12)


@pytest.mark.parametrize(
    ("strengths", "expected"),
    [([0, 0, 0.5, 0.5], 7.025), ([0, 1, 1, 0], 4.1), ([0, 0.1, 0.1, 0], (0.22 + 8.7) / 2), ([0, 0, 0.5, 0.499], 6.125)],
    ids=["apart", "single points", "overlapping", "no tie"],
)
def test_tied_terms_give_the_mean_over_their_plateaus_union(strengths, expected):
    variable = RULES.variables["vigilance"]
    value = mean_of_maximum(AggregatedOutput(variable, variable.terms, np.array(strengths, dtype=float)[:, np.newaxis]))
    assert value[0] == pytest.approx(expected)


corners = st.lists(st.integers(0, 20), min_size=4, max_size=4).map(sorted).filter(lambda points: points[0] < points[3])


@given(st.lists(st.tuples(corners, st.sampled_from([0.2, 0.5, 0.7])), min_size=1, max_size=4))
def test_exact_defuzzifiers_agree_with_a_fine_grid(sets):
    variable = Variable("v", 0, 20, tuple(Trapezoid(str(n), *map(float, points)) for n, (points, _) in enumerate(sets)))
    strengths, grid = np.array([[strength] for _, strength in sets]), np.linspace(0, 20, 200_001)[:-1] + 5e-5
    aggregated = np.max([np.minimum(np.interp(grid, points, [0, 1, 1, 0], 0, 0), height) for points, height in sets], 0)
    fired = AggregatedOutput(variable, variable.terms, strengths)
    assert centroid(fired)[0] == pytest.approx(np.average(grid, weights=aggregated), abs=1e-3)
    assert mean_of_maximum(fired)[0] == pytest.approx(grid[aggregated == aggregated.max()].mean(), abs=5e-3)


@pytest.mark.filterwarnings("ignore:Passing more than 2 positional:DeprecationWarning")
@pytest.mark.parametrize("name", ["samima2018", "centroid", "graded", "passive", "personal", "drowsiness"])
def test_scikit_fuzzy_agrees_table_by_table(name, tmp_path):
    rules = vf.load_rules(edited_rules(tmp_path, ('= "mom"', '= "centroid"')) if name == "centroid" else name)
    inputs = random_inputs(rules, 40)
    values = inputs.join(rules.evaluate(inputs))
    for table, system in rules.to_skfuzzy().items():
        simulation = ControlSystemSimulation(system, cache=False)
        simulation.inputs({each.label: values[each.label].to_numpy(copy=True) for each in system.antecedents})
        simulation.compute()
        np.testing.assert_allclose(simulation.output[table], values[table], atol=0.02)


def test_rows_score_the_same_alone_and_across_blocks():
    inputs = random_inputs(RULES, 20_000)
    picked = inputs.iloc[[0, 8191, 8192, 19_999]]
    pd.testing.assert_frame_equal(RULES.evaluate(picked), RULES.evaluate(inputs).loc[picked.index])


def test_a_missing_component_counts_as_none_and_missing_blinks_give_no_score():
    row = RULES.evaluate(ALERT | {"n100_latency_ms": np.nan}).iloc[0]
    assert (row["n100"], row["level"]) == (0, "high")
    row = RULES.evaluate(ALERT | {"blink_interval_s": None}).iloc[0]
    assert np.isnan(row["vigilance"])
    assert row["level"] is None


def test_a_window_that_was_not_measured_gets_no_score():
    no_peaks = dict.fromkeys(RULES.inputs, np.nan) | {"blink_interval_s": 10}
    windows = pd.DataFrame(no_peaks | {"Status": ["no_erp", "mine", None, "noisy", "Few trials", "error"]})
    scores = RULES.evaluate(windows)
    assert scores["level"].tolist() == ["none"] * 3 + [None] * 3
    assert scores[TABLES][3:].isna().all(axis=None)
    assert "vigilance is missing" in RULES.explain(windows.iloc[3])


@pytest.mark.parametrize("method", ["mom", "centroid", "weighted"])
def test_where_no_rule_fires_the_result_is_missing(tmp_path, method):
    edits = ("fast = [0, 0, 4]", "fast = [0, 0, 2]"), ('= "mom"', f'= "{method}"')
    rules, between = vf.load_rules(edited_rules(tmp_path, *edits)), ALERT | {"blink_interval_s": 2}
    assert rules.evaluate(between)["vigilance"].isna().all()
    assert "no rule fired" in rules.explain(between)


@pytest.mark.parametrize(("score", "level"), [(1.49, "none"), (1.5, "low"), (7.83, "moderate"), (8 - 1e-12, "high")])
def test_levels_start_where_the_file_says(score, level):
    assert RULES.level_of(score) == level


def test_explain_shows_memberships_rules_clipping_and_the_result():
    text = RULES.explain(ALERT | {"blink_interval_s": 120})
    assert "p300_amplitude_uv = 12: high 0.43" in text
    assert "rule fired at 0.43: high and optimum -> high" in text
    assert "blink_interval_s = 120 (clipped to 10)" in text
    assert text.endswith("vigilance = 9.86, level high")


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"p300_amplitude_uv": 1}, "need n100_amplitude_uv"),
        (ALERT | {"blink_interval_s": "often"}, "blink_interval_s must hold numbers"),
        (ALERT | {"blink_interval_s": [1, 2], "n100_latency_ms": [1, 2, 3]}, "differ in length"),
        ([1, 2], "dict or a DataFrame"),
    ],
)
def test_bad_measures_are_refused(measures, message):
    with pytest.raises(vf.InputError, match=message):
        RULES.evaluate(measures)


@pytest.mark.parametrize("name", RULES.inputs)
def test_graded_rules_are_continuous(name):
    graded = vf.load_rules("graded")
    inputs, step = random_inputs(graded, 50_000), (graded.variables[name].high - graded.variables[name].low) / 100
    moved = graded.evaluate(inputs.assign(**{name: inputs[name] + step}))["vigilance"]
    assert (moved - graded.evaluate(inputs)["vigilance"]).abs().max() <= 0.5


def test_graded_rules_rise_with_amplitude_and_fall_with_late_latency():
    graded = vf.load_rules("graded")
    inputs = random_inputs(graded, 20_000).query("p300_latency_ms > 280")
    scores = graded.evaluate(inputs)["vigilance"]
    for name, sign in (("p300_amplitude_uv", 1), ("p300_latency_ms", -1)):
        change = sign * (graded.evaluate(inputs.assign(**{name: inputs[name] + 5}))["vigilance"] - scores)
        assert change.min() > -1e-9
        assert change.mean() > 0.01
    assert (set(graded.inputs), graded.levels) == (set(RULES.inputs), RULES.levels)

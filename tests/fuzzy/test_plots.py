import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.fuzzy.made import LISTED, listed
from tests.helpers import ALERT
from vigilfuzzy.fuzzy.loading import parse_rules


def surfaces(figure):
    return [axes for axes in figure.axes if axes.get_title()]


def test_there_is_a_panel_for_each_variable_and_table_with_the_scored_windows_on_it():
    rules = vf.load_rules()
    windows = pd.DataFrame(
        ALERT | {"p300_amplitude_uv": [12, 35, np.nan, 3], "status": ["ok", "ok", "no_erp", "noisy"]}
    )
    figure = rules.plot(windows)
    assert [axes.get_xlabel() for axes in figure.axes[:9]] == list(rules.variables)
    assert [axes.get_title() for axes in surfaces(figure)] == [
        "Table n100",
        "Table p300",
        "Table erp",
        "Table vigilance",
    ]
    assert surfaces(figure)[1].collections[0].get_offsets().tolist() == [[12, 330], [20, 330]]
    assert "4 windows, of which 3 got a score" in figure.get_suptitle()


def test_a_surface_shows_the_tables_values_with_further_inputs_at_the_windows_median():
    first, second = surfaces(listed().plot({"a": [1, 2, 9], "b": 5, "c": [0.1, 0.25, 0.3]}))
    assert (first.get_title(), second.get_title()) == ("Table score\nat c = 0.25", "Table score\nat a = 2")
    image = first.images[0].get_array()
    cell = {"a": 100.5 * 10 / image.shape[1], "b": 30.5 * 10 / image.shape[0], "c": 0.25}
    assert image[30, 100] == pytest.approx(listed().evaluate(cell)["score"][0])


def test_a_table_of_one_input_is_a_line_on_which_a_dead_zone_shows():
    half = LISTED.partition("rules =")[0].replace("[0, 10, 20]", "[5, 10, 20]")
    (axes,) = surfaces(parse_rules(half + 'rules = ["if a is high then score is high"]', "x", "x").plot())
    at, values = axes.lines[0].get_data()
    assert np.isnan(values).tolist() == (at < 5).tolist()
    assert "no rule fires" in axes.get_title()

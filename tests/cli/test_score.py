import io

import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import ALERT
from vigilfuzzy.display.sections import aligned


@pytest.fixture
def score(cli):
    def run(rows, *words):
        pd.DataFrame(rows).to_csv("m.csv", index=False)
        ran = cli("score", "m.csv", "--format", "csv", *words)
        return pd.read_csv(io.StringIO(ran.stdout)), ran.stderr

    return run


def test_rescoring_sets_the_old_interval_apart_with_the_old_score(score, alert_result):
    table, _ = score(alert_result.windows, "--rules", "graded")
    assert {"given_vigilance", "given_vigilance_low", "given_vigilance_high"} <= set(table)
    assert not {"vigilance_low", "vigilance_high"} & set(table)


def test_a_row_with_no_peak_has_no_score_unless_it_is_a_known_lapse(score):
    empty = {"blink_interval_s": 10}
    table, said = score([ALERT, empty, empty | {"status": "no_erp"}, empty | {"status": "no_response"}])
    assert table["level"].fillna("-").tolist() == ["high", "-", "none", "-"]
    assert "1 row with neither an N100 nor a P300 got no score" in said


def test_an_n100_given_as_a_magnitude_scores_as_the_negative_one(score):
    row = ALERT | {"p300_amplitude_uv": 1}
    table, said = score([row | {"n100_amplitude_uv": 3}])
    assert table["vigilance"][0] == pytest.approx(vf.load_rules().evaluate(row)["vigilance"][0])
    assert "taken as a magnitude" in said
    assert score([row, row | {"n100_amplitude_uv": 0.3}])[1] == ""


@pytest.mark.parametrize("word", ["Total", "MEAN"])
def test_a_row_of_totals_is_no_person(score, word):
    table, said = score([{"who": "p1", **ALERT}, {"who": word, **ALERT}])
    assert (table["who"].tolist(), "totals" in said) == (["p1"], True)


def test_wide_letters_line_up():
    assert aligned(pd.DataFrame({"who": ["田中", "abcde"], "n": [1, 2]})) == "who    n\n田中   1\nabcde  2"

"""A window's confidence interval holds the counting error of its blinks."""

import numpy as np
import pytest
from scipy import stats

import vigilfuzzy as vf
from vigilfuzzy.measures.blink_rate import WindowBlinks

LINEAR = """
format = 1
output = "vigilance"
and = "product"
aggregate = "sum"
defuzzify = "weighted"
levels = { low = 0, high = 9.9 }
[variables.INPUT]
range = [0, TOP]
terms = { low = [0, 0, TOP], high = [0, TOP, TOP] }
[variables.end_s]
range = [0, 9999]
terms = { any = [0, 0, 9999, 9999] }
[variables.vigilance]
range = [0, 10]
terms = { low = [0, 0, 10], high = [0, 10, 10] }
[tables.vigilance]
rows = "INPUT"
columns = "end_s"
grid = [["", "any"], ["low", "low"], ["high", "high"]]
"""


def proportional_to(name, top, folder):
    (folder / "linear.toml").write_text(LINEAR.replace("INPUT", name).replace("TOP", str(top)))
    return folder / "linear.toml"


@pytest.mark.parametrize(
    ("name", "top", "of_count"),
    [
        ("blink_count", 100, lambda n: n),
        ("blink_rate_per_min", 50, lambda n: n / 2),
        ("blink_interval_s", 20, lambda n: 120 / n),
    ],
)
def test_the_interval_of_a_score_that_follows_the_blinks_is_that_of_a_poisson_count(name, top, of_count, tmp_path):
    raw = vf.simulate_recording(120, vigilance=6, noise_uv=4)
    row = vf.estimate_vigilance(
        raw, rules=proportional_to(name, top, tmp_path), settings={"n_bootstrap": 20_000}
    ).windows.iloc[0]
    limits = np.sort(of_count(stats.gamma(row["blink_count"] + 0.5).ppf([0.025, 0.975]))) * 10 / top
    assert [row["vigilance_low"], row["vigilance_high"]] == pytest.approx(limits, rel=0.03)


def test_the_count_of_a_short_baseline_widens_the_interval_of_the_relative_rate(tmp_path):
    raw, rules = (
        vf.simulate_recording(600, vigilance=5, noise_uv=4),
        proportional_to("blink_rate_relative", 4, tmp_path),
    )
    rows = [
        vf.estimate_vigilance(raw, rules=rules, window_s=600, settings={"baseline_s": (0, s)}).windows.iloc[0]
        for s in (40, 600)
    ]
    short, long = (row["vigilance_high"] / row["vigilance_low"] for row in rows)
    assert short > 2 > long > 1.4


@pytest.mark.parametrize("expected", [2, 8, 30])
def test_the_interval_covers_the_true_rate(expected):
    rng = np.random.default_rng(0)
    windows = (WindowBlinks("AF3", None, np.arange(count), usable_s=60) for count in rng.poisson(expected, 500))
    limits = np.array([np.percentile(each.draws(rng, 400)["blink_rate_per_min"], [2.5, 97.5]) for each in windows])
    assert np.mean((limits[:, 0] <= expected) & (expected <= limits[:, 1])) >= 0.92

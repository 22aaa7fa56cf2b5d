import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score

from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.criteria import statistics_of


@pytest.mark.parametrize("seed", range(5))
def test_statistics_and_intervals_agree_with_scipy_and_scikit_learn(seed):
    x, y, people = *np.random.default_rng(seed).integers(0, 4, (2, 30)).astype(float), range(30)
    r, share, pearson = st.correlation("", x, y, people), st.agreement("", x, y, people), stats.pearsonr(x, y)
    assert [r.value, r.low, r.high] == pytest.approx([pearson.statistic, *pearson.confidence_interval()])
    assert [share.low / 100, share.high / 100] == pytest.approx(stats.binomtest(sum(x == y), 30).proportion_ci())
    assert st.kappa("", x, y, people).value == pytest.approx(cohen_kappa_score(x, y))


@pytest.mark.parametrize("hits", [0, 8])
def test_none_or_all_still_has_an_exact_interval(hits):
    found = st.proportion("", np.arange(8) < hits, range(8))
    assert [found.low / 100, found.high / 100] == pytest.approx(stats.binomtest(hits, 8).proportion_ci())


@pytest.mark.parametrize("method", [st.correlation, st.agreement, st.kappa, st.mean_error, st.slope])
def test_repeating_a_participants_rows_does_not_narrow_the_interval(method):
    x, y, people = *np.random.default_rng(0).integers(1, 4, (2, 8)), np.arange(8)
    once, often = (method("", *(np.repeat(each, n) for each in (x, y, people))) for n in (1, 20))
    assert [often.low, often.high] == pytest.approx([once.low, once.high])
    assert once.low < once.value < once.high


@pytest.mark.parametrize("within", [False, True])
@pytest.mark.parametrize(
    ("x", "people", "note"),
    [
        ([1, 2, np.nan, 4, np.nan], "abcde", "too little data"),
        ([1] * 5, "abcde", "is constant"),
        ([1, 3, 2, 5, 4], "aabbc", "needs 4 participants"),
        (range(5), "abcde", "no CI"),
    ],
)
def test_too_little_data_is_said(x, people, note, within):
    found = st.correlation("", x, range(5), list(people), within=within)
    assert note in found.note
    assert np.isnan(found.low)


@pytest.mark.parametrize("n", [5, 8, 20])
def test_the_intervals_cover_the_truth_in_93_percent_of_simulated_studies(n):
    rng, people, minutes = np.random.default_rng(n), np.repeat(range(n), 5), np.tile(np.arange(-2.0, 3), n)
    covered = []
    for _ in range(1000):
        # The slopes have a mean of 1 and a variance of 0.25, and the minutes and the centred noise a variance of 2.
        values = rng.normal(1, 0.5, n)[people] * minutes + rng.normal(0, 2.5**0.5, (n, 5)).ravel()
        values -= values.reshape(n, 5).mean(axis=1)[people]
        x, y = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], n).T
        found = [
            (st.one_sample("", x - y), 0),
            (st.welch("", rng.normal(0, 1, 2 * n), 3 * x), 0),
            (st.slope("", minutes, values, people), 1),
            (st.correlation("", minutes, values, people, within=True), 2 / 3),
            (st.correlation("", x, y, range(n)), 0.6),
            (st.proportion("", rng.random(5 * n) < rng.beta(4, 1, n)[people], people), 80),
        ]
        covered.append([each.low <= truth <= each.high for each, truth in found])
    assert np.mean(covered, axis=0).min() >= 0.93


def test_within_people_trend_and_rest_are_not_misled_by_differences_between_people():
    rows = [
        {"participant": person, "phase": phase, "time_on_task_min": minute, "vigilance": 4 + person - 0.1 * minute}
        | {"accuracy_pct": 95 - 8 * person - 0.5 * minute, "rt_mean_ms": 400 + minute, "n_trials": 120}
        for person in range(6)
        for phase in "12"
        for minute in (1, 3, 11)
    ]
    windows = pd.DataFrame(rows)
    recordings = (
        windows.groupby(["participant", "phase"], as_index=False).mean().assign(level="high", accuracy_level="high")
    )
    stray = pd.DataFrame([rows[2] | {"time_on_task_min": 12, "accuracy_pct": 0, "n_trials": 1}], index=[2.5])
    values = statistics_of(recordings, pd.concat([windows, stray]).sort_index(), [])["value"]
    names = ["r_recordings", "r_within", "r_within_rt", "vigilance_trend", "vigilance_rest", "accuracy_pct_rest"]
    assert values[names].tolist() == pytest.approx([-1, 1, -1, -1, 1, 5])
    assert np.isnan(values["kappa"])
    last_first = statistics_of(recordings, windows.sort_values("phase", ascending=False, kind="stable"), [])
    assert last_first.loc["vigilance_rest", ["description", "value"]].tolist() == [
        "Score change from phase 1 to 2",
        pytest.approx(1),
    ]

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score

from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.cohort import statistics_of


@pytest.mark.parametrize("seed", range(5))
def test_statistics_agree_with_scipy_and_scikit_learn(seed):
    x, y = np.random.default_rng(seed).integers(0, 4, (2, 30)).astype(float)
    line = stats.linregress(x, y)
    assert [st.kappa(x, y), st.pearson(x, y), st.slope(x, y)] == pytest.approx(
        [cohen_kappa_score(x, y), line.rvalue, line.slope]
    )


def test_repeating_a_persons_rows_does_not_narrow_the_interval():
    x, y, people = *np.random.default_rng(0).normal(size=(2, 8)), np.arange(8)
    once, often = (st.estimate("", st.CORRELATION, *(np.repeat(v, n) for v in (x, y, people))) for n in (1, 20))
    assert [often.low, often.high] == pytest.approx([once.low, once.high])
    assert once.low < once.value < once.high


@pytest.mark.parametrize(
    ("x", "people", "note"),
    [
        ([1, 2, np.nan, 4, np.nan], "abcde", "too little data"),
        ([1] * 5, "abcde", "does not vary"),
        ([1, 3, 2, 5, 4], "aabbc", "needs 5 people"),
    ],
)
def test_too_little_data_is_said(x, people, note):
    found = st.estimate("", st.CORRELATION, x, range(5), list(people))
    assert note in found.note
    assert np.isnan(found.low)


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

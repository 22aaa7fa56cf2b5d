import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vigilfuzzy.io.raw.time_columns import elapsed_s

FORMS = [
    "%Y-%m-%dT%H:%M:%S.%f+02:00",
    "%d/%m/%Y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d.%m.%y %H:%M:%S,%f",
    "%Y/%m/%d %H:%M:%S.%f",
    "%d-%b-%Y %H:%M:%S.%f",
    "%B %d, %Y %H:%M:%S.%f",
    "%a %b %d %H:%M:%S.%f %Y",
    "%H:%M:%S.%f",
    "%M:%S.%f",
]


@given(st.dates(dt.date(2001, 1, 1), dt.date(2060, 1, 1)), st.sampled_from([11, 23]))
@pytest.mark.parametrize("form", FORMS)
def test_rows_that_pass_noon_or_midnight_keep_their_spacing_in_any_spelling(form, day, hour):
    steps_s = np.arange(8) * 0.25
    start = dt.datetime.combine(day, dt.time(hour, 59, 59))
    times_s = elapsed_s([(start + dt.timedelta(seconds=step)).strftime(form) for step in steps_s])
    np.testing.assert_allclose(times_s - times_s[0], steps_s, atol=1e-6)


@pytest.mark.parametrize(("last", "first"), [("28 févr. 2021", "1 mars 2021"), ("31. Dez 2020", "1. Januar 2021")])
def test_months_in_other_languages(last, first):
    times_s = elapsed_s([f"{last} 23:59", "", f"{first} 00:01"])
    np.testing.assert_array_equal(times_s - times_s[0], [0, np.nan, 120])

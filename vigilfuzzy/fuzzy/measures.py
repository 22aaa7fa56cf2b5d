"""Take the rules' inputs from a user's dict or table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.core.names import fold
from vigilfuzzy.core.status import UNSCORED
from vigilfuzzy.errors import InputError, listing

Measures = Mapping[str, ArrayLike] | pd.DataFrame

# "error" is what a study gives a recording that failed. A status of the user's own means nothing here.


def input_arrays(measures: Measures, names: Sequence[str]) -> dict[str, Floats]:
    """Return the named columns as numbers of one length."""
    if not hasattr(measures, "keys"):
        raise InputError(f"Give the measures as a dict or a DataFrame with: {listing(names)}.")
    keys = _keys(measures)
    if absent := [name for name in names if name not in keys]:
        raise InputError(f"The rules need {listing(absent)}; add what is missing. Found: {listing(keys)}.")
    columns = [as_numbers(name, measures[keys[name]]) for name in names]
    lengths = {len(column) for column in columns}
    if len(lengths - {1}) > 1:
        raise InputError(f"The inputs differ in length ({listing(sorted(lengths))}); give one value a row.")
    return dict(zip(names, np.broadcast_arrays(*columns), strict=True))


def unscored(measures: Measures, n_rows: int) -> Bools:
    """Mark the rows whose status says that they were not measured, so that what they lack is no finding."""
    column = _keys(measures).get("status")
    if column is None:
        return np.zeros(n_rows, dtype=bool)
    codes, statuses = pd.factorize(np.asarray(measures[column], dtype=object).ravel(), use_na_sentinel=False)
    if len(codes) not in (1, n_rows):
        raise InputError(f"status has {len(codes)} values for {n_rows} rows; give one value a row.")
    is_unscored = np.array([fold(status).replace(" ", "_") in UNSCORED for status in statuses], dtype=bool)
    return np.broadcast_to(is_unscored[codes], n_rows)


def as_numbers(name: str, values: Any) -> Floats:
    """Return a number or a column as an array, with NaN for what is missing."""
    try:
        plain = values.to_numpy(dtype=float, na_value=np.nan) if isinstance(values, pd.Series) else values
        column = np.atleast_1d(np.asarray(plain, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, with NaN for a missing one ({error}).") from error
    if column.ndim != 1:
        raise InputError(f"{name} has the shape {column.shape}; give a number or one column of numbers.")
    return column


def _keys(measures: Measures) -> dict[str, str]:
    return {fold(key): key for key in measures.keys()}  # noqa: SIM118 - a Series iterates over its values

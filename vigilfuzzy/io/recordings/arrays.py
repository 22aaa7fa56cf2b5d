"""Take a recording that a program holds as an array or a DataFrame in µV."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy.errors import InputError, check_number
from vigilfuzzy.files.table import key
from vigilfuzzy.io.raw.assemble import assemble
from vigilfuzzy.io.raw.markers import cell_events
from vigilfuzzy.io.raw.montage import is_marker_channel
from vigilfuzzy.io.raw.spans import add_markers
from vigilfuzzy.io.raw.time_columns import TIME_COLUMNS
from vigilfuzzy.io.raw.timing import even_grid


def raw_from_samples(samples: NDArray[Any] | pd.DataFrame, sfreq: float | None) -> mne.io.BaseRaw:
    """Return the samples as they stand. An array's longer axis is time, and a frame has a column for each channel."""
    if sfreq is None:
        raise InputError("An array or a DataFrame has no sampling rate; give it with sfreq.")
    rate = check_number("sfreq", sfreq, above=0)
    frame = samples.rename(columns=_name) if isinstance(samples, pd.DataFrame) else _as_frame(samples)
    markers = [name for name in frame.columns if is_marker_channel(name)]
    names = [name for name in frame.columns if name not in markers and key(name) not in TIME_COLUMNS]
    if not names or len(frame) < 2:
        raise InputError(f"The recording has the shape {samples.shape}; give the samples of one channel or more.")
    try:
        rows = frame[names].to_numpy(dtype=float, na_value=np.nan).T.copy()
    except (TypeError, ValueError) as error:
        raise InputError(f"The recording must hold numbers, but for a column of markers ({error}).") from error
    raw = assemble(names, ["eeg"] * len(names), rows, even_grid(len(frame), rate))
    for name in markers:
        starts, labels = cell_events(frame[name].to_numpy(), rate)
        add_markers(raw, starts / rate, labels)
    return raw


def _name(column: object) -> str:
    return f"Ch{column + 1}" if isinstance(column, int) else str(column)


def _as_frame(samples: NDArray[Any]) -> pd.DataFrame:
    if samples.ndim not in (1, 2):
        raise InputError(f"The recording has the shape {samples.shape}; give continuous channels × samples.")
    is_wide = samples.ndim == 2 and samples.shape[0] < samples.shape[1]
    return pd.DataFrame(samples.T if is_wide else samples).rename(columns=_name)

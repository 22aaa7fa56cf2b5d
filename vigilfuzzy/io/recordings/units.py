"""Check a recording's units by the size of its EEG."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from vigilfuzzy.core.arrays import blocks
from vigilfuzzy.errors import FileError, check_choice, warn

if TYPE_CHECKING:
    from mne.io import BaseRaw

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

# Within a second EEG varies by 3 to 100 µV or so. These wider limits admit a headset that is off the head
# and one that is swamped by hum, and still leave a factor of a thousand outside.
_POSSIBLE_UV = (0.1, 2500.0)
_PROBES, _PROBE_S = 5, 4


def volts_per_unit(raw: "BaseRaw", places: Sequence[int], stated: str, units: str | None, *, lenient: bool) -> float:
    """Return the factor that turns a recording's values into volts.

    Parameters
    ----------
    places : sequence of int
        The EEG channels.
    stated : str
        The unit that the values should be in, going by the format.
    units : str or None
        The unit that the user says they are in.
    lenient : bool
        Pass values that are too small, which are then found to be flat.
    """
    if units is not None:
        units = units.replace("µ", "u").replace("μ", "u")
        check_choice("units", units, list(VOLTS))
    size = _typical_size(raw, places)
    size_uv = size * VOLTS[stated] * 1e6
    # MNE scales a well-labelled file to volts, so a user who rightly says "uV" must not shrink it again.
    if units and not (_possible(size_uv) and size * VOLTS[units] * 1e6 < 1e-3):
        return VOLTS[units]
    if size == 0 or _possible(size_uv):
        return VOLTS[stated]
    for factor, low_uv, high_uv, cause in ((1e-6, 0.5, 2500.0, "large"), (1e6, 1.0, 300.0, "small")):
        if low_uv <= size_uv * factor <= high_uv:
            warn(f"The values are a million times too {cause} for EEG, so their units were wrong; they are rescaled.")
            return VOLTS[stated] * factor
    if lenient and size_uv < _POSSIBLE_UV[0]:
        return VOLTS[stated]
    likely = min(VOLTS, key=lambda unit: abs(np.log(size * VOLTS[unit] * 1e6 / 15)))
    guess = "" if likely == stated else f"perhaps {likely}, or "
    raise FileError(
        f"the units are in doubt: read as {stated}, the signal varies by {size_uv:.3g} µV, and EEG varies by about 10. "
        f"Say what the values are in with units (--units): {guess}{stated} if the electrodes were off."
    )


def _possible(size_uv: float) -> bool:
    return _POSSIBLE_UV[0] <= size_uv <= _POSSIBLE_UV[1]


def _typical_size(raw: "BaseRaw", places: Sequence[int]) -> float:
    """Return the median spread within a second, over a few stretches of the channels that move at all."""
    if not places or raw.n_times < 3:
        return 0.0
    second = max(3, min(round(raw.info["sfreq"]), raw.n_times))
    starts = np.unique(np.linspace(0, max(0, raw.n_times - _PROBE_S * second), _PROBES).astype(int))
    seconds = np.hstack([blocks(raw.get_data(places, start, start + _PROBE_S * second), second) for start in starts])
    seconds = seconds[np.isfinite(seconds).all(axis=2)]
    # A straight line, flat or not, is a dead channel or a filled gap.
    with np.errstate(over="ignore", invalid="ignore"):
        spreads = seconds.std(axis=1)[np.ptp(np.diff(seconds), axis=1) > 1e-6 * np.ptp(seconds, axis=1)]
    return float(np.median(spreads)) if spreads.size else 0.0

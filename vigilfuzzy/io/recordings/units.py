"""Check a recording's units by the size of its EEG."""

from collections.abc import Callable

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, blocks, median
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import FileError, check_choice, warn

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

# Within a second EEG varies by 3 to 100 µV or so. These wider limits admit a headset that is off the head
# and one that is swamped by hum, and still leave a factor of a thousand outside.
_POSSIBLE_UV = (0.1, 2500.0)
_USUAL_UV = (1.0, 300.0)
_PROBES, _PROBE_S = 5, 4


def volts_per_unit(spreads: Floats, stated: str, units: str | None, *, lenient: bool, labelled: str = "") -> float:
    """Return the factor that turns a recording's values into volts.

    Parameters
    ----------
    spreads : array
        Of the EEG channels, from `probe_spreads`.
    stated : str
        The unit that the values should be in, going by the format.
    units : str or None
        The unit that the user says they are in.
    labelled : str
        The unit in the file's header, if the reader has already converted the values from it.
    lenient : bool
        Pass values that are too small, which are then found to be flat.
    """
    if units is not None:
        units = units.replace("µ", "u").replace("μ", "u")
        check_choice("units", units, list(VOLTS))
    size = _median(spreads)
    size_uv = size * VOLTS[stated] * 1e6
    # A well-labelled file is already scaled to volts, so a user who rightly says "uV" must not shrink it again.
    if units and labelled:
        return VOLTS[units] / VOLTS[labelled]
    if units and not (_possible(size_uv) and size * VOLTS[units] * 1e6 < 1e-3):
        return VOLTS[units]
    if size == 0 or _possible(size_uv):
        return VOLTS[stated]
    sizes_uv = np.array([_median(own) for own in spreads]) * VOLTS[stated] * 1e6
    # Beside channels that are too small, one of the usual size may as well be a loose electrode.
    if size_uv > _POSSIBLE_UV[1] and (like_eeg := _like_eeg(sizes_uv)).any():
        # Any other unit would make these flat. The rest are then found to be bad channels.
        n_others = np.sum(~like_eeg & (sizes_uv > 0))
        warn(
            f"The amplitude of {counted(n_others, 'channel')} is implausible for EEG, unlike that of the other "
            "channels. 'vigilfuzzy inspect' lists such channels as bad; check their unit and their electrodes."
        )
        return VOLTS[stated]
    for factor, low_uv, high_uv, cause in ((1e-6, 0.5, 2500.0, "large"), (1e6, 1.0, 300.0, "small")):
        if low_uv <= size_uv * factor <= high_uv:
            warn(f"The values are a million times too {cause} for EEG, so their units were wrong; they are rescaled.")
            return VOLTS[stated] * factor
    if lenient and size_uv < _POSSIBLE_UV[0]:
        return VOLTS[stated]
    unit = labelled or stated
    raise FileError(
        f"the units are uncertain. Read as {unit}, the typical SD of the signal is {float(f'{size_uv:.3g}'):,g} µV, "
        "whereas that of EEG is about 10 µV. " + _advice(size * VOLTS[stated] / VOLTS[unit], unit)
    )


def _advice(size: float, stated: str) -> str:
    """Name a unit only if it would give values the size of EEG."""
    fitting = [unit for unit, volts in VOLTS.items() if _like_eeg(np.array(size * volts * 1e6))]
    advice = "No unit gives a plausible EEG amplitude, so convert the values to µV."
    if fitting:
        advice = f"Give their unit with units (--units), which is perhaps {fitting[0]}."
    # Loose electrodes give huge values. Tiny ones, taken as they stand, would only be flat.
    is_huge = size * VOLTS[stated] * 1e6 > _POSSIBLE_UV[1]
    return advice + f" If the electrodes were disconnected, give --units {stated}." * is_huge


def _like_eeg(sizes_uv: Floats) -> Bools:
    return (sizes_uv >= _USUAL_UV[0]) & (sizes_uv <= _USUAL_UV[1])


def _possible(size_uv: float) -> bool:
    return _POSSIBLE_UV[0] <= size_uv <= _POSSIBLE_UV[1]


def _median(spreads: Floats) -> float:
    known = spreads[np.isfinite(spreads)]
    return float(median(known)) if known.size else 0.0


def probe_spreads(read: Callable[[int, int], Floats], n_samples: int, sfreq: float) -> Floats:
    """Return channels × the spread within each second of a few segments, with NaN where a channel does not move."""
    if n_samples < 3:
        return np.zeros((0, 0))
    second = max(3, min(round(sfreq), n_samples))
    starts = np.unique(np.linspace(0, max(0, n_samples - _PROBE_S * second), _PROBES).astype(int))
    seconds = np.hstack([blocks(read(start, start + _PROBE_S * second), second) for start in starts])
    # A straight line, flat or not, is a dead channel or a filled gap.
    with np.errstate(over="ignore", invalid="ignore"):
        moving = np.ptp(np.diff(seconds), axis=2) > 1e-6 * np.ptp(seconds, axis=2)
        return np.where(moving, seconds.std(axis=2), np.nan)

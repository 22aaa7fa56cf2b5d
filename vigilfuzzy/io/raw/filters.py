"""Read the filters that a file declares, and put those of the EEG into `raw.info`.

A low-pass filter inside the beta band makes an alert EEG look slow, so the scoring must know of it. A reader declares
each channel's passband. The recording's own is worked out later, when it is known which channels are EEG.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vigilfuzzy.io.raw.assemble import keep, kept

if TYPE_CHECKING:
    from mne.io import BaseRaw

# The EEG's high-pass lies below this frequency, and its low-pass above. A lower low-pass is that of another sensor.
DIVIDE_HZ = 5.0

_NUMBER = r"(?:[0-9]{1,9}(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?"
_QUANTITY = rf"(?<![0-9])({_NUMBER}) *([km]?hz|m?s(?:ec(?:onds?)?)?(?![a-z]))?"
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e-3}
# Clinical systems name a filter after the frequencies that it removes, so their "high filter" is a low-pass.
_LOWPASS = r"lpf?|low?[ _-]?pass|hff?|hcf?|hi(?:gh)?[ _-]?(?:cut|freq|filter)"
_HIGHPASS = r"hpf?|hi(?:gh)?[ _-]?pass|lff?|lcf?|low?[ _-]?(?:cut|freq|filter)"
_FILLERS = r"(?:(?<=cut)[ _-]?off|[ _-]?(?:filter(?:ed|ing)?|cut|frequency|uency|at|of|[(\[]hz[)\]]))*"
# A name starts a word, or follows the last value without a space.
_NAME = rf"(?:(?<![a-z])|(?<=hz)|(?<=dc))(?:({_LOWPASS})|{_HIGHPASS}|(tc|time[ _-]?constant)){_FILLERS}"
_NAME_FIRST = re.compile(rf"{_NAME}[_-]?[ :=(\[]*{_QUANTITY}")
_NAME_LAST = re.compile(rf"({_NUMBER}) *([km]?hz) *(?:[a-z]+ )??{_NAME}(?![a-z]| *[:=])")
_RANGE = re.compile(
    rf"(?<![a-z0-9.,])((?:bpf?|band[ _-]?pass){_FILLERS}[ :=(\[]*)?"
    rf"(dc|{_NUMBER}) *(?:hz)? *(?:-|–|to|\.\.) *{_QUANTITY}"
)


@dataclass(frozen=True)
class Passband:
    """The cut-off frequencies of a channel's filters. The defaults stand for no filter."""

    highpass_hz: float = 0.0
    lowpass_hz: float = math.inf


def passband(highpass_hz: float, lowpass_hz: float) -> Passband:
    """Return the passband of two cut-offs in either order. Zero, NaN and a negative number mean no filter."""
    highpass_hz = highpass_hz if 0 < highpass_hz < math.inf else 0.0
    return Passband(*sorted((float(highpass_hz), float(lowpass_hz) if lowpass_hz > 0 else math.inf)))


def frequencies_hz(text: str) -> list[float]:
    """Return the positive numbers of a text as frequencies. A number of seconds is a time constant."""
    unsigned = re.sub(rf"^\s*-{_NUMBER}", "", _plain(text))
    return list(filter(None, (_as_hz(*quantity) for quantity in re.findall(_QUANTITY, unsigned))))


def parse_passband(text: str) -> Passband:
    """Read a description such as `HP:0.1Hz LP:75Hz N:50Hz`, `TC 0,3 s; HFF 35`, `DC-70 Hz` or `30 Hz low-pass`."""
    text = _plain(text)
    named = [(low, number, unit or "s" * bool(tc)) for low, tc, number, unit in _NAME_FIRST.findall(text)]
    trailing = [(low, number, unit) for number, unit, low, _ in _NAME_LAST.findall(text)]
    # In `0.1 Hz HP 15 Hz LP` both readings find something, and the one that finds more is right.
    found = [(bool(low), _as_hz(number, unit)) for low, number, unit in max(named, trailing, key=len)]
    for band_named, lower, number, unit in _RANGE.findall(text):
        lower_hz = 0.0 if lower == "dc" else _as_hz(lower, "")
        # A range that starts higher is a notch filter's.
        if (band_named or unit.endswith("hz")) and lower_hz < DIVIDE_HZ:
            found += [(False, lower_hz), (True, _as_hz(number, unit))]
    highpass_hz = max((hz for is_lowpass, hz in found if not is_lowpass), default=0.0)
    return passband(highpass_hz, min((hz for is_lowpass, hz in found if is_lowpass and hz), default=math.inf))


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _as_hz(number: str, unit: str) -> float:
    value = float(number.replace(",", "."))
    if unit in _HERTZ:
        return value * _HERTZ[unit]
    time_constant_s = value / 1000 if unit.startswith("m") else value
    return 1 / (math.tau * time_constant_s) if time_constant_s else 0.0


def declare_filters(raw: "BaseRaw", passbands: Mapping[str, Passband]) -> None:
    """Keep some channels' passbands with a recording, by label, beside those that were declared before."""
    keep(raw, passbands=(*kept(raw).get("passbands", ()), *passbands.items()))


def set_eeg_filters(raw: "BaseRaw", eeg_labels: Collection[str]) -> None:
    """Narrow `raw.info` to the band that all the good EEG channels pass, and drop the declarations.

    A Raw without declarations, such as a user's own, is not changed.
    """
    good = set(eeg_labels) - set(raw.info["bads"])
    if passbands := [band for label, band in kept(raw).pop("passbands", ()) if label in good]:
        # A low-pass that an earlier program took from another sensor must not hide the EEG's.
        lowpass_hz = lowest_lowpass_hz([raw.info["lowpass"], *(band.lowpass_hz for band in passbands)])
        lowpass_hz = min(lowpass_hz, raw.info["sfreq"] / 2)
        highpasses_hz = [raw.info["highpass"], *(band.highpass_hz for band in passbands)]
        set_cutoffs(raw, max((hz for hz in highpasses_hz if hz < lowpass_hz), default=0.0), lowpass_hz)


def lowest_lowpass_hz(cutoffs_hz: Iterable[float]) -> float:
    """Return the lowest of the cut-offs that can be a low-pass of EEG, or infinity."""
    return min((hz for hz in cutoffs_hz if hz >= DIVIDE_HZ), default=math.inf)


def set_cutoffs(raw: "BaseRaw", highpass_hz: float, lowpass_hz: float) -> None:
    """Write the cut-offs into `raw.info`, which MNE otherwise allows only to its own readers and filters."""
    with raw.info._unlock():
        raw.info.update(highpass=highpass_hz, lowpass=lowpass_hz)

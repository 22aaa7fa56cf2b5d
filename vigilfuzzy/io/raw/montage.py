"""Work out what each channel of a recording holds, and its standard name."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from vigilfuzzy.core.names import fold, site_names, standard_name
from vigilfuzzy.io.raw import emotiv

if TYPE_CHECKING:
    from mne.io import BaseRaw

VOLTAGE_KINDS = ("eeg", "eog", "ecg", "emg")

_MARKERS = re.compile(
    r"(dig(ital)?[ _]?)?(markers?|mrk|d?triggers?|d?trig|trg|ttl|stim(ulus)?|sti|events?|status)"
    r"([ _]?(channel|code|value|id|in|input))?[ _]?[0-9]*",
    re.IGNORECASE,
)
_MOTION = (
    r"acc(el(erometers?|eration)?)?|gyro?(scopes?)?|mag(n|netometers?)?|quat(ernion)?|imu|motion|(body)?movement"
    r"|[xyz][ _]dir|orientation|pitch|roll|yaw|^[agm]?[xyz]$"
)
_VITALS = (
    r"ppg|plet(h(ysmogra\w+)?)?|pulse(rate)?|heart ?rate|hr|bpm|s[ap]o2|resp(iration|iratory)?|breath\w*|(air)?flow"
    r"|nasal|thor(ax|acic)?|abd(o|omen|ominal)?|chest|snor(e|ing)|temp(erature)?|gsr|eda|(body)?pos(ition)?"
    r"|hypnogram|stage"
)
_DEVICE = r"aux|batt(ery)?|counter|validation|impedance|photo(diode|sensor)?|analog|digital|erg|packet"
# What a headset works out from its EEG.
_DERIVED = r"delta|theta|alpha|beta|gamma|attention|meditation"
_KINDS = {
    "eog": re.compile(r"(?<![a-z])[vhlr]?eog|^[lr]oc(?![a-z])|^e[12][-:][am][12]$", re.IGNORECASE),
    "ecg": re.compile(r"(?<![a-z])e[ck]g|^ml(ii|i|iii)$", re.IGNORECASE),
    "emg": re.compile(r"(?<![a-z])emg|^chin(?![a-y])", re.IGNORECASE),
    # An axis may follow at once, as in `AccX`.
    "misc": re.compile(rf"(?<![a-z])({_MOTION}|{_VITALS}|{_DEVICE}|{_DERIVED})(?![a-w])", re.IGNORECASE),
}
_VOLTS = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_UNIT = re.compile(r"([a-zμ]*?) ?v(olts?)?")


@dataclass(frozen=True)
class Channel:
    """A channel's place and label in the file, and the name and type that it goes by here."""

    place: int
    label: str
    name: str
    kind: str


def is_marker_channel(label: str) -> bool:
    """Tell whether a label is that of a channel of markers."""
    return bool(_MARKERS.fullmatch(fold(label))) or emotiv.holds_codes_only(label)


def kind_by_name(label: str) -> str | None:
    """Return the type that a label such as `VEOG` or `Right AUX` gives away, if any."""
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(label)), None)


def volts_in(unit: str) -> float | None:
    """Return the volts in a unit such as `uV`, `MV` or `microvolts`, or None if it is no voltage."""
    match = _UNIT.fullmatch(fold(unit))
    return _VOLTS.get(match[1]) if match else None


def unique_names(labels: Sequence[str]) -> list[str]:
    """Number the labels that repeat, as MNE does, and name the channels that have none."""
    counts, seen, names = Counter(labels), Counter[str](), []
    for number, label in enumerate(labels, 1):
        names.append(f"Ch{number}" if not label else f"{label}-{seen[label]}" if counts[label] > 1 else label)
        seen[label] += 1
    return names


def channels_of(raw: "BaseRaw") -> list[Channel]:
    """Return the channels, without a headset's housekeeping ones. Many formats type everything as EEG."""
    typed = [
        Channel(place, label, label, (kind == "eeg" and kind_by_name(label)) or kind)
        for place, (label, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        if not _is_left_out(label, kind)
    ]
    eeg = [channel.label for channel in typed if channel.kind == "eeg"]
    taken, names = set(raw.ch_names), {}
    for label, site in zip(eeg, site_names(eeg), strict=True):
        # Sites are looked for by their exact names, so in lower case a bank's F3 is no site, and can still be chosen.
        name = site or (label.lower() if standard_name(label) == label else label)
        names[label] = label if name in taken else name
        taken.add(name)
    return [replace(channel, name=names.get(channel.label, channel.label)) for channel in typed]


def _is_left_out(label: str, kind: str) -> bool:
    holds_codes = is_marker_channel(label) and kind != "misc"
    return kind != "stim" and (emotiv.is_housekeeping(label) or holds_codes)

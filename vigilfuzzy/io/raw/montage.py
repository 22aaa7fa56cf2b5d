"""Work out each channel's type and standard name, and apply the names that a user gives."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

from vigilfuzzy.core.names import fold, is_electrode, site_names, standard_name
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import InputError, listing, suggest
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

ChannelNames: TypeAlias = str | Sequence[str] | Mapping[str, str]

_UNUSED = "-"

_FORMS = "give names in order, as in Fp1,Fp2,Cz,Pz, or pairs, as in E22=Fp1"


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
        if not _is_excluded(label, kind)
    ]
    eeg = [channel.label for channel in typed if channel.kind == "eeg"]
    taken, names = set(raw.ch_names), {}
    for label, site in zip(eeg, site_names(eeg), strict=True):
        # Sites are looked for by their exact names, so in lower case a bank's F3 is no site, and can still be chosen.
        name = site or (label.lower() if standard_name(label) == label else label)
        names[label] = label if name in taken else name
        taken.add(name)
    return [replace(channel, name=names.get(channel.label, channel.label)) for channel in typed]


def _is_excluded(label: str, kind: str) -> bool:
    holds_codes = is_marker_channel(label) and kind != "misc"
    return kind != "stim" and (emotiv.is_housekeeping(label) or holds_codes)


# The user's names


def parse_channel_names(given: ChannelNames) -> list[str] | dict[str, str]:
    """Return the names in order, or the new name for each old one."""
    if isinstance(given, Mapping):
        return _checked_pairs([(str(old), new) for old, new in given.items()])
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f"The option channels is {given!r}; {_FORMS}.")
    items = [item.strip() for text in texts for item in text.strip().removesuffix(",").split(",")]
    if not all(items):
        raise InputError(f"The option channels has an empty name; write {_UNUSED} for a channel that is not in use.")
    if not any("=" in item for item in items):
        return items
    if not all("=" in item for item in items):
        raise InputError(f"The option channels mixes two forms; {_FORMS}.")
    return _checked_pairs([item.rpartition("=")[::2] for item in items])


def _checked_pairs(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    for old, new in pairs:
        if not (old.strip() and isinstance(new, str) and new.strip()):
            raise InputError(f"The option channels renames {old!r} to {new!r}; {_FORMS}.")
    if twice := _repeated([old.strip() for old, _ in pairs]):
        raise InputError(f"The option channels renames {listing(twice)} twice; keep one.")
    return {old.strip(): new.strip() for old, new in pairs}


def renamed(channels: list[Channel], given: ChannelNames | None) -> list[Channel]:
    """Return the channels under the user's names. A name such as `ECG` or `Trigger` also gives the type."""
    if given is None:
        return channels
    names = parse_channel_names(given)
    wanted = _by_name(channels, names) if isinstance(names, dict) else _in_order(channels, names)
    result = [_named(channel, wanted[channel]) if channel in wanted else channel for channel in channels]
    if twice := _repeated([channel.name for channel in result]):
        raise InputError(f"With channels, more than one channel is named {listing(twice)}; give each its own name.")
    return result


def _in_order(channels: list[Channel], names: list[str]) -> dict[Channel, str]:
    eeg = [channel for channel in channels if channel.kind == "eeg"]
    for chosen in (eeg, [channel for channel in channels if channel.kind != "stim"]):
        if len(chosen) == len(names):
            return dict(zip(chosen, names, strict=True))
    listed = eeg or channels
    raise InputError(
        f"The option channels has {counted(len(names), 'name')} for {counted(len(listed), 'channel')} "
        f"({listing((channel.name for channel in listed), 10)}). Give one for each, with {_UNUSED} for any not in "
        f"use, or name only some, as in '{listed[0].name}={names[0]}'."
    )


def _by_name(channels: list[Channel], names: dict[str, str]) -> dict[Channel, str]:
    return {_find(channels, old): new for old, new in names.items()}


def _find(channels: list[Channel], name: str) -> Channel:
    exact = [channel for channel in channels if name in (channel.label, channel.name)]
    alike = [channel for channel in channels if fold(name) in (fold(channel.label), fold(channel.name))]
    if not (exact or alike):
        raise InputError(f"There is no channel {name!r} to rename; {suggest(name, [each.name for each in channels])}.")
    return (exact or alike)[0]


def _named(channel: Channel, name: str) -> Channel:
    if name == _UNUSED:
        return replace(channel, kind="misc")
    if is_marker_channel(name):
        return replace(channel, name=name, kind="stim")
    kind = kind_by_name(name) or ("eeg" if is_electrode(name) else channel.kind)
    return replace(channel, name=standard_name(name) or name, kind=kind)


def _repeated(names: list[str]) -> list[str]:
    return sorted({name for name in names if names.count(name) > 1})

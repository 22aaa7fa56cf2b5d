"""Work out what each channel of a recording holds, and its standard name."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vigilfuzzy.core.names import standard_name
from vigilfuzzy.io.raw import emotiv

if TYPE_CHECKING:
    from mne.io import BaseRaw

VOLTAGE_KINDS = ("eeg", "eog", "ecg", "emg")

_MARKERS = re.compile(r"(markers?|triggers?|trig|trg|stim(ulus)?|sti|events?|status)[ _]?[0-9]*", re.IGNORECASE)
_KINDS = {
    "eog": re.compile(r"(?<![a-z])[vhlr]?eog", re.IGNORECASE),
    "ecg": re.compile(r"(?<![a-z])e[ck]g|^ml(ii|i|iii)$", re.IGNORECASE),
    "emg": re.compile(r"(?<![a-z])emg", re.IGNORECASE),
    "misc": re.compile(r"(?<![a-z])(aux|acc|accel|gyro|ppg)(?![a-w])", re.IGNORECASE),
}


@dataclass(frozen=True)
class Channel:
    """A channel's place and label in the file, and the name and type that it goes by here."""

    place: int
    label: str
    name: str
    kind: str


def is_marker_channel(label: str) -> bool:
    """Tell whether a label is that of a channel of markers."""
    return bool(_MARKERS.fullmatch(label.strip())) or emotiv.holds_codes_only(label)


def kind_by_name(label: str) -> str | None:
    """Return the type that a label such as `VEOG` or `Right AUX` gives away, if any."""
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(label)), None)


def channels_of(raw: "BaseRaw") -> list[Channel]:
    """Return the channels, without a headset's housekeeping ones. Many formats type everything as EEG."""
    channels, taken = [], set(raw.ch_names)
    for place, (label, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        if kind != "stim" and (emotiv.is_housekeeping(label) or is_marker_channel(label)):
            continue
        standard = standard_name(label) if kind == "eeg" else None
        name = standard if standard and standard not in taken else label
        taken.add(name)
        channels.append(Channel(place, label, name, (kind == "eeg" and kind_by_name(label)) or kind))
    return channels

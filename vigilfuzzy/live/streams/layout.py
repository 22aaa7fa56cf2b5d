"""Give an EEG stream's channels the names and the units that a monitor takes."""

from dataclasses import dataclass

import mne
import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import InputError
from vigilfuzzy.io.raw.emotiv import is_housekeeping
from vigilfuzzy.io.raw.montage import (
    VOLTAGE_KINDS,
    ChannelNames,
    channels_of,
    is_marker_channel,
    kind_by_name,
    renamed,
    unique_names,
    volts_in,
)
from vigilfuzzy.io.raw.streams import Stream, channel_roles
from vigilfuzzy.io.recordings.units import VOLTS


@dataclass(frozen=True)
class Layout:
    """The channels' names, and for each the factor to µV. Markers and counters have 1."""

    names: list[str]
    factors: Floats


def layout_of(stream: Stream, given: ChannelNames | None, units: str | None) -> Layout:
    """Return the layout, under the user's names and unit if there are any."""
    roles = channel_roles(stream)
    labels, kinds = unique_names([label for label, _ in roles]), [kind for _, kind in roles]
    info = mne.create_info(labels, stream.sfreq, kinds)
    own = channels_of(mne.io.RawArray(np.zeros((len(labels), 1)), info, verbose="error"))
    names, factors = list(labels), np.ones(len(labels))
    for before, channel in zip(own, renamed(own, given), strict=True):
        name = channel.label if channel.name == before.name else channel.name
        names[channel.place] = _showing_its_kind(name, channel.kind, channel.place)
        if channel.kind in VOLTAGE_KINDS:
            factors[channel.place] = 1e6 * (VOLTS[units] if units else volts_in(stream.units[channel.place]) or 1e-6)
    if not any(channel.kind in VOLTAGE_KINDS for channel in own):
        raise InputError(f"The stream {stream.name} has no channel of EEG; choose another with --stream.")
    return Layout(unique_names(names), factors)


def _showing_its_kind(name: str, kind: str, place: int) -> str:
    """A monitor and its recording know a channel by its name alone, so the name must give its type away."""
    if kind == "stim":
        return name if is_marker_channel(name) else f"Marker {place + 1}"
    if kind == "eeg" or kind_by_name(name) == kind or is_housekeeping(name):
        return name
    return f"{name} {'AUX' if kind == 'misc' else kind.upper()}"

"""Make sense of Lab Streaming Layer's streams, recorded or live: which hold markers, and what their channels are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.core.names import fold
from vigilfuzzy.errors import listing, warn
from vigilfuzzy.files.table import key
from vigilfuzzy.io.raw.arrival import when_taken
from vigilfuzzy.io.raw.markers import Markers, cell_events, is_response, marker_key, tidy_label
from vigilfuzzy.io.raw.montage import VOLTAGE_KINDS, is_marker_channel, kind_by_name

_OF_MARKERS = re.compile(r"marker|trigger|event|stim|annotation", re.IGNORECASE)
_OF_KEYS = re.compile(r"key|mouse|button|resp", re.IGNORECASE)
_VALUE_NAMES = ("markervalue", "marker_value", "value", "code", "label")
_NOT_EEG = ("misc", "other", "ref", "reference")
# No task sends markers this fast for this many in a row.
_DENSE_HZ, _DENSE_COUNT = 25, 50
_UNICORN_OTHERS = ("AccX", "AccY", "AccZ", "GyroX", "GyroY", "GyroZ", "Battery", "Counter", "Validation")


@dataclass(frozen=True)
class Stream:
    """What a stream says of itself, and its samples × channels: numbers, or objects that are text.

    Attributes
    ----------
    kind, sfreq
        The stated type and rate. The rate is 0 for an irregular stream.
    labels, kinds, units : sequence of str
        One for each channel, and "" where the stream does not say.
    """

    name: str
    kind: str
    sfreq: float
    labels: Sequence[str]
    kinds: Sequence[str]
    units: Sequence[str]
    stamps_s: Floats
    values: NDArray[Any]


def holds_markers(stream: Stream) -> bool:
    """Tell a stream of markers, whether or not it states a rate, from one of measurements."""
    if stream.values.dtype == object or _OF_MARKERS.search(stream.kind):
        return True
    if fold(stream.kind) == "eeg" or kind_by_name(stream.kind):
        return False
    if all(map(is_marker_channel, stream.labels)) or (_OF_MARKERS.search(stream.name) and len(stream.labels) <= 3):
        return True
    return stream.sfreq == 0 and len(stream.labels) == 1


def channel_roles(stream: Stream) -> list[tuple[str, str]]:
    """Return the name and the type of each channel of an EEG stream. Those that hold markers are "stim"."""
    labels = list(stream.labels)
    if not any(labels) and (fold(stream.kind), len(labels), stream.sfreq) == ("data", 17, 250):
        # A Unicorn sends its sensors after the EEG, all unnamed.
        labels[8:] = _UNICORN_OTHERS
    kinds = [fold(kind) for kind in stream.kinds]

    def role(label: str, kind: str) -> str:
        if is_marker_channel(label) or _OF_MARKERS.search(kind):
            return "stim"
        if kind in VOLTAGE_KINDS:
            return kind
        # Types are free text. One such as "signal" means EEG, unless other channels are typed as EEG.
        return "misc" if kind and ("eeg" in kinds or kind in _NOT_EEG or kind_by_name(kind)) else "eeg"

    names = [label or f"Ch{number}" for number, label in enumerate(labels, 1)]
    return [(name, role(name, kind)) for name, kind in zip(names, kinds, strict=True)]


def stream_markers(stream: Stream) -> Markers:
    """Return a marker stream's events, at their timestamps."""
    rows, labels = stream_events(stream)
    return Markers(event_stamps(stream)[rows], labels, [""] * len(labels))


def event_stamps(stream: Stream) -> Floats:
    """Return the time of each sample of a marker stream. One that runs at a rate may be stamped on arrival."""
    if not is_sampled(stream):
        return stream.stamps_s
    taken = when_taken(stream.stamps_s, stream.sfreq or _mean_rate(stream))
    # A stream that states the wrong rate cannot be counted along.
    return np.where(taken.poor, stream.stamps_s, taken.stamps_s)


def stream_events(stream: Stream) -> tuple[Indices, list[str]]:
    """Return the samples at which a marker stream's events start, and their labels."""
    columns = _telling_columns(stream)
    if not is_sampled(stream):
        labels = ["/".join(filter(None, map(tidy_label, row))) for row in stream.values[:, columns].tolist()]
        return np.arange(len(labels)), [label or "unnamed" for label in labels]
    sfreq = stream.sfreq or _mean_rate(stream)
    lines = {column: cell_events(stream.values[:, column], sfreq) for column in columns}
    used = {column: events for column, events in lines.items() if events[1]}
    rows, labels = [], []
    for column, (starts, codes) in used.items():
        prefix = f"{stream.labels[column] or f'Ch{column + 1}'}/" if len(used) > 1 else ""
        rows += starts.tolist()
        labels += [prefix + code for code in codes]
    return np.array(rows, dtype=np.intp), labels


def _telling_columns(stream: Stream) -> list[int]:
    """Return the channels that say which marker it is, and not when it came or what all markers share."""
    columns = list(range(len(stream.labels)))
    if named := [column for column in columns if key(stream.labels[column]) in _VALUE_NAMES]:
        return named[:1]
    untimed = [column for column in columns if not _is_clock(stream.labels[column], stream.values[:, column])]
    varying = [column for column in untimed if len(pd.unique(stream.values[:, column])) > 1]
    return varying or untimed or columns


def _is_clock(label: str, values: NDArray[Any]) -> bool:
    numbers = np.asarray(pd.to_numeric(values, errors="coerce"), dtype=float)
    return "time" in fold(label) or bool(len(numbers) > 3 and np.all(np.diff(numbers) > 0))


def _mean_rate(stream: Stream) -> float:
    span_s = float(np.ptp(stream.stamps_s)) if len(stream.stamps_s) else 0.0
    return (len(stream.stamps_s) - 1) / span_s if span_s else 0.0


def is_sampled(stream: Stream) -> bool:
    """Tell a stream that runs on between its events from one that sends only events, whatever rate it states."""
    rate = _mean_rate(stream)
    if rate > _DENSE_HZ and len(stream.stamps_s) > _DENSE_COUNT:
        return True
    if not abs(rate - stream.sfreq) < 0.2 * stream.sfreq:
        return False
    values = stream.values[:, _telling_columns(stream)].ravel().tolist()
    return bool(np.mean([tidy_label(value) in ("", "0", "-1") for value in values]) > 0.5)


def kept_apart(found: Sequence[tuple[str, Markers]]) -> list[Markers]:
    """Return each stream's markers. A label that several share stays with one, and is `stream/label` in the others."""

    def rank(place: int) -> tuple[bool, int]:
        name, markers = found[place]
        return bool(is_response(name) or _OF_KEYS.search(name)), -len(markers.labels)

    owners: dict[str, str] = {}
    result, names = [markers for _, markers in found], Counter(name for name, _ in found)
    for place in sorted(range(len(found)), key=rank):
        name, markers = found[place]
        name = name if names[name] == 1 else f"{name}-{place + 1}"
        own = {label: marker_key(label) for label in markers.labels}
        if shared := {label: f"{name}/{label}" for label, code in own.items() if code in owners}:
            first = next(iter(shared))
            warn(
                f"The streams {owners[own[first]]} and {name} share the marker {listing(shared, 5)}. "
                f"Those of {name} are kept apart, as in '{shared[first]}'."
            )
            result[place] = replace(markers, labels=[shared.get(label, label) for label in markers.labels])
        owners = dict.fromkeys(own.values(), name) | owners
    return result

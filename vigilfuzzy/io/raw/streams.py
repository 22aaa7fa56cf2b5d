"""Make sense of Lab Streaming Layer's streams, recorded or live: which hold markers, and what their channels are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.core.names import fold
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.errors import listing, warn
from vigilfuzzy.files.table import key
from vigilfuzzy.io.raw.filters import Passband
from vigilfuzzy.io.raw.markers import Markers, cell_events, is_response, marker_key, tidy_label
from vigilfuzzy.io.raw.montage import VOLTAGE_KINDS, is_marker_channel, kind_by_name
from vigilfuzzy.io.raw.timing import when_taken

# What the monitor publishes. These hold no stimuli, so they must not be read back as markers.
SCORE_STREAM, ALERT_STREAM = "vigilfuzzy-score", "vigilfuzzy-alerts"

EEG_KINDS = ("eeg", "exg")

_OF_MARKERS = re.compile(r"marker|trigger|event|stim|annotation", re.IGNORECASE)
_OF_KEYS = re.compile(r"key|mouse|button|resp", re.IGNORECASE)
_VALUE_NAMES = ("markervalue", "marker_value", "value", "code", "label")
_SENT_NAMES = ("currenttime", "timesent")
# A marker that says it was sent longer than this after its event holds something else than times.
_LATEST_SENT_S = 5.0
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
    passband : Passband
        The filters that the stream declares.
    """

    name: str
    kind: str
    sfreq: float
    labels: Sequence[str]
    kinds: Sequence[str]
    units: Sequence[str]
    stamps_s: Floats
    values: NDArray[Any]
    passband: Passband = field(default_factory=Passband)


def holds_markers(stream: Stream) -> bool:
    """Tell a stream of markers, whether or not it states a rate, from one of measurements."""
    if stream.name in (SCORE_STREAM, ALERT_STREAM):
        return False
    if stream.values.dtype == object or _OF_MARKERS.search(stream.kind):
        return True
    if fold(stream.kind) == "eeg" or kind_by_name(stream.kind):
        return False
    if all(map(is_marker_channel, stream.labels)) or (_OF_MARKERS.search(stream.name) and len(stream.labels) <= 3):
        return True
    return stream.sfreq == 0 and len(stream.labels) == 1


def is_unicorn(stream: Stream) -> bool:
    """Tell a Unicorn's stream, which says neither that it is EEG nor what its channels are."""
    return not any(stream.labels) and (fold(stream.kind), len(stream.labels), stream.sfreq) == ("data", 17, 250)


def channel_roles(stream: Stream) -> list[tuple[str, str]]:
    """Return the name and the type of each channel of an EEG stream. Those that hold markers are "stim"."""
    labels = list(stream.labels)
    if is_unicorn(stream):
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
    sampled = is_sampled(stream)
    rows, labels = stream_events(stream, sampled=sampled)
    return Markers(event_stamps(stream, sampled=sampled)[rows], labels, [""] * len(labels))


def event_stamps(stream: Stream, *, sampled: bool) -> Floats:
    """Return the time of each sample of a marker stream. One that runs at a rate may be stamped on arrival."""
    if not sampled:
        return stream.stamps_s - _sent_after_s(stream)
    taken = when_taken(stream.stamps_s, stream.sfreq or _mean_rate(stream))
    # A stream that states the wrong rate cannot be counted along.
    return np.where(taken.poor, stream.stamps_s, taken.stamps_s)


def _sent_after_s(stream: Stream) -> Floats:
    """Return how long after its event each marker was sent, which those for EmotivPRO say."""
    columns = {
        key(label).replace("_", ""): column for label, column in zip(stream.labels, stream.values.T, strict=True)
    }
    sent = next((columns[name] for name in _SENT_NAMES if name in columns), None)
    if sent is None or "markertime" not in columns:
        return np.zeros(len(stream.stamps_s))
    after_s = _as_numbers(sent) - _as_numbers(columns["markertime"])
    return np.where((after_s > 0) & (after_s < _LATEST_SENT_S), after_s, 0)


def _as_numbers(values: NDArray[Any]) -> Floats:
    return np.asarray(pd.to_numeric(values, errors="coerce"), dtype=float)


def stream_events(stream: Stream, *, sampled: bool) -> tuple[Indices, list[str]]:
    """Return the samples at which a marker stream's events start, and their labels."""
    columns = _telling_columns(stream)
    if not sampled:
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
    numbers = _as_numbers(values)
    rises = len(numbers) > 3 and np.all(np.diff(numbers) > 0)
    return "time" in fold(label) or bool(rises or np.all(numbers > EARLIEST_UNIX_S))


def _mean_rate(stream: Stream) -> float:
    span_s = float(np.ptp(stream.stamps_s)) if len(stream.stamps_s) else 0.0
    return (len(stream.stamps_s) - 1) / span_s if span_s else 0.0


def is_sampled(stream: Stream) -> bool:
    """Tell a stream that runs on between its events from one that sends only events, whatever rate it states."""
    rate = _mean_rate(stream)
    if rate > _DENSE_HZ and len(stream.stamps_s) > _DENSE_COUNT:
        return True
    return abs(rate - stream.sfreq) < 0.2 * stream.sfreq and _mostly_rests(stream)


def may_be_sampled(stream: Stream) -> bool:
    """Tell whether a stream has so far sent little but zeros, and too few to show if they are events."""
    too_few = len(stream.stamps_s) <= _DENSE_COUNT and np.ptp(stream.stamps_s) < _DENSE_COUNT / _DENSE_HZ
    return bool(too_few and _mostly_rests(stream))


def _mostly_rests(stream: Stream) -> bool:
    values = stream.values[:, _telling_columns(stream)].ravel().tolist()
    return bool(np.mean([tidy_label(value) in ("", "0", "-1") for value in values]) > 0.5)


def is_of_keys(name: str) -> bool:
    """Tell whether a stream is named for key presses, so that it gives way to one of stimuli."""
    return bool(is_response(name) or _OF_KEYS.search(name))


def kept_apart(found: Sequence[tuple[str, Markers]]) -> list[Markers]:
    """Return each stream's markers. A label that several share stays with one, and is `stream/label` in the others."""

    def rank(place: int) -> tuple[bool, int]:
        name, markers = found[place]
        return is_of_keys(name), -len(markers.labels)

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
                f"The markers from {name} get a prefix, as in '{shared[first]}'."
            )
            result[place] = replace(markers, labels=[shared.get(label, label) for label in markers.labels])
        owners = dict.fromkeys(own.values(), name) | owners
    return result

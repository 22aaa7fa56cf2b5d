"""Find a recording's markers, and pick the targets among them."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Bools, Floats, Indices
from vigilfuzzy.core.names import fold
from vigilfuzzy.errors import InputError, listing, warn
from vigilfuzzy.files.cells import MISSING, is_numeric, parse_number
from vigilfuzzy.io.raw.montage import is_marker_channel
from vigilfuzzy.io.raw.spans import is_marker
from vigilfuzzy.io.raw.triggers import STATUS_BITS, is_analogue, trigger_events

if TYPE_CHECKING:
    from mne.io import BaseRaw

Target = str | float | Sequence[str | float]

TARGET_WORDS = ("target", "targets")
NONTARGET_WORDS = ("nontarget", "non-target", "non_target", "non target", "notarget", "standard", "std")

_RESPONSE = re.compile(r"(?<![a-z])(rt|resp|response|press|keypress|keys?|button|space)(?![a-z])")
_CODE = re.compile(r"(?:s ?)?([0-9]{1,18})(?:[.,]0*)?")
# A float holds whole numbers of fewer digits exactly.
_EXACT_DIGITS = 16
# Neuromag files have a channel for each trigger line, and one of these for their sum.
_SUM_CHANNELS = ("STI 014", "STI101")
# EmotivPRO copies a stream of markers into its EEG stream, reportedly up to 200 ms off.
_ECHO_S = 0.25


@dataclass(frozen=True)
class Markers:
    """Times in seconds from the first sample, with a label each, and a code where the file gives one too."""

    onsets_s: Floats
    labels: Sequence[str]
    codes: Sequence[str]

    def counts(self) -> dict[str, int]:
        """Return how often each marker occurs, the commonest first."""
        pairs = Counter(zip(self.labels, self.codes, strict=True)).most_common()
        return {_shown(*pair): n for pair, n in pairs}

    def describe(self) -> str:
        """List the markers with their counts, for a message."""
        counted = [f"{label[:40]!r} × {count}" for label, count in self.counts().items()]
        return f"Markers found: {listing(counted, 30)}." if counted else "The recording has no markers."

    def only(self, chosen: Bools) -> "Markers":
        """Return the markers that are marked."""
        return Markers(self.onsets_s[chosen], list(compress(self.labels, chosen)), list(compress(self.codes, chosen)))

    def matching(self, name: object) -> Bools:
        """Mark the markers with this label or code or, failing that, with it as their first or last part."""
        return self.matching_any([name])

    def matching_any(self, names: Iterable[object]) -> Bools:
        """Mark the markers that match any of the names. A name such as `251,252` may list several."""
        pairs = list(zip(self.labels, self.codes, strict=True))
        kinds, chosen = set(pairs), set()
        for wanted in map(marker_key, names):
            exact = {pair for pair in kinds if wanted in map(marker_key, [*filter(None, pair), _shown(*pair)])}
            listed = set(map(marker_key, wanted.split(","))) if "," in wanted else set()
            in_part = {pair for pair in kinds if wanted in _parts(pair[0])}
            chosen |= exact or in_part or {pair for pair in kinds if listed & {*map(marker_key, filter(None, pair))}}
        return np.array([pair in chosen for pair in pairs], dtype=bool)


def _shown(label: str, code: str) -> str:
    """Return a marker as it is listed for the user, who may also name it in this form."""
    return f"{label} (code {code})" if code and code != label else label


def marker_key(label: object) -> str:
    """Reduce a label to the form in which it is compared: `1`, `1.0` and `Stimulus/S  1` are all `1`."""
    folded = fold(label)
    code = _CODE.fullmatch(folded.removeprefix("stimulus/"))
    return str(int(code[1])) if code else folded


def _parts(label: str) -> tuple[str, ...]:
    parts = label.split("/")
    return (marker_key(parts[0]), marker_key(parts[-1])) if len(parts) > 1 else ()


def is_response(label: str) -> bool:
    """Tell whether a label plainly names a key press."""
    return bool(_RESPONSE.search(fold(label)))


def is_headset_note(label: str) -> bool:
    """Tell whether an event is one that a Muse reports of itself, such as a blink or a lost link, and no task's."""
    return label.startswith("/muse/")


def annotated_markers(raw: "BaseRaw") -> Markers:
    """Return the annotations that are markers."""
    labels, extras = raw.annotations.description.tolist(), list(raw.annotations.extras)
    places = [place for place, label in enumerate(labels) if is_marker(label) and not is_headset_note(label)]
    codes = [str(extras[place].get("code", "")) if extras[place] else "" for place in places]
    return Markers(raw.annotations.onset[places] - raw.first_time, [labels[place] for place in places], codes)


def channel_markers(raw: "BaseRaw", annotated: Markers, also: Collection[str] = ()) -> Markers:
    """Return the markers in stim and marker channels and in `also`, but for those that the annotations hold already."""
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    names = [name for name, kind in kinds.items() if kind == "stim" or is_marker_channel(name) or name in also]
    found: set[tuple[int, str]] = set()
    for name in [name for name in names if name in _SUM_CHANNELS] or names:
        starts, labelled = channel_events(name, raw.get_data([raw.ch_names.index(name)])[0], raw.info["sfreq"])
        codes = np.array(labelled, dtype=str)
        for code in np.unique(codes):
            own, noted_s = starts[codes == code], annotated.onsets_s[annotated.matching(code)]
            # Annotations that repeat a channel may have been corrected or thinned since, so they stand for it.
            if 2 * len(noted_s) < len(own):
                twins = np.abs(own[:, np.newaxis] - noted_s * raw.info["sfreq"]) <= 2
                found |= {(int(start), str(code)) for start in own[~twins.any(axis=1)]}
    samples, labels = zip(*sorted(found), strict=True) if found else ((), ())
    return Markers(np.array(samples) / raw.info["sfreq"], labels, [""] * len(labels))


def changes(values: NDArray[Any], marked: Bools) -> Indices:
    """Return the samples at which a marker starts. One that is held over several samples counts once."""
    return np.flatnonzero(marked & np.concatenate([[True], values[1:] != values[:-1]]))


def channel_events(name: str, values: Floats, sfreq: float) -> tuple[Indices, list[str]]:
    """Return the samples at which the events of a marker channel start, and their codes."""
    # Codes that a file labels as µV come as volts, so that 9 reads as 0.000009.
    in_volts = max(np.fmax.reduce(values), -np.fmin.reduce(values)) < 0.5
    return trigger_events(values * 1e6 if in_volts else values, sfreq, bits=STATUS_BITS if is_status(name) else None)


def cell_events(cells: NDArray[Any], sfreq: float) -> tuple[Indices, list[str]]:
    """Return the rows at which the events of a column start, and their labels. It may hold numbers, text or both."""
    if cells.dtype != object:
        return trigger_events(cells, sfreq)
    places, values = pd.factorize(cells, use_na_sentinel=False)
    labels = [tidy_label(value) for value in values]
    labels = ["0" if label.casefold() in (*MISSING, "none") else label for label in labels]
    if all(map(is_numeric, labels)):
        numbers = np.array([parse_number(label, ".") for label in labels])[places]
        if max(map(len, labels), default=0) < _EXACT_DIGITS or is_analogue(numbers, sfreq):
            return trigger_events(numbers, sfreq)
    texts = np.array(labels, dtype=object)
    rows = changes(pd.factorize(texts)[0][places], (texts != "0")[places])
    return rows, list(texts[places[rows]])


def tidy_label(value: object) -> str:
    """Write a marker's value as its label: `2.0` and `[2]` are `2`, and text stays as it is."""
    text = str(value).strip()
    bare = text.removeprefix("[").removesuffix("]")
    return marker_key(bare) if is_numeric(bare) else text


def is_status(name: str) -> bool:
    """Tell whether a channel is named as BioSemi's is."""
    return fold(name) == "status"


def find_markers(raw: "BaseRaw", also: Collection[str] = ()) -> Markers:
    """Return the markers of the annotations and of the channels together. `also` names further marker channels."""
    first = annotated_markers(raw)
    return joined(first, channel_markers(raw, first, also))


def joined(first: Markers, second: Markers) -> Markers:
    """Return two sets of markers as one."""
    onsets_s = np.concatenate([first.onsets_s, second.onsets_s])
    return Markers(onsets_s, [*first.labels, *second.labels], [*first.codes, *second.codes])


def without_echoes(in_channels: Markers, sent: Markers) -> Markers:
    """Return the markers of an EEG stream's own channels, but for those that repeat one that a task sent."""
    own_keys, sent_keys = (np.array(list(map(marker_key, each.labels)), dtype=object) for each in (in_channels, sent))
    new = np.ones(len(own_keys), dtype=bool)
    for code in set(own_keys) & set(sent_keys):
        own_s, sent_s = in_channels.onsets_s[own_keys == code], np.sort(sent.onsets_s[sent_keys == code])
        new[own_keys == code] = np.searchsorted(sent_s, own_s - _ECHO_S) == np.searchsorted(sent_s, own_s + _ECHO_S)
    return in_channels.only(new)


def choose_targets(markers: Markers, target: Target | None) -> Bools:
    """Mark the targets. With no `target`, those are the markers plainly named so."""
    if target is None:
        if (chosen := markers.matching_any(TARGET_WORDS)).any():
            return chosen
        fix = "Specify which marker is the target" if markers.labels else "Give the targets' times as events"
        raise InputError(
            f"No marker is named 'target'. {markers.describe()} {fix}. "
            "The drowsiness rules and the passive rules need no markers."
        )
    return choose_named(markers, target, "target")


def choose_named(markers: Markers, wanted: Target, role: str) -> Bools:
    """Mark the markers that a user named. One list serves a whole study, so a code may be absent from a recording."""
    names = target_names(wanted)
    absent = [repr(name) for name in names if not markers.matching(name).any()]
    if len(absent) == len(names):
        raise InputError(f"No marker matches the {role} {listing(absent)}. {markers.describe()}")
    if absent:
        warn(f"No marker matches the {role} {listing(absent)}; the others are used.")
    return markers.matching_any(names)


def target_names(target: Target) -> list[str]:
    """Return one target or several as a list of labels."""
    names = [
        str(name) for name in (target if isinstance(target, Iterable) and not isinstance(target, str) else [target])
    ]
    if not names:
        raise InputError("The list of markers is empty; give a marker's label or code.")
    return names

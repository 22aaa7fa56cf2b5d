"""Apply a BIDS recording's events and channels tables."""

import re
from pathlib import Path

import mne
import numpy as np

from vigilfuzzy.core.names import fold
from vigilfuzzy.files.table import Table, read_table
from vigilfuzzy.io.raw.markers import is_response, marker_key
from vigilfuzzy.io.raw.montage import VOLTAGE_KINDS
from vigilfuzzy.io.raw.spans import BadSpan, add_markers, annotate, is_marker

# BIDS names only the first. Data sets that are annotated with HED use the second.
KIND_COLUMNS = ("trial_type", "event_type", "stim_type", "condition", "type")

_RECORDING = re.compile(r"(sub-.+)_eeg\.\w+")
_KINDS = {kind: kind for kind in VOLTAGE_KINDS} | {"veog": "eog", "heog": "eog", "trig": "stim"}


def apply_sidecars(raw: mne.io.BaseRaw, path: Path) -> None:
    """Type the channels and replace the markers, if the file is part of a BIDS data set."""
    if channels := sidecar(path, "channels.tsv"):
        _apply_channels(raw, read_table(channels, ("name", "type", "status")))
    if events := sidecar(path, "events.tsv"):
        _apply_events(raw, read_table(events, ("onset", "duration", *KIND_COLUMNS, "value")))


def sidecar(path: Path, ending: str) -> Path | None:
    """Return the nearest table whose name's entities the recording shares, as BIDS inheritance has it."""
    if not (match := _RECORDING.fullmatch(path.name)):
        return None
    entities = set(match[1].split("_"))
    for folder in path.absolute().parents[:4]:
        named = [*folder.glob(ending), *folder.glob(f"*_{ending}")]
        fitting = [file for file in named if set(file.name.split("_")[:-1]) <= entities]
        if fitting:
            return max(fitting, key=lambda file: len(file.name))
        if (folder / "dataset_description.json").exists():
            break
    return None


def _apply_channels(raw: mne.io.BaseRaw, table: Table) -> None:
    labels = {fold(label): label for label in raw.ch_names}
    rows = zip(
        table.texts(table.require("name")), table.optional_texts("type"), table.optional_texts("status"), strict=True
    )
    known = [(labels[fold(name)], fold(kind), fold(status)) for name, kind, status in rows if fold(name) in labels]
    kinds = {label: _KINDS.get(kind, "misc") for label, kind, _ in known if kind}
    raw.set_channel_types(kinds, on_unit_change="ignore", verbose="error")
    raw.info["bads"] = sorted({*raw.info["bads"], *(label for label, _, status in known if status == "bad")})


def event_labels(table: Table) -> tuple[list[str], list[str]]:
    """Return a label and a code for each row of a table of events."""
    columns = (table.optional_texts(name) for name in KIND_COLUMNS)
    kinds = next((cells for cells in columns if any(cells)), [""] * len(table.rows))
    codes = table.optional_texts("value")
    pairs = list(zip(kinds, codes, strict=True))
    stimuli = {(kind, code) for kind, code in pairs if is_marker(kind) and not is_response(kind)}
    # One type for every stimulus, such as `STATUS`, says nothing: there the values tell them apart.
    uninformative = {kind for kind, _ in stimuli}
    if len(uninformative) > 1 or len({code for _, code in stimuli if code}) < 2:
        uninformative = set()
    labels = [f"{kind}/{code}" if kind in uninformative and kind and code else kind or code for kind, code in pairs]
    return [label or "event" for label in labels], codes


def _apply_events(raw: mne.io.BaseRaw, table: Table) -> None:
    onsets_s, (labels, codes) = table.numbers(table.require("onset")), event_labels(table)
    if not labels:
        return
    # The table is the authority, and the data file usually holds the same events under other names.
    raw.annotations.delete([at for at, label in enumerate(raw.annotations.description) if is_marker(str(label))])
    events = np.array([is_marker(label) for label in labels])
    lengths_s, keys = table.optional_numbers("duration"), [code and marker_key(code) for code in codes]
    add_markers(raw, np.where(events, onsets_s, np.nan), labels, keys, lengths_s)
    edges = np.round(np.nan_to_num([onsets_s, onsets_s + np.nan_to_num(lengths_s)]) * raw.info["sfreq"]).astype(int)
    annotate(raw, [BadSpan(edges[0, at], edges[1, at], labels[at]) for at in np.flatnonzero(~events)])

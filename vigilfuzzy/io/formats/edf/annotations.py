"""Read the annotations of EDF+ and BDF+."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import mne

from vigilfuzzy.errors import FileError, warn
from vigilfuzzy.io.formats.edf.header import Header
from vigilfuzzy.io.formats.edf.samples import stored_bytes

# An onset, perhaps a duration, and texts that each end in 0x14.
_ENTRY = re.compile(rb"([+-][0-9]+\.?[0-9]*)(?:\x15([0-9]+\.?[0-9]*))?\x14([^\0]*)\x14(?:\0|$)")
_PAUSE_S = 0.01


@dataclass(frozen=True)
class _Entry:
    onset_s: float
    duration_s: float
    texts: list[str]


def add_annotations(raw: mne.io.BaseRaw, header: Header) -> None:
    """Annotate the recording, or refuse it if its records do not follow on each other."""
    entries = _entries(header)
    # Each record opens with an entry that has no text, and gives the record's time.
    records_s = [entry.onset_s for entry in entries if not entry.texts[0]]
    if header.may_pause and records_s:
        _refuse_pauses(records_s[-1] - records_s[0] - (header.n_records - 1) * header.record_s)
    start_s = entries[0].onset_s if entries and not entries[0].texts[0] else 0.0
    notes = _notes(entries, start_s, raw.ch_names)
    length_s = header.n_records * header.record_s
    inside = [note for note in notes if note[0] <= length_s and note[0] + note[1] >= 0]
    if len(inside) < len(notes):
        warn("Some markers lie outside the recording and are left out. If many are missing, it is truncated.")
    if inside:
        onsets_s, durations_s, labels, channels = zip(*inside, strict=True)
        annotations = mne.Annotations(onsets_s, durations_s, labels, ch_names=channels)
        raw.set_annotations(annotations, emit_warning=False, verbose="error")


def _entries(header: Header) -> list[_Entry]:
    entries = []
    for signal in header.signals:
        if not signal.holds_annotations:
            continue
        text = b"".join(piece.tobytes() for piece in stored_bytes(header, signal, 0, header.n_records))
        for onset, duration, texts in _ENTRY.findall(text):
            entries.append(_Entry(float(onset), float(duration or 0), _decoded(texts).split("\x14")))
    return entries


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        # They should be UTF-8, but Windows programs write their code page.
        return text.decode("cp1252", errors="replace")


def _notes(entries: list[_Entry], start_s: float, names: Collection[str]) -> list[tuple[float, float, str, list[str]]]:
    """Return onsets, durations, labels and channels. MNE writes `label@@channel` once for each channel of a note."""
    notes: list[tuple[float, float, str, list[str]]] = []
    shared: dict[tuple[float, float, str], list[str]] = {}
    for entry in entries:
        for text in filter(None, entry.texts):
            label, _, channel = text.partition("@@")
            when = (entry.onset_s - start_s, entry.duration_s)
            if channel in names:
                shared.setdefault((*when, label), []).append(channel)
            else:
                notes.append((*when, text, []))
    return notes + [(*note, channels) for note, channels in shared.items()]


def _refuse_pauses(paused_s: float) -> None:
    if paused_s > _PAUSE_S:
        raise FileError(f"it pauses for {paused_s:.3g} s in all (EDF+D); export it as continuous, or run by run.")

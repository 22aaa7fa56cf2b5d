"""Describe a BIDS data set from its metadata, without opening any recording."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from vigilfuzzy.batch import bids
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import FileError, listing
from vigilfuzzy.files.decoding import is_placeholder
from vigilfuzzy.files.table import read_table
from vigilfuzzy.io.formats.bids import KIND_COLUMNS, event_labels, sidecar
from vigilfuzzy.io.raw.markers import TARGET_WORDS, Markers
from vigilfuzzy.io.recordings.discovery import data_files

_MOST_VALUES = 20


def describe_data_set(root: Path) -> str:
    """List the participants, the sessions, the ratings, and each task with its event values."""
    present, absent = bids.listed_recordings(root)
    if not (every := bids.in_order([*present, *absent])):
        raise FileError(f"{root} is a BIDS data set without EEG; give one with files such as sub-01_task-a_eeg.edf.")
    labels = [bids.labels_of(path) for path in every]
    people, sessions, tasks = (
        sorted({own[name] for own in labels if name in own}, key=bids.session_order)
        for name in ("participant", "session", "task")
    )
    n_lacking = len(absent) + sum(any(map(is_placeholder, data_files(path))) for path in present)
    facts = {
        "Participants": f"{len(people)} ({listing(people, 8)})",
        "Sessions": listing(sessions) or "none",
        "Recordings": f"{len(every)}" + f", of which {n_lacking} are not downloaded yet" * bool(n_lacking),
        "Ratings": _ratings(root),
    }
    lines = [f"{root} (BIDS data set)", *(f"{name + ':':<15}{value}" for name, value in facts.items())]
    for task in tasks:
        lines += _task(root, task, [path for path, own in zip(every, labels, strict=True) if own.get("task") == task])
    return "\n".join(lines)


def _ratings(root: Path) -> str:
    files = [*root.glob("participants.tsv"), *root.glob("sessions.tsv"), *sorted(root.glob("sub-*/*_sessions.tsv"))[:1]]
    columns = {
        path.name.rpartition("_")[2]: bids.numeric_columns(read_table(path, ("participant_id", "session_id")))
        for path in files
    }
    return "; ".join(f"{listing(table)} in {name}" for name, table in columns.items() if table.size) or "none"


def _task(root: Path, task: str, recordings: Sequence[Path]) -> list[str]:
    """Describe one task, and end with the commands that suit it."""
    counts, has_targets = Counter[str](), False
    for path in filter(None, (sidecar(recording, "events.tsv") for recording in recordings)):
        if not is_placeholder(path):
            table = read_table(path, ("onset", *KIND_COLUMNS, "value"))
            events = Markers(table.optional_numbers("onset"), *event_labels(table))
            counts.update(events.counts())
            has_targets |= bool(events.matching_any(TARGET_WORDS).any())
    flags = rules = "--rules personal" if has_targets else "--rules drowsiness"
    flags += " --target VALUE" * bool(counts and not has_targets) + " --rating NAME=COLUMN,COLUMN" * (not counts)
    more = [f"          and {counted(len(counts) - _MOST_VALUES, 'rarer value')}"] * (len(counts) > _MOST_VALUES)
    return [
        "",
        f"Task {task}: {counted(len(recordings), 'recording')}, {counted(counts.total(), 'event')}",
        *(f"{count:>8}  {label[:70]}" for label, count in counts.most_common(_MOST_VALUES)),
        *more,
        *["  Replace VALUE with the event value of the targets. With rare targets, use --rules personal."]
        * ("VALUE" in flags),
        *["  Replace NAME with any name, and COLUMN with the rating's column for each session."] * ("NAME" in flags),
        f'  To validate: vigilfuzzy validate "{root}" --task {task} {flags}',
        f'  To score without key presses or ratings: vigilfuzzy estimate "{root}" --task {task} {rules}',
    ]

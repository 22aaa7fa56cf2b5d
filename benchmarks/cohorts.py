"""The real recordings of people who were awake and at a task, and ways to relabel their stimuli."""

from collections.abc import Iterator
from functools import cache

import mne
import numpy as np

import vigilfuzzy as vf
from benchmarks.common import data

ODDBALLS = ("gtec", "digits", "muse-visual", "muse-nogo")
SETS = (*ODDBALLS, "muse-cueing")


@cache
def _read(name: str) -> mne.io.BaseRaw:
    return vf.read_recording(data(name))


def recordings(*sets: str) -> Iterator[tuple[str, int, mne.io.BaseRaw]]:
    """Yield each recording's data set, its person's number and the recording."""
    for name in sets:
        for path in sorted(data(f"people/{name}").glob("*.fif")):
            yield name, int(path.name[1:].partition("_")[0].partition("-")[0]), _read(f"people/{name}/{path.name}")


def relabelled(raw: mne.io.BaseRaw, labels: np.ndarray) -> mne.io.BaseRaw:
    """Return a copy with other labels on the same annotations."""
    copy = raw.copy()
    copy.annotations.description = np.array(labels, dtype="U40")
    return copy


def swapped(raw: mne.io.BaseRaw, share: float, rng: np.random.Generator) -> mne.io.BaseRaw:
    """Make a lapse: unmark a share of the targets, and mark as many of the non-targets as targets."""
    labels = np.array(raw.annotations.description.tolist(), dtype=object)
    targets, others = np.flatnonzero(labels == "target"), np.flatnonzero(labels == "nontarget")
    count = round(share * len(targets))
    labels[rng.choice(targets, count, replace=False)] = "BAD_unmarked"
    labels[rng.choice(others, count, replace=False)] = "target"
    made = relabelled(raw, labels)
    made.annotations.delete(np.flatnonzero(labels == "BAD_unmarked"))
    return made

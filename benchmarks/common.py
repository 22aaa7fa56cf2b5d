"""What the scripts here share: the real recordings, the matching of detections, timing and printing."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import vigilfuzzy as vf

mne.set_log_level("error")
warnings.simplefilter("ignore", vf.VigilfuzzyWarning)


def data(name: str) -> Path:
    """Return a path in the folder of real recordings."""
    if "VIGILFUZZY_DATA" not in os.environ:
        sys.exit("Set VIGILFUZZY_DATA to the folder of real recordings; docs/architecture.md lists them.")
    return Path(os.environ["VIGILFUZZY_DATA"]) / name


def f1(counts: Iterable[tuple[int, int, int]]) -> float:
    """Return F1 from each recording's true positives, false positives and misses."""
    hits, extra, missed = np.sum(list(counts), axis=0)
    return float(2 * hits / (2 * hits + extra + missed))


def match(
    found_s: Iterable[float], spans_s: np.ndarray, ignored_s: Sequence[Sequence[float]] = ()
) -> tuple[int, int, int]:
    """Match detections to spans one to one. A detection left over inside an ignored span does not count."""
    free, extra = np.ones(len(spans_s), dtype=bool), 0
    for time_s in found_s:
        places = np.flatnonzero(free & (spans_s[:, 0] <= time_s) & (time_s <= spans_s[:, 1]))
        free[places[:1]] = False
        extra += not places.size and not any(start <= time_s <= end for start, end in ignored_s)
    return int((~free).sum()), extra, int(free.sum())


def auc(higher: Iterable[float], lower: Iterable[float]) -> float:
    """Return the chance that a score of the first kind exceeds one of the second. A missing score is a coin toss."""
    signs = np.sign(np.subtract.outer(list(higher), list(lower)))
    return float(np.mean(np.nan_to_num(signs)) / 2 + 0.5)


def fastest_s(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest of several timings, which is the one least disturbed by other programs."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def race_s(*works: Callable[[], object], rounds: int) -> list[float]:
    """Time several jobs in turn, so that a busy spell of the machine hits all alike, and return each one's best."""
    return np.min([[fastest_s(work, 1) for work in works] for _ in range(rounds)], axis=0).tolist()


def show(title: str, rows: list[dict[str, object]]) -> None:
    """Print a table."""
    print(f"\n{title}\n{pd.DataFrame(rows).to_string(index=False, float_format='{:.3f}'.format)}", flush=True)

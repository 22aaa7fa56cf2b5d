"""Measure the passive score on sleep, on people at a task, and on rested against fatigued people."""

from collections.abc import Iterator

import mne
import numpy as np
import pandas as pd

import vigilfuzzy as vf
from benchmarks.cohorts import SETS, recordings
from benchmarks.common import auc, data, show

SLEEP = "sleep/excerpt3.edf"
STAGE_S, N2 = 5, 2
SHORTEST_S = 40


def stages() -> np.ndarray:
    """Return the sleeper's stage for each second: 5 awake, 4 REM, 3 N1, 2 N2, and less for deeper sleep."""
    return np.repeat(np.loadtxt(data("sleep/Hypnogram_excerpt3.txt"), skiprows=1), STAGE_S)


def scored(recording: object, **options: object) -> pd.DataFrame:
    """Return the windows, without a short last one."""
    windows = vf.estimate_vigilance(recording, rules="passive", **options).windows
    return windows[windows["end_s"] - windows["start_s"] >= SHORTEST_S]


def asleep(*channels: str) -> pd.DataFrame:
    """Return the windows that are at least three quarters N2 or deeper, from some channels or from all."""
    raw = vf.read_recording(data(SLEEP))
    windows = scored(raw.pick(list(channels)) if channels else raw)
    return windows[(stages() <= N2).reshape(len(windows), -1).mean(axis=1) >= 0.75]


def at_a_task() -> Iterator[tuple[str, mne.io.BaseRaw]]:
    """Yield each recording of someone awake at a task, with its data set."""
    yield from ((name, raw) for name, _, raw in recordings(*SETS))
    for pattern in ("eeglab/*.set", "epocx/*.fif", "muse/*.csv", "gradcpt/eeg.csv"):
        for path in sorted(data("erp").glob(pattern)):
            yield f"erp/{path.parent.name}", vf.read_recording(path)


def awake() -> pd.DataFrame:
    """Return their windows."""
    return pd.concat([scored(raw).assign(set=name) for name, raw in at_a_task()])


def fatigue() -> pd.DataFrame:
    """Return each recording's mean score, with the person's own rating of their sleepiness."""
    table = pd.read_csv(data("fatigue/kss.csv"))
    windows = [scored(data(f"fatigue/{name}"), blink_channel="EEG") for name in table["file"]]
    table[["person", "state"]] = table["file"].str.removesuffix(".edf").str.split("-", expand=True)
    return table.assign(vigilance=[each["vigilance"].mean() for each in windows])


def tally(name: str, windows: pd.DataFrame) -> dict[str, object]:
    """Return a line of the table."""
    scores = windows["vigilance"]
    counts = {
        "under 5": (scores < 5).sum(),
        "5 or more": (scores >= 5).sum(),
        "high": windows["level"].eq("high").sum(),
    }
    return {"data": name, "windows": len(windows), **counts, "mean": scores.mean()}


def main() -> None:
    """Print the tables."""
    show("N2 or deeper", [tally("all channels", asleep()), tally("Fp1 alone", asleep("Fp1"))])
    windows = awake()
    show("Awake at a task", [tally(name, part) for name, part in [*windows.groupby("set"), ("all", windows)]])
    table = fatigue()
    scores = table.pivot(index="person", columns="state", values="vigilance")
    row = {
        **scores.mean().to_dict(),
        "people lower when fatigued": f"{(scores['fatigued'] < scores['awake']).sum()} of {len(scores)}",
        "AUC": auc(scores["awake"], scores["fatigued"]),
        "r with sleepiness": table["vigilance"].corr(table["kss"]),
    }
    show("Rested against fatigued", [row])


if __name__ == "__main__":
    main()

"""Fit the nap alarm's provisional centres, and test the method on each held-out night in turn.

No recording of naps is at hand, so 20-minute segments that start awake, cut from eight nights of the MIT-BIH
Polysomnographic Database, stand in. Pass --write to replace the bundled centres.
"""

import sys

import numpy as np
import pandas as pd

import vigilfuzzy as vf
from benchmarks.common import auc, data, show
from vigilfuzzy.alarms.recovery import MAX_SCALE, PROVISIONAL, running_features, window_measures

NAP_S, SLEPT_S = 1200, 300


def segments(night: pd.DataFrame) -> list[pd.DataFrame]:
    """Cut a night into segments that start awake and do not overlap."""
    found, free_s = [], 0.0
    for start_s in night.loc[night["stage"] == "W", "time_s"]:
        if free_s <= start_s <= night["time_s"].max() - NAP_S:
            found.append(night[night["time_s"].between(start_s, start_s + NAP_S)])
            free_s = start_s + NAP_S
    return found


def nights() -> dict[str, list[pd.DataFrame]]:
    """Return each night's segments."""
    return {path.name: segments(pd.read_csv(path, dtype={"stage": str})) for path in sorted(data("rr").glob("*.gz"))}


def fit(naps: dict[str, list[pd.DataFrame]], without: str = "") -> vf.NapClusters:
    """Fit to all nights but one."""
    return vf.fit_nap_clusters([nap["rr_s"] for name, own in naps.items() if name != without for nap in own])


def highest_features(nap: pd.DataFrame) -> np.ndarray:
    """Return the highest value that each of the alarm's two features reaches."""
    _, centroids, fluctuations = window_measures(nap["rr_s"].to_numpy(), MAX_SCALE)
    return running_features(centroids, fluctuations).max(axis=0)


def main() -> None:
    """Print the centres, how often a good recovery goes with having slept, and how well each feature does."""
    naps, outcomes = nights(), []
    for name, own in naps.items():
        clusters = fit(naps, without=name)
        for nap in own:
            slept = nap.loc[nap["stage"].isin(["1", "2", "3", "4", "R"]), "rr_s"].sum() >= SLEPT_S
            outcomes.append((slept, vf.nap_alarm(nap["rr_s"], clusters=clusters).first_good_s is not None))
    slept, good = np.array(outcomes).T
    rows = [
        {"slept 5 min": yes, "segments": sum(slept == yes), "good": good[slept == yes].sum()} for yes in (True, False)
    ]
    show("Good recovery on held-out nights", rows)
    features = np.array([highest_features(nap) for own in naps.values() for nap in own])
    names = ("rise of the centroid", "rise of the fluctuation")
    aucs = [{"feature": name, "AUC": auc(own[slept], own[~slept])} for name, own in zip(names, features.T, strict=True)]
    show("Segments with 5 min of sleep against the others (0.5 is chance)", aucs)
    print(clusters := fit(naps))
    if "--write" in sys.argv:
        clusters.save(PROVISIONAL)


if __name__ == "__main__":
    main()

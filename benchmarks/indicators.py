"""Check the heartbeat detector and the wakefulness discriminant on real recordings."""

from unittest import mock

import mne
import numpy as np
import pandas as pd
from sklearn.metrics import cohen_kappa_score

import vigilfuzzy as vf
from benchmarks.common import data, f1, match, show
from benchmarks.passive import SLEEP, stages
from vigilfuzzy.core.arrays import runs


def heartbeat_f1(record: int) -> float:
    """Return F1 against the reference beats of an MIT-BIH record, within 0.1 s."""
    raw = vf.read_recording(data(f"ecg/mitdb{record}.edf"))
    reference_s = pd.read_csv(data(f"ecg/mitdb{record}-beats.csv"))["time_s"].to_numpy()
    return f1([match(vf.detect_heartbeats(raw.get_data()[0], raw.info["sfreq"]), reference_s[:, None] + [-0.1, 0.1])])


def held_out_pct(person: str) -> float:
    """Train on the first half of a minute with eyes open (0) and one with eyes closed (0.5); test on the rest."""
    raw = mne.concatenate_raws(
        [vf.read_recording(data(f"alpha/{person}-eyes-{eyes}.edf")) for eyes in ("open", "closed")]
    )
    levels = vf.classify_wakefulness(raw, [(0, 30, 0), (61, 91, 0.5)])["level"].to_numpy()
    return 100 * float(np.mean([*(levels[30:60] == 0), *(levels[91:121] == 0.5)]))


def sleep_kappa(skipped: int) -> float:
    """Train on 40 s each of waking, N1 and deeper sleep, after skipping some of each; test on all other seconds."""
    stage = stages()
    truth, trained, labels = np.select([stage == 5, stage == 3], [0, 1], 2), np.zeros(len(stage), dtype=bool), []
    for level in (0, 1, 2):
        own = np.isin(np.arange(len(truth)), np.flatnonzero(truth == level)[skipped : skipped + 40])
        labels += [(start, stop, level) for start, stop in runs(own).tolist()]
        trained |= own
    graded = vf.classify_wakefulness(data(SLEEP), labels)["level"].to_numpy()
    tested = ~trained & ~np.isnan(graded)
    return cohen_kappa_score(truth[tested], graded[tested].astype(int))


def sleep_kappas(name: str) -> dict[str, object]:
    """Return the figure for each of four sets of labels that share no second, and their mean."""
    kappas = {f"from {skipped} s": sleep_kappa(skipped) for skipped in (0, 40, 80, 120)}
    return {"graded": name, **kappas, "mean": np.mean(list(kappas.values()))}


def main() -> None:
    """Print the tables."""
    show("Heartbeats", [{"record": record, "F1": heartbeat_f1(record)} for record in (100, 105, 108)])
    show("Wakefulness", [{"person": who, "held-out seconds right %": held_out_pct(who)} for who in ("S001", "S002")])
    with mock.patch("vigilfuzzy.indicators.wakefulness.NEIGHBOURS_S", 0.01):
        alone = sleep_kappas("each second alone")
    show("Wakefulness in real sleep: held-out kappa", [sleep_kappas("with its neighbours"), alone])


if __name__ == "__main__":
    main()

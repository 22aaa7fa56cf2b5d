"""Measure how often noise gets a score, how often a real response does, and what the defaults were chosen on."""

from collections.abc import Callable, Iterator
from unittest import mock

import mne
import numpy as np
import pandas as pd

import vigilfuzzy as vf
from benchmarks.common import data, fastest_s, show
from vigilfuzzy.measures.ica import without_artefacts

WITH_P300 = {
    "eeglab/eeglab_data.set": "square",
    **{f"epocx/{name}_raw.fif": 1 for name in ("run1", "run2", "run3", "run4", "microvolts-as-volts")},
    **{f"muse/auditory{number}.csv": 2 for number in (1, 2, 3)},
}


def recordings() -> Iterator[tuple[mne.io.BaseRaw, object]]:
    """Yield each real recording that has a P300, and its target."""
    return ((vf.read_recording(data(f"erp/{name}")), target) for name, target in WITH_P300.items())


def real_windows(settings: vf.Settings) -> pd.DataFrame:
    """Score the true targets."""
    return pd.concat([vf.estimate_vigilance(raw, target, settings=settings).windows for raw, target in recordings()])


def _once(function: Callable) -> Callable:
    results = []

    def first_result(*arguments: object) -> object:
        if not results:
            results.append(function(*arguments))
        return results[0]

    return first_result


def random_windows(settings: vf.Settings, draws: int) -> pd.DataFrame:
    """Score as many markers as there are targets, at random times."""
    rng, windows = np.random.default_rng(0), []
    for raw, target in recordings():
        count = vf.estimate_vigilance(raw, target).windows["n_targets"].sum()
        # ICA does not depend on the markers, so one fit serves every draw.
        with mock.patch("vigilfuzzy.pipeline.measure.without_artefacts", _once(without_artefacts)):
            for _ in range(draws):
                events = rng.uniform(0, raw.times[-1], count)
                windows.append(vf.estimate_vigilance(raw, events=events, settings=settings).windows)
    return pd.concat(windows)


def main() -> None:
    """Print the tables."""
    rows = []
    for name, settings in (("default", vf.Settings()), ("published", vf.Settings.published())):
        real, random = real_windows(settings), random_windows(settings, 100)
        slow = vf.load_rules().evaluate(random.assign(blink_interval_s=10))["level"].eq("high")
        shares = {
            "high if blinking were slow %": 100 * (slow & random["status"].eq("ok")).mean(),
            "random ok %": 100 * random["status"].eq("ok").mean(),
            "random high %": 100 * random["level"].eq("high").mean(),
        }
        rows.append(
            {
                "settings": name,
                "real ok": f"{real['status'].eq('ok').sum()}/{len(real)}",
                "random windows": len(random),
                **shares,
            }
        )
    show("Real EEG", rows)
    runs = [raw.set_meas_date(None) for raw, target in recordings() if "TP9" in raw.ch_names]
    pooled = vf.estimate_vigilance(mne.concatenate_raws(runs), 2).pooled
    show("The three Muse runs, pooled", [pooled[["status", "p300_amplitude_uv", "p300_latency_ms"]].to_dict()])
    rows, raw = [], vf.simulate_recording(vigilance=9)
    true_uv = raw.trials.query("target")["p300_amplitude_uv"].mean()
    for change in (
        {"highpass_hz": 0.1},
        {},
        {"highpass_hz": 0.5},
        {"highpass_hz": 1},
        {"reject_uv": 100},
        {"reject_uv": None},
        {"ica": True},
    ):
        settings = vf.Settings(**change)
        real, simulated = real_windows(settings), vf.estimate_vigilance(raw, settings=settings).windows
        rows.append(
            {
                "change": change or "none",
                "real ok": real["status"].eq("ok").sum(),
                "trials kept %": 100 * real["n_kept"].sum() / real["n_targets"].sum(),
                "median SME µV": real["p300_sme_uv"].median(),
                "simulated P300 kept %": 100 * simulated["p300_amplitude_uv"].mean() / true_uv,
                "s per 20 min": fastest_s(lambda: vf.estimate_vigilance(raw, settings=settings), 2),  # noqa: B023
            }
        )
    show("One setting changed at a time", rows)


if __name__ == "__main__":
    main()

"""Fit rules to a simulated lab whose P300s are a third of the paper's, to shuffled truth, and to the paper's data.

Run: python -m benchmarks.fitting
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import vigilfuzzy as vf
from benchmarks.common import show
from vigilfuzzy.validation.bundled import published
from vigilfuzzy.validation.fitting import fit_rules

PEOPLE, WINDOWS = 20, 50
SHUFFLES = 40


def small_lab(rules: str) -> pd.DataFrame:
    """Return made-up measures whose truth is the rules' own score, with noise, before the P300s are divided by 3."""
    rng, count = np.random.default_rng(0), PEOPLE * WINDOWS
    alertness = np.repeat(rng.uniform(0.3, 1, PEOPLE), WINDOWS) * rng.uniform(0.3, 1.1, count)
    table = pd.DataFrame(
        {
            "participant": np.repeat(range(PEOPLE), WINDOWS),
            "n100_amplitude_uv": rng.normal(-4 * alertness, 0.8),
            "n100_latency_ms": rng.normal(130, 15, count),
            "p300_amplitude_uv": np.abs(rng.normal(20 * alertness, 2)),
            "p300_latency_ms": rng.normal(520 - 180 * alertness, 50),
            "blink_interval_s": rng.lognormal(1.3 + alertness, 0.4),
        }
    )
    truth = vf.load_rules(rules).evaluate(table)["vigilance"] + rng.normal(0, 1, count)
    return table.assign(truth=truth.clip(0, 10), p300_amplitude_uv=table["p300_amplitude_uv"] / 3)


def amplitude_alone(seed: int = 0, people: int = PEOPLE, windows: int = WINDOWS) -> pd.DataFrame:
    """Return made-up measures that are independent, with an accuracy that follows the P300 amplitude at r = 0.97."""
    rng, count = np.random.default_rng(seed), people * windows
    amplitudes_uv = rng.uniform(1, 19, count)
    columns = {
        "participant": np.repeat(range(people), windows),
        "n100_amplitude_uv": rng.uniform(-6, 0, count),
        "n100_latency_ms": rng.uniform(80, 190, count),
        "p300_amplitude_uv": amplitudes_uv,
        "p300_latency_ms": rng.uniform(250, 600, count),
        "blink_interval_s": rng.uniform(1, 10, count),
    }
    return pd.DataFrame(columns).assign(accuracy_pct=(40 + 3 * amplitudes_uv + rng.normal(0, 3.9, count)).clip(0, 100))


def simulated_eeg() -> pd.DataFrame:
    """Return the windows of a validation on simulated EEG, with their accuracy."""
    recordings = (
        vf.simulate_recording(1200, vigilance=(10 - at / 3, 5 - at / 3), noise_uv=5, seed=at) for at in range(10)
    )
    manifest = [
        {"participant": at, "phase": 1, "recording": raw, "trials": raw.trials} for at, raw in enumerate(recordings)
    ]
    return vf.validate(manifest, rules="graded").windows


def paper() -> pd.DataFrame:
    """Return the paper's 20 recordings, by their mean inputs."""
    table = published("recordings")
    return table.assign(blink_interval_s=120 / table["blinks_per_2min"])


def with_centroid(folder: str) -> str:
    """Write the graded rules with centroid defuzzification, and return the file's path."""
    path = Path(folder) / "centroid.toml"
    path.write_text(vf.load_rules("graded").text.replace('defuzzify = "weighted"', 'defuzzify = "centroid"'), "utf-8")
    return str(path)


def row(
    data: str, table: pd.DataFrame, rules: str, truth: str, seed: int = 0, *, cells: bool = False
) -> dict[str, object]:
    """Fit, and return the figures on held-out participants."""
    began = time.perf_counter()
    fit = fit_rules(table, truth, rules, cells=cells, seed=seed)
    figures = fit.statistics["value"][["error_start", "error_fitted", "error_median", "r_start", "r_fitted"]]
    p300 = [term.top[0] for term in fit.rules.variables["p300_amplitude_uv"].terms]
    facts = {"better": fit.is_better, "moved": fit.rules != fit.start, "s": time.perf_counter() - began}
    return {"data": data, "rules": rules, "cells": cells, **figures, **facts, "P300 tops": p300}


def main() -> None:
    """Print the tables."""
    starts, windows = ("graded", "samima2018"), simulated_eeg()
    rows = [row("a third", small_lab(rules), rules, "truth") for rules in starts]
    rows.append(row("EEG", windows, "graded", "accuracy_pct"))
    rows += [row("amplitude alone", amplitude_alone(), "graded", "accuracy_pct", cells=own) for own in (False, True)]
    with tempfile.TemporaryDirectory() as folder:
        rows.append(row("a third", small_lab("graded"), with_centroid(folder), "truth") | {"rules": "centroid"})
    third = windows.assign(p300_amplitude_uv=windows["p300_amplitude_uv"] / 3)
    show("Simulated", [*rows, row("EEG, a third", third, "graded", "accuracy_pct")])
    alone = amplitude_alone()
    print(f"Amplitude alone: r = {alone['accuracy_pct'].corr(alone['p300_amplitude_uv']):.2f} with the accuracy.")
    rows = [row(f"seed {seed}", paper(), rules, "accuracy_pct", seed) for rules in starts for seed in range(5)]
    show("The paper's recordings. The graded rules were developed on them", rows)
    lab, rng = small_lab("graded"), np.random.default_rng(0)
    shuffled = [lab.assign(truth=rng.permutation(lab["truth"])) for _ in range(SHUFFLES)]
    rows = [row("", table, "graded", "truth", cells=cells) for table in shuffled for cells in (False, True)]
    counts = pd.DataFrame(rows).groupby("cells")[["better", "moved"]].sum().reset_index()
    show(f"Simulated, with the criterion shuffled {SHUFFLES} times", counts.to_dict("records"))


if __name__ == "__main__":
    main()

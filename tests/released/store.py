"""Write the folder of a release: its interface, a file of each stored format, and the tables that it computed.

At a release, before the version is raised: python -m tests.released.store
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import vigilfuzzy as vf
from tests.live.test_clock import Person, run
from tests.released import interface
from vigilfuzzy.fuzzy.loading import bundled_rules
from vigilfuzzy.pipeline.option_files import as_toml
from vigilfuzzy.pipeline.options import Options

RECORDINGS = {
    "declining": {"duration_s": 600, "vigilance": (9.5, 9.5, 9, 4, 0), "seed": 1},
    "noisy": {"duration_s": 420, "vigilance": (9, 6), "noise_uv": 20, "person": 2, "seed": 2},
    "fast": {"duration_s": 420, "vigilance": (8, 8, 3), "noise_uv": 6, "sfreq": 250, "person": 4, "seed": 3},
}


def small_recording(seed):
    return vf.simulate_recording(120, vigilance=9, noise_uv=4, sfreq=64, seed=seed).pick(["AF3", "F3", "P7", "O1"])


def window_tables(rules):
    """Score the seeded simulated recordings."""
    tables = {
        name: vf.estimate_vigilance(vf.simulate_recording(**arguments), rules=rules).windows
        for name, arguments in RECORDINGS.items()
    }
    return pd.concat(tables, names=["recording", None]).reset_index(level=0).reset_index(drop=True)


def store_rules(folder):
    for name in bundled_rules():
        rules, rng = vf.load_rules(name), np.random.default_rng(0)
        (folder / f"{name}.toml").write_text(rules.text, encoding="utf-8")
        ranges = {each: (rules.variables[each].low, rules.variables[each].high) for each in rules.inputs}
        cases = pd.DataFrame({each: rng.uniform(*limits, 20).round(2) for each, limits in ranges.items()})
        cases.assign(vigilance=rules.evaluate(cases)["vigilance"].round(9)).to_csv(folder / f"{name}.csv", index=False)
        window_tables(name).to_csv(folder / f"windows-{name}.csv", index=False, float_format="%.7g")


def store_results(folder):
    vf.calibrate(small_recording(0)).save(folder / "calibration.json")
    result = vf.estimate_vigilance(small_recording(1), rules="personal", calibration=folder / "calibration.json")
    result.save(folder / "result.json")
    options = Options.of({"rules": "graded", "window_s": 60, "settings": {"reject_uv": 120}})
    (folder / "study.options.toml").write_text(as_toml(options), encoding="utf-8")


def store_live_files(folder):
    samples_uv = small_recording(0).get_data(["AF3", "O1"], stop=256).T * 1e6
    with vf.Monitor(["AF3", "O1"], 64, rules="passive", record=folder / "monitor.csv") as monitor:
        monitor.feed_marker("nontarget", 1.7e9 + 1)
        monitor.feed_marker("target", 1.7e9 + 2)
        monitor.feed_samples(samples_uv, 1.7e9 + np.arange(256) / 64)
    run(folder / "clock", Person(stop_at=10), practice_s=0)
    shutil.move(next((folder / "clock").glob("*.csv")), folder / "clock-p1-phase1.csv")
    shutil.rmtree(folder / "clock")
    vf.NapClusters.load(Path(__file__).with_name("0.1.0") / "clusters.json").save(folder / "clusters.json")


if __name__ == "__main__":
    release = Path(__file__).with_name(vf.__version__)
    release.mkdir()
    (release / "interface.txt").write_text("\n".join(sorted(interface.facts())) + "\n", encoding="utf-8")
    for store in (store_rules, store_results, store_live_files):
        store(release)

"""Simulate a study with two conditions, compare them, and write its report."""

from pathlib import Path

import pandas as pd

import vigilfuzzy as vf

folder = Path("simulated_study")
folder.mkdir(exist_ok=True)
rows = []
for number in range(1, 6):
    for seed, (condition, course) in enumerate([("rested", (9.5, 8)), ("tired", (7, 2))], 10 * number):
        name = f"p{number}-{condition}_raw.fif"
        raw = vf.simulate_recording(240, vigilance=course, noise_uv=6, seed=seed)
        raw.save(folder / name, overwrite=True, verbose="error")
        rows.append((name, f"p{number}", condition))
pd.DataFrame(rows, columns=["recording", "participant", "condition"]).to_csv(folder / "manifest.csv", index=False)

# Each participant is calibrated once, on the rested recording. Both recordings use that calibration.
table = vf.estimate_study(
    folder / "manifest.csv", rules="personal", reference="rested", output="study.csv", report="study.html"
)
print(table.pivot_table("vigilance", "participant", "condition").round(1))
print(vf.compare(table).round(3).to_string(index=False))

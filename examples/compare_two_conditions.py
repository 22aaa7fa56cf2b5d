"""Take a simulated study of two conditions from its files to its report."""

from pathlib import Path

import pandas as pd

import vigilfuzzy as vf

folder = Path("simulated_study")
folder.mkdir(exist_ok=True)
rows = []
for number in range(1, 6):
    # Each person is calibrated once, while rested, and both of their runs are scored against that.
    baseline = vf.simulate_recording(180, vigilance=9.5, noise_uv=6, seed=number)
    vf.calibrate(baseline).save(folder / f"p{number}.json")
    for seed, (condition, course) in enumerate([("rested", (9.5, 8)), ("tired", (7, 2))], 10 * number):
        name = f"p{number}-{condition}_raw.fif"
        raw = vf.simulate_recording(240, vigilance=course, noise_uv=6, seed=seed)
        raw.save(folder / name, overwrite=True, verbose="error")
        rows.append((name, f"p{number}", condition, f"p{number}.json"))
pd.DataFrame(rows, columns=["recording", "participant", "condition", "calibration"]).to_csv(
    folder / "manifest.csv", index=False
)

table = vf.estimate_study(folder / "manifest.csv", rules="personal", output="study.csv", report="study.html")
print(table.pivot_table("vigilance", "participant", "condition").round(1))

"""On simulated people, measure how the score follows the truth and how often its interval covers it."""

import numpy as np
import pandas as pd

import vigilfuzzy as vf
from benchmarks.common import show
from vigilfuzzy.validation.bundled import run_on_published_inputs


def windows(rules: str, people: int) -> pd.DataFrame:
    """Score each person's decline from 9.5 to 2, and the same trials with a tenth of the noise."""
    tables = []
    for seed in range(people):
        raw = vf.simulate_recording(seed=seed)
        quiet = vf.estimate_vigilance(vf.simulate_recording(seed=seed, noise_uv=1), rules=rules).windows
        truth = raw.trials.groupby(raw.trials["onset_s"] // 120)["true_vigilance"].mean().to_numpy()
        table = vf.estimate_vigilance(raw, rules=rules).windows
        tables.append(table.assign(truth=truth, quiet=quiet["vigilance"], quiet_uv=quiet["p300_amplitude_uv"]))
    return pd.concat(tables, ignore_index=True)


def main() -> None:
    """Print the tables."""
    rows = []
    for rules in ("samima2018", "graded"):
        table = windows(rules, 50)
        ok = table[table["status"] == "ok"]
        covered = table["quiet"].between(table["vigilance_low"] - 1e-6, table["vigilance_high"] + 1e-6)
        rows.append(
            {
                "rules": rules,
                **table["status"].value_counts().to_dict(),
                "r with truth": table["vigilance"].corr(table["truth"]),
                "covered, ok %": 100 * covered[ok.index].mean(),
                "covered, all scored %": 100 * covered[table["vigilance"].notna()].mean(),
                "P300 within 1.96 SME %": 100
                * np.mean((ok["p300_amplitude_uv"] - ok["quiet_uv"]).abs() < 1.96 * ok["p300_sme_uv"]),
            }
        )
    show("Simulated: 50 people, 10 windows each", rows)
    r = {
        name: run_on_published_inputs(vf.load_rules(name))["value"].xs("r_recordings", level=1)
        for name in ("samima2018", "graded")
    }
    show(
        "r with accuracy on the paper's 20 recordings (in-sample for graded)",
        [{"rules": name, **own} for name, own in r.items()],
    )


if __name__ == "__main__":
    main()

"""Measure the ERP score on people who were awake and at a task, by data set."""

import numpy as np
import pandas as pd

import vigilfuzzy as vf
from benchmarks.cohorts import ODDBALLS, SETS, recordings, swapped
from benchmarks.common import show

FEWEST_TARGETS = 6


def windows(*sets: str) -> pd.DataFrame:
    """Score the true targets. A window counts if it has six, which excludes short last windows."""
    tables = [vf.estimate_vigilance(raw).windows.assign(set=name, person=who) for name, who, raw in recordings(*sets)]
    return pd.concat(tables).query("n_targets >= @FEWEST_TARGETS")


def impostors(draws: int) -> pd.DataFrame:
    """Score the same windows with non-targets as the targets: as many as there were targets, and all of them."""
    rng, tables = np.random.default_rng(0), []
    for name, _, raw in recordings(*ODDBALLS):
        counts = vf.estimate_vigilance(raw).windows["n_targets"] >= FEWEST_TARGETS
        results = [("as many", vf.estimate_vigilance(swapped(raw, 1, rng))) for _ in range(draws)]
        for way, result in [*results, ("all", vf.estimate_vigilance(raw, "nontarget"))]:
            tables.append(result.windows[counts].assign(set=name, way=way))
    return pd.concat(tables)


def tally(name: str, table: pd.DataFrame) -> dict[str, object]:
    """Return a line of the table."""
    scores = table["vigilance"].dropna()
    counts = {"windows": len(table), "ok": table["status"].eq("ok").sum(), "scored": len(scores)}
    return {"data": name, **counts, "under 5": (scores < 5).sum(), "none": table["level"].eq("none").sum()}


def main() -> None:
    """Print the tables."""
    table = windows(*SETS)
    oddballs = table[table["set"].isin(ODDBALLS)]
    odd = oddballs["person"] % 2 == 1
    parts = {name: table[table["set"] == name] for name in SETS}
    parts |= {"all": table, "oddballs": oddballs, "odd people": oddballs[odd], "even people": oddballs[~odd]}
    show("True targets", [tally(name, part) for name, part in parts.items()])
    made = impostors(draws=10)
    rows = [
        {"data": name, **(100 * part["status"].eq("ok").groupby(part["way"]).mean()).to_dict()}
        for name, part in [*made.groupby("set"), ("oddballs", made)]
    ]
    show("Non-targets given as the targets: windows ok (%)", rows)
    results = [vf.estimate_vigilance(raw) for _, _, raw in recordings("digits")]
    pooled = sum(result.pooled["status"] == "ok" for result in results)
    by_window = sum(result.level is not None for result in results)
    show("Children with a score", [{"of": len(results), "by window": by_window, "pooled": pooled}])


if __name__ == "__main__":
    main()

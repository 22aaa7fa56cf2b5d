"""Measure what a study under the personal rules concludes, with a true effect and with none.

The reference recording is scored against itself and the score is capped at 10, so noise alone lowers the other
condition. This measures that bias, on simulated participants and on real sessions of two runs.

Run: python -m benchmarks.studies
"""

import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import vigilfuzzy as vf
from benchmarks.cohorts import ODDBALLS, recordings
from benchmarks.common import show

PARTICIPANTS = 200
STUDIES = 500
SIZES = (5, 8, 20)


def scored(pairs: Iterable[Iterable[mne.io.BaseRaw]]) -> pd.DataFrame:
    """Return the study table of each participant's two recordings, without the participants who get no score."""
    tables = []
    with tempfile.TemporaryDirectory() as folder:
        for person, pair in enumerate(pairs):
            rows = []
            for condition, raw in zip(("first", "second"), pair, strict=True):
                raw.save(path := Path(folder) / f"{condition}_raw.fif", overwrite=True)
                rows.append({"recording": path, "participant": person, "condition": condition})
            tables.append(vf.estimate_study(rows, rules="personal"))
    return pd.concat(table for table in tables if table.groupby("condition")["vigilance"].count().all())


def simulated(n: int, duration_s: float, truths: tuple[float, float]) -> pd.DataFrame:
    """Return the table of participants who differ in the size, pattern and delay of their ERP."""
    return scored(
        [
            vf.simulate_recording(duration_s, vigilance=truth, seed=2 * who + at, person=who)
            for at, truth in enumerate(truths)
        ]
        for who in range(n)
    )


def cell(row: dict[str, float]) -> str:
    """Write a value with its CI."""
    return "{value:.2f} ({ci_low:.2f} to {ci_high:.2f})".format(**row)


def differences(table: pd.DataFrame) -> dict[str, object]:
    """Return the mean difference in the score and in the uncapped ERP size, and the slope in the reference."""
    (score, slope, _), (size, *_) = (
        vf.compare(table, name).to_dict("records") for name in ("vigilance", "response_pct")
    )
    return {"n": score["n"], "difference": cell(score), "response_pct": cell(size), "reference's slope": cell(slope)}


def false_findings(table: pd.DataFrame, n: int) -> dict[str, object]:
    """Draw studies from the participants, and count the significant differences and those given without a warning."""
    rng, people = np.random.default_rng(n), [own for _, own in table.groupby("participant")]
    found = []
    for _ in range(STUDIES):
        drawn = pd.concat(people[who].assign(participant=at) for at, who in enumerate(rng.choice(len(people), n)))
        with warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always", vf.VigilfuzzyWarning)
            significant = vf.compare(drawn)["p"][0] < 0.05
        found.append((significant, significant and not any("minus" in str(each.message) for each in cautions)))
    return {"n": n, **dict(zip(("p < 0.05 (%)", "and no warning (%)"), 100 * np.mean(found, axis=0), strict=True))}


def real_runs() -> Iterator[list[mne.io.BaseRaw]]:
    """Yield each real session's first two runs, or its halves, in both orders, so that habituation cancels."""
    for _, session in groupby(recordings(*ODDBALLS), lambda each: each[:2]):
        runs = [raw for *_, raw in session][:2]
        if len(runs) == 1:
            middle_s = runs[0].times[-1] / 2
            runs = [runs[0].copy().crop(tmax=middle_s), runs[0].copy().crop(tmin=middle_s)]
        yield from (runs, runs[::-1])


def main() -> None:
    """Print the tables."""
    show("Simulated, truths 9 and 4, 4 minutes each", [differences(simulated(40, 240, (9, 4)))])
    for minutes in (4, 10):
        table = simulated(PARTICIPANTS, 60 * minutes, (9, 9))
        show(f"Simulated, truths 9 and 9, {minutes} minutes each", [differences(table)])
        show(f"False findings in {STUDIES} such studies", [false_findings(table, n) for n in SIZES])
    if "VIGILFUZZY_DATA" in os.environ:
        show(
            "Real: two parts of a session. Most count twice, so the CI is too narrow",
            [differences(scored(real_runs()))],
        )


if __name__ == "__main__":
    main()

"""Compare .fis files with GNU Octave, both ways, and measure the error of curved outputs.

It needs `octave` with its fuzzy-logic-toolkit package. Run: python -m benchmarks.exchange
"""

import shutil
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import vigilfuzzy as vf
from benchmarks.common import show
from vigilfuzzy.fuzzy.defuzzify import DEFUZZIFIERS, AggregatedOutput
from vigilfuzzy.fuzzy.fis_export import export_fis
from vigilfuzzy.fuzzy.loading import bundled_rules
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.terms import Bell, Gaussian, Sigmoid

# Octave takes about a second a row.
ROWS, IMPORTED_ROWS = 25, 8
POINTS = (101, 1001)

# Octave builds this system and writes it, so the file that we read is not of our own making.
BUILD = """
f = newfis('lab', 'mamdani', '{0}', '{1}', '{2}', '{3}', '{4}');
f = addvar(f, 'input', 'a', [0 20]);
f = addmf(f, 'input', 1, 'low', 'trimf', [-8 0 12]);
f = addmf(f, 'input', 1, 'high', 'trapmf', [4 14 22 30]);
f = addvar(f, 'input', 'b', [0 10]);
f = addmf(f, 'input', 2, 'low', 'gaussmf', [3 0]);
f = addmf(f, 'input', 2, 'mid', 'gbellmf', [2 2 5]);
f = addmf(f, 'input', 2, 'high', 'sigmf', [2 7]);
f = addvar(f, 'output', 'vigilance', [0 10]);
f = addmf(f, 'output', 1, 'low', 'trimf', [-4 0 4]);
f = addmf(f, 'output', 1, 'mid', {5});
f = addmf(f, 'output', 1, 'high', 'trapmf', [6 9 11 14]);
f = addrule(f, [2 -1 3 1 1; 1 1 1 0.5 2; 0 2 2 0.75 1; -2 3 2 1 1]);
writefis(f, 'lab.fis');
"""
# And, or, then, aggregate, and the output's middle term.
SYSTEMS = (
    ("min", "max", "min", "max", "'gaussmf', [1.5 5]"),
    ("prod", "algebraic_sum", "prod", "sum", "'trimf', [1 5 8]"),
)


def octave(folder: Path, script: str) -> None:
    """Run a script in a folder."""
    command = ["octave", "--no-gui", "--quiet", "--eval", f"pkg load fuzzy-logic-toolkit; {script}"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)


def evalfis(path: Path, inputs: pd.DataFrame) -> list[np.ndarray]:
    """Return Octave's first output for each number of sampling points."""
    np.savetxt(path.parent / "in.txt", inputs)
    calls = ", ".join(f"evalfis(x, f, {points})(:, 1)" for points in POINTS)
    octave(path.parent, f"f = readfis('{path.name}'); x = load('in.txt'); y = [{calls}]; save -ascii -double out.txt y")
    return list(np.loadtxt(path.parent / "out.txt").T)


def random_inputs(rules: vf.RuleBase, names: list[str]) -> pd.DataFrame:
    """Return rows spread evenly over the ranges."""
    rng, variables = np.random.default_rng(0), rules.variables
    return pd.DataFrame({name: rng.uniform(variables[name].low, variables[name].high, ROWS) for name in names})


def differences(ours: pd.Series, theirs: list[np.ndarray]) -> dict[str, float]:
    """Return the largest difference at each number of sampling points."""
    return {
        f"{points} points": np.abs(ours.to_numpy() - each).max() for points, each in zip(POINTS, theirs, strict=True)
    }


def exported(folder: Path) -> pd.DataFrame:
    """Run every table of the bundled rules in Octave."""
    rows = []
    for name in bundled_rules():
        rules = vf.load_rules(name)
        inputs = random_inputs(rules, list(rules.inputs))
        values = inputs.join(rules.evaluate(inputs))
        for table, text in zip(rules.tables, export_fis(rules).files.values(), strict=True):
            (folder / "table.fis").write_text(text, encoding="utf-8")
            given = pd.DataFrame({each.name: values[each.name].clip(each.low, each.high) for each in table.inputs})
            rows.append({"rules": name, **differences(values[table.output.name], evalfis(folder / "table.fis", given))})
    return pd.DataFrame(rows).groupby("rules").max()


def imported(folder: Path) -> pd.DataFrame:
    """Read systems that Octave wrote, with each of the methods."""
    rows = []
    # The bisector of fuzzy-logic-toolkit 0.4.6 lies outside the range, and grows with the number of points.
    for (*methods, middle), method in product(SYSTEMS, ("centroid", "mom", "som", "lom")):
        octave(folder, BUILD.format(*methods, method, middle))
        rules = vf.load_rules(folder / "lab.fis")
        inputs = random_inputs(rules, ["a", "b"])[:IMPORTED_ROWS]
        found = differences(rules.evaluate(inputs)["vigilance"], evalfis(folder / "lab.fis", inputs))
        rows.append({"method": method, "aggregate": methods[-1], **found})
    return pd.DataFrame(rows).groupby(["method", "aggregate"]).max()


def curved_errors() -> list[dict[str, object]]:
    """Compare random curved outputs with 200,000 samples of the same outline."""
    rng, at = np.random.default_rng(0), (np.arange(200_000) + 0.5) / 200_000
    errors = []
    for _ in range(500):
        centres, widths = rng.uniform(0, 1, 5), 10 ** rng.uniform(-2, -0.5, 5)
        terms = (
            *(Gaussian("", widths[place], centres[place]) for place in (0, 1)),
            *(Bell("", widths[place], rng.uniform(1, 5), centres[place]) for place in (2, 3)),
            Sigmoid("", rng.choice([-1, 1]) / widths[4], centres[4]),
        )
        aggregated = AggregatedOutput(Variable("", 0, 1, terms), terms, rng.random((5, 1)) ** 3, *(rng.random(2) < 0.5))
        heights = aggregated.heights(at[:, np.newaxis])[:, 0]
        sampled = {
            "centroid": np.average(at, weights=heights),
            "bisector": np.interp(heights.sum() / 2, heights.cumsum(), at),
        }
        # Unstacked, the maximum is exact. Samples cannot check that, as a sigmoid's rise ends in rounding.
        if aggregated.stacked:
            sampled["mom"] = at[heights >= heights.max() * (1 - 1e-10)].mean()
        found = {method: abs(DEFUZZIFIERS[method](aggregated)[0] - value) for method, value in sampled.items()}
        errors.append({"stacked": aggregated.stacked, **found})
    return (100 * pd.DataFrame(errors).groupby("stacked").max()).reset_index().to_dict("records")


def main() -> None:
    """Print the tables."""
    show("Curved outputs: the largest error, in % of the range", curved_errors())
    if not shutil.which("octave"):
        sys.exit("Install GNU Octave and its fuzzy-logic-toolkit package for the rest.")
    with tempfile.TemporaryDirectory() as folder:
        for title, compare in (("Exported", exported), ("Imported", imported)):
            table = compare(Path(folder)).to_string(float_format="{:.2g}".format)
            print(f"\n{title}: the largest difference from Octave, on a scale of 10\n{table}", flush=True)


if __name__ == "__main__":
    main()

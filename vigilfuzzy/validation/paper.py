"""Re-score the published tables of Samima et al. (2018), and run rules on the published inputs."""

from pathlib import Path

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.fuzzy.loading import load_rules
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.behaviour import accuracy_level
from vigilfuzzy.validation.comparison import agreement, as_table

CITATION = (
    "Samima, Sarma, Samanta and Prasad (2018), Estimation and quantification of vigilance using ERPs and eye blink "
    "rate with a fuzzy model-based approach, Cognition, Technology & Work, doi:10.1007/s10111-018-0533-8"
)
DRAWS = 2000

_WINDOW_S = 120
# Each input's mean and its standard deviation over a recording's windows.
_PUBLISHED = {
    "n100_amplitude_uv": ("n100_amplitude_uv", "n100_amplitude_sd"),
    "n100_latency_ms": ("n100_latency_ms", "n100_latency_sd"),
    "p300_amplitude_uv": ("p300_amplitude_uv", "p300_amplitude_sd"),
    "p300_latency_ms": ("p300_latency_ms", "p300_latency_sd"),
    "blink_count": ("blinks_per_2min", "blinks_sd"),
}
PUBLISHED_INPUTS = (*_PUBLISHED, "blink_interval_s", "blink_rate_per_min")


def published(name: str) -> pd.DataFrame:
    """Return the paper's table of "recordings" or of "windows"."""
    return pd.read_csv(Path(__file__).parent / "data" / f"samima2018_{name}.csv")


def rescore_tables() -> pd.DataFrame:
    """Return the statistics of the paper's own scores: with the levels as printed, and by its own bands."""
    table = published("recordings")
    printed = table.assign(
        level=table["printed_vigilance_level"].str.lower(), accuracy_level=table["printed_accuracy_level"].str.lower()
    )
    banded = _with_levels(table, table["vigilance"].to_numpy(), load_rules())
    return pd.concat({"as printed": as_table(agreement(printed)), "by its own bands": as_table(agreement(banded))})


def discrepancies() -> list[str]:
    """Say where the paper's tables disagree with its bands, or with each other."""
    means = published("windows").groupby(["participant", "phase"])["vigilance"].mean()
    found = []
    for row in published("recordings").to_dict("records"):
        who, band = f"{row['participant']}, phase {row['phase']}", accuracy_level(row["accuracy_pct"])
        if band != (printed := row["printed_accuracy_level"].lower()):
            found.append(f"{who}: {row['accuracy_pct']:.1f} % is printed as {printed}, but lies in the band {band}.")
        if abs((mean := means[row["participant"], row["phase"]]) - row["vigilance"]) > 0.005:
            found.append(f"{who}: the windows average {mean:.3f}, and the paper prints {row['vigilance']:g}.")
    return found


def run_on_published_inputs(rules: RuleBase) -> pd.DataFrame:
    """Return the statistics of the rules' scores on the mean inputs, and on seeded draws around them."""
    table, rng = published("recordings"), np.random.default_rng(0)
    means = {name: table[[mean]].to_numpy() for name, (mean, _) in _PUBLISHED.items()}
    draws = {name: rng.normal(means[name], table[[sd]], (len(table), DRAWS)) for name, (_, sd) in _PUBLISHED.items()}
    found = {}
    for way, inputs in (("mean inputs", means), ("drawn inputs", draws)):
        scores = _mean_scores(inputs, rules)
        pairs = scores, table["vigilance"], table["participant"]
        likeness = {
            "error": st.estimate("Mean error from the published score", st.MEAN_ERROR, *pairs),
            "r_published": st.estimate("r with the published score", st.CORRELATION, *pairs),
        }
        found[way] = as_table(likeness | agreement(_with_levels(table, scores, rules)))
    return pd.concat(found)


def _mean_scores(inputs: dict[str, Floats], rules: RuleBase) -> Floats:
    """Score recordings × windows of inputs, and average over the windows."""
    counts = np.maximum(inputs["blink_count"], 0)
    blinks = {"blink_interval_s": _WINDOW_S / np.maximum(counts, 1), "blink_rate_per_min": counts * 60 / _WINDOW_S}
    scores = rules.evaluate({name: values.ravel() for name, values in (inputs | blinks).items()})[rules.output]
    return np.asarray(pd.DataFrame(scores.to_numpy().reshape(counts.shape)).mean(axis=1))


def _with_levels(table: pd.DataFrame, scores: Floats, rules: RuleBase) -> pd.DataFrame:
    levels = pd.Series([rules.level_of(score) for score in scores], dtype=object)
    return table.assign(vigilance=scores, level=levels, accuracy_level=table["accuracy_pct"].map(accuracy_level))

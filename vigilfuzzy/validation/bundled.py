"""The validation that needs no data of the user's, in four parts.

1. The tables of Samima et al. (2018), re-scored.
2. Our rules on that paper's published inputs.
3. A simulated cohort on its protocol, from raw EEG to agreement.
4. The personal rules beside the published ones, on simulated participants who differ.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vigilfuzzy.batch.logs import estimate_with_log, read_log
from vigilfuzzy.batch.manifest import Entry
from vigilfuzzy.batch.reference import Outcome, plan_baselines
from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.display.progress import tracked
from vigilfuzzy.display.sections import Block, Section, as_html, as_text
from vigilfuzzy.display.wording import number
from vigilfuzzy.errors import listing
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import ending_of, json_text, write_text
from vigilfuzzy.fuzzy.loading import load_rules
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.pipeline.estimate import estimate_source
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.simulate import draw_traits, simulate_recording
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.behaviour import accuracy_level
from vigilfuzzy.validation.cohort import Validation, compare_cohort, sections_of, tables_of
from vigilfuzzy.validation.criteria import agreement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CITATION = (
    "Samima, Sarma, Samanta and Prasad (2018), Estimation and quantification of vigilance using ERPs and eye blink "
    "rate with a fuzzy model-based approach, Cognition, Technology & Work, doi:10.1007/s10111-018-0533-8"
)
# The paper's protocol: windows of 2 minutes, in phases of 20 and 10 minutes with a rest between them.
_WINDOW_S = 120
_PHASES_S = (1200, 600)
# The paper's columns for each input's mean and its standard deviation over a recording's windows.
_PUBLISHED = {
    "n100_amplitude_uv": ("n100_amplitude_uv", "n100_amplitude_sd"),
    "n100_latency_ms": ("n100_latency_ms", "n100_latency_sd"),
    "p300_amplitude_uv": ("p300_amplitude_uv", "p300_amplitude_sd"),
    "p300_latency_ms": ("p300_latency_ms", "p300_latency_sd"),
    "blink_count": ("blinks_per_2min", "blinks_sd"),
}
_PUBLISHED_INPUTS = (*_PUBLISHED, "blink_interval_s", "blink_rate_per_min")
# Windows drawn for each recording, which is enough to steady its mean score.
_DRAWS = 2000

# Part 3: the true vigilance of ten participants at the start, and the share of its loss that the rest gives back.
_FRESH = np.linspace(10, 3.5, 10)
_RECOVERED = 0.7

# Part 4: the true vigilance at the windows' edges. Six alert minutes, a decline over six, and two with no ERP.
_COURSE = (9.5, 9.5, 9.5, 9.5, 6.3, 3.2, 0, 0)
_N_DIFFERING = 12
# The true vigilance from which a window counts as alert, and up to which it counts as a simulated lapse.
_ALERT, _LAPSED = 9.0, 2.0


@dataclass(frozen=True, eq=False, repr=False)
class BundledValidation:
    """Four checks that answer different questions, and are kept apart.

    Attributes
    ----------
    paper : DataFrame
        Statistics of the paper's own scores, "as printed" and "by its own bands".
    published_inputs : dict
        For each rule base, statistics of its scores on the paper's "mean inputs" and "drawn inputs".
    cohort : Validation
        Simulated people, from raw EEG to agreement. It checks the pipeline, and proves nothing about people.
    people : DataFrame
        Simulated people who differ, scored by the published rules and by the personal ones.
    """

    paper: pd.DataFrame
    published_inputs: dict[str, pd.DataFrame]
    cohort: Validation
    people: pd.DataFrame = field(default_factory=pd.DataFrame)

    def summary(self) -> str:
        """Return all four parts."""
        return as_text(bundled_sections(self))

    def plot(self) -> "Figure":
        """Draw the simulated cohort."""
        return self.cohort.plot()

    def save(self, path: PathLike) -> None:
        """Write every table to a .json file."""
        ending_of(path, (".json",))
        write_text(path, json_text(_bundled_tables(self)))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(bundled_sections(self))


def validate_bundled(options: Options, *, progress: bool) -> BundledValidation:
    """Compute all four parts. The published model stands beside any other rules, to show what an edit does."""
    rules, original = options.rules, load_rules()
    bases = {original.name: original}
    if rules != original and set(rules.inputs) <= set(_PUBLISHED_INPUTS):
        bases[rules.name + " (edited)" * (rules.name == original.name)] = rules
    runs = {name: run_on_published_inputs(base) for name, base in bases.items()}
    cohort = _simulated_cohort(options, progress)
    differing = _score_people(tracked(range(_N_DIFFERING), _N_DIFFERING, "Calibrating", shown=progress))
    return BundledValidation(rescore_tables(), runs, cohort, differing)


def _simulated_cohort(options: Options, progress: bool) -> Validation:
    """Validate on the simulated sessions, holding only one of them in memory at a time."""
    names = [Entry(None, _labels(person, phase)) for person in range(1, len(_FRESH) + 1) for phase in (1, 2)]
    plan, entries, logs, done = plan_baselines(names, options), [], {}, dict[str, Outcome]()
    for entry in tracked(_simulated_sessions(), len(names), "Simulating", shown=progress):
        logs[entry.name] = read_log(entry, options, None)
        done[entry.name] = estimate_with_log(entry.recording, plan.options(entry, options, done), logs[entry.name])
        entries.append(Entry(None, entry.labels, other=entry.other))
    return compare_cohort(entries, done, logs, plan, options)


def _labels(person: int, phase: int) -> dict[str, str]:
    return {"participant": f"S{person}", "phase": str(phase)}


def _simulated_sessions() -> Iterator[Entry]:
    rng = np.random.default_rng(0)
    for person, fresh in enumerate(_FRESH, 1):
        start, loss_per_s = fresh, rng.uniform(1.5, 3.5) / _PHASES_S[0]
        for phase, duration_s in enumerate(_PHASES_S, 1):
            end = max(0.0, start - loss_per_s * duration_s)
            raw = simulate_recording(duration_s, vigilance=(start, end), seed=10 * person + phase)
            # The log gets a clock of its own, as a real one has, so that the alignment is checked too.
            log = raw.trials.assign(onset_s=raw.trials["onset_s"] * (1 + 5e-5) + rng.uniform(5, 60))
            yield Entry(raw, _labels(person, phase), {"trials": log}, {"true_vigilance": (start + end) / 2})
            start = end + _RECOVERED * (fresh - end)


def _bundled_tables(validation: BundledValidation) -> dict[str, object]:
    """Return what `save` writes."""
    return {
        "kind": "vigilfuzzy bundled validation",
        "format": 1,
        "paper": validation.paper.reset_index(names=["levels", "statistic"]),
        "published_inputs": pd.concat(validation.published_inputs).reset_index(names=["rules", "inputs", "statistic"]),
        "simulated_cohort": tables_of(validation.cohort),
        "simulated_people": validation.people,
    }


def bundled_sections(validation: BundledValidation) -> list[Section]:
    """Put the four parts into words and tables."""
    runs = pd.concat(validation.published_inputs)
    inputs: list[Block] = [
        "The paper gives each recording's mean inputs and their SDs, not each window's. The rules are applied to the "
        f"means, and to {_DRAWS} seeded random draws from a normal distribution for each recording. Rules that were "
        "developed on these recordings, as graded was, give in-sample results.",
        _side_by_side(runs),
    ]
    rules = next(iter(validation.cohort.results.values())).rules
    if unknown := [name for name in rules.inputs if name not in _PUBLISHED_INPUTS]:
        inputs.append(f"The rules {rules.name} cannot be run here: the paper does not give {listing(unknown)}.")
    first, *rest = sections_of(validation.cohort)
    cohort: list[Block] = [
        "Simulated: this checks the pipeline, and is no evidence about real participants.",
        f"{first.title}:",
        *first.blocks,
    ]
    tables: list[Block] = [f"From {_CITATION}.", _side_by_side(validation.paper), *discrepancies()]
    return [
        Section("1. The paper's tables, re-scored", tables),
        Section("2. The rules on the paper's published inputs", inputs),
        Section("3. A simulated cohort on the paper's protocol", cohort),
        *(Section(f"{section.title} (simulated)", section.blocks) for section in rest),
        Section("4. Simulated participants with individual differences", _people_blocks(validation.people)),
    ]


def _side_by_side(statistics: pd.DataFrame) -> pd.DataFrame:
    """Give each case a column, with agreements as counts."""
    columns: dict[str, dict[str, str]] = {}
    for index, row in zip(statistics.index, statistics.to_dict("records"), strict=True):
        words, value = row["description"].removesuffix(" (%)"), row["value"]
        is_share = words != row["description"] and not np.isnan(value)
        cell = f"{value * row['n'] / 100:.0f}/{row['n']} ({value:.0f}%)" if is_share else number(value, 2)
        columns.setdefault(", ".join(index[:-1]).replace("bands", "categories"), {})[words] = cell
    return pd.DataFrame(columns).fillna("").reset_index(names="")


def published(name: str) -> pd.DataFrame:
    """Return the paper's table of "recordings" or of "windows"."""
    return pd.read_csv(Path(__file__).parent / "data" / f"samima2018_{name}.csv")


def rescore_tables() -> pd.DataFrame:
    """Return the statistics of the paper's own scores: with the levels as printed, and by its own categories."""
    table = published("recordings")
    printed = table.assign(
        level=table["printed_vigilance_level"].str.lower(), accuracy_level=table["printed_accuracy_level"].str.lower()
    )
    banded = _with_levels(table, table["vigilance"].to_numpy(), load_rules())
    return pd.concat(
        {"as printed": st.as_table(agreement(printed)), "by its own bands": st.as_table(agreement(banded))}
    )


def discrepancies() -> list[str]:
    """Say where the paper's tables disagree with its categories of accuracy, or with each other."""
    means = published("windows").groupby(["participant", "phase"])["vigilance"].mean()
    found = []
    for row in published("recordings").to_dict("records"):
        who, band = f"{row['participant']}, phase {row['phase']}", accuracy_level(row["accuracy_pct"])
        if band != (printed := row["printed_accuracy_level"].lower()):
            found.append(f"{who}: {row['accuracy_pct']:.1f}% is printed as {printed}, but lies in the category {band}.")
        if abs((mean := means[row["participant"], row["phase"]]) - row["vigilance"]) > 0.005:
            found.append(f"{who}: the windows average {mean:.3f}, and the paper prints {row['vigilance']:g}.")
    return found


def run_on_published_inputs(rules: RuleBase) -> pd.DataFrame:
    """Return the statistics of the rules' scores on the mean inputs, and on seeded draws around them."""
    table, rng = published("recordings"), np.random.default_rng(0)
    means = {name: table[[mean]].to_numpy() for name, (mean, _) in _PUBLISHED.items()}
    draws = {name: rng.normal(means[name], table[[sd]], (len(table), _DRAWS)) for name, (_, sd) in _PUBLISHED.items()}
    found = {}
    for way, inputs in (("mean inputs", means), ("drawn inputs", draws)):
        scores = _mean_scores(inputs, rules)
        pairs = scores, table["vigilance"], table["participant"]
        likeness = {
            "error": st.mean_error("Mean error from the published score", *pairs),
            "r_published": st.correlation("r with the published score", *pairs),
        }
        found[way] = st.as_table(likeness | agreement(_with_levels(table, scores, rules)))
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


def _score_people(people: Iterable[int]) -> pd.DataFrame:
    """Return a row for each person, rule base and window, with the true vigilance."""
    tables = []
    for person in people:
        raw = simulate_recording(_WINDOW_S * (len(_COURSE) - 1), vigilance=_COURSE, seed=person, person=person)
        truth = raw.trials.groupby(raw.trials["onset_s"] // _WINDOW_S)["true_vigilance"].mean().to_numpy()
        for rules in ("samima2018", "personal"):
            windows = estimate_source(raw, Options.of({"rules": rules, "window_s": _WINDOW_S})).windows
            table = windows[["start_s", "vigilance", "status"]].assign(true_vigilance=truth, rules=rules)
            tables.append(table.assign(person=person, p300_uv=draw_traits(person).p300_uv))
    return pd.concat(tables, ignore_index=True)


def _people_blocks(table: pd.DataFrame) -> list[Block]:
    """Put the comparison into words and a table."""
    columns = {str(rules): _figures(windows) for rules, windows in table.groupby("rules", sort=False)}
    return [
        f"Simulated: {table['person'].nunique()} people with P300s of 2 to 20 µV, each with their own topography, "
        "polarity, marker delay and sensory ERP. All start alert and end in a simulated lapse. It is no evidence "
        "about real participants.",
        pd.DataFrame(columns).reset_index(names=""),
    ]


def _figures(windows: pd.DataFrame) -> dict[str, str]:
    scores, truth, people = windows["vigilance"], windows["true_vigilance"], windows["person"]
    alert, lapsed = scores[truth >= _ALERT], scores[truth <= _LAPSED]
    has_r = scores.count() > 2 and scores.std() > 0
    return {
        "Participants with a score": f"{people[scores.notna()].nunique()}/{people.nunique()}",
        "Windows scored": f"{scores.count()}/{len(scores)}",
        "Alert windows at 5 or more": f"{(alert >= 5).sum()}/{len(alert)}",
        "Alert windows under 5": f"{(alert < 5).sum()}/{len(alert)}",
        "Simulated lapses under 5": f"{(lapsed < 5).sum()}/{len(lapsed)}",
        "r with the ground truth": number(scores.corr(truth) if has_r else np.nan, 2),
    }

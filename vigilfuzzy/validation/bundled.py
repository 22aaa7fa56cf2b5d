"""The validation that needs no data of the user's: the paper's tables, its inputs, and simulated cohorts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vigilfuzzy.display.progress import tracked
from vigilfuzzy.display.sections import Block, Section, as_html, as_text
from vigilfuzzy.display.wording import number
from vigilfuzzy.errors import listing
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import ending_of, json_text, write_text
from vigilfuzzy.fuzzy.loading import load_rules
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.simulate import simulate_recording
from vigilfuzzy.validation import paper, people
from vigilfuzzy.validation.cohort import validate_sessions
from vigilfuzzy.validation.manifest import Session
from vigilfuzzy.validation.outcome import Validation, sections_of, tables_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The paper's protocol: ten people, 20 minutes, a rest, 10 minutes.
_PEOPLE = 10
_PHASES_S = (1200, 600)
_FRESH = np.linspace(10, 3.5, _PEOPLE)
_RECOVERED = 0.7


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
        write_text(path, json_text(bundled_tables(self)))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(bundled_sections(self))


def validate_bundled(options: Options, *, progress: bool) -> BundledValidation:
    """Compute all four parts. The published model stands beside any other rules, to show what an edit does."""
    rules, original = options.rules, load_rules()
    bases = {original.name: original}
    if rules != original and set(rules.inputs) <= set(paper.PUBLISHED_INPUTS):
        bases[rules.name + " (edited)" * (rules.name == original.name)] = rules
    sessions = tracked(_simulated_sessions(), _PEOPLE * len(_PHASES_S), "Simulating", shown=progress)
    runs = {name: paper.run_on_published_inputs(base) for name, base in bases.items()}
    cohort = validate_sessions(sessions, options, None)
    differing = people.score_people(tracked(range(people.PEOPLE), people.PEOPLE, "Calibrating", shown=progress))
    return BundledValidation(paper.rescore_tables(), runs, cohort, differing)


def _simulated_sessions() -> Iterator[Session]:
    rng = np.random.default_rng(0)
    for person, fresh in enumerate(_FRESH, 1):
        start, loss_per_s = fresh, rng.uniform(1.5, 3.5) / _PHASES_S[0]
        for phase, duration_s in enumerate(_PHASES_S, 1):
            end = max(0.0, start - loss_per_s * duration_s)
            raw = simulate_recording(duration_s, vigilance=(start, end), seed=10 * person + phase)
            # The log gets a clock of its own, as a real one has, so that the alignment is checked too.
            log = raw.trials.assign(onset_s=raw.trials["onset_s"] * (1 + 5e-5) + rng.uniform(5, 60))
            yield Session(f"S{person}", str(phase), raw, log, {"true_vigilance": (start + end) / 2})
            start = end + _RECOVERED * (fresh - end)


def bundled_tables(validation: BundledValidation) -> dict[str, object]:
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
        "The paper gives each recording's mean inputs and their SDs, not each window's. The rules are run on the "
        f"means, and on {paper.DRAWS} seeded normal draws for each recording. Rules that were written with these "
        "recordings in view, as graded was, give in-sample figures.",
        _side_by_side(runs),
    ]
    rules = next(iter(validation.cohort.results.values())).rules
    if unknown := [name for name in rules.inputs if name not in paper.PUBLISHED_INPUTS]:
        inputs.append(f"The rules {rules.name} cannot be run here: the paper does not give {listing(unknown)}.")
    first, *rest = sections_of(validation.cohort)
    cohort: list[Block] = [
        "Simulated: this checks the pipeline, and proves nothing about people.",
        f"{first.title}:",
        *first.blocks,
    ]
    tables: list[Block] = [f"From {paper.CITATION}.", _side_by_side(validation.paper), *paper.discrepancies()]
    return [
        Section("1. The paper's tables, re-scored", tables),
        Section("2. Our rules on the paper's published inputs", inputs),
        Section("3. A simulated cohort on the paper's protocol", cohort),
        *(Section(f"{section.title} (simulated)", section.blocks) for section in rest),
        Section("4. Simulated people who differ", people.people_blocks(validation.people)),
    ]


def _side_by_side(statistics: pd.DataFrame) -> pd.DataFrame:
    """Give each case a column, with agreements as counts."""
    columns: dict[str, dict[str, str]] = {}
    for index, row in zip(statistics.index, statistics.to_dict("records"), strict=True):
        words, value = row["description"].removesuffix(" (%)"), row["value"]
        is_share = words != row["description"] and not np.isnan(value)
        cell = f"{value * row['n'] / 100:.0f}/{row['n']} ({value:.0f} %)" if is_share else number(value, 2)
        columns.setdefault(", ".join(index[:-1]), {})[words] = cell
    return pd.DataFrame(columns).fillna("").reset_index(names="")

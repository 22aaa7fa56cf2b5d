"""Choose the rows of a table that a fit may learn from."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Bools, Floats, Indices
from vigilfuzzy.core.names import fold
from vigilfuzzy.errors import InputError, listing, suggest
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import key
from vigilfuzzy.fuzzy.rulebase import RuleBase, as_numbers, unscored
from vigilfuzzy.fuzzy.stored_rows import read_rows
from vigilfuzzy.validation.fitting.scale import Scale, scale_of
from vigilfuzzy.validation.outcome import Validation

Windows = pd.DataFrame | Validation | PathLike

_FEWEST_ROWS = 4


@dataclass(frozen=True, eq=False)
class Cases:
    """Rows of inputs, with the score that each one's truth calls for, and the number of its person."""

    inputs: dict[str, Floats]
    wanted: Floats
    people: Indices

    def only(self, rows: Bools) -> Self:
        """Return some of the rows."""
        inputs = {name: values[rows] for name, values in self.inputs.items()}
        return type(self)(inputs, self.wanted[rows], self.people[rows])


@dataclass(frozen=True, eq=False)
class Selection:
    """The cases, where they came from, and how many rows were passed over for each reason."""

    cases: Cases
    index: "pd.Index[int]"
    source: str
    truth: str
    by: str
    scale: Scale
    passed_over: dict[str, int]


def select(table: Windows, truth: str, by: str, rules: RuleBase, scale: Sequence[float] | None) -> Selection:
    """Return the rows that have a person, a truth and a score."""
    if key(truth) in map(key, rules.inputs):
        raise InputError(f"{truth} is an input of the rules, so it cannot test them; name another truth.")
    frame, source = _frame(table, truth, by, rules)
    inputs = {name: as_numbers(name, _column(frame, name)) for name in rules.inputs}
    values = as_numbers(truth, _column(frame, truth))
    names = np.array([fold(name) if pd.notna(name) else "" for name in _column(frame, by)], dtype=object)
    reasons = {
        "not scored": unscored(frame, len(frame)),
        f"without {truth}": ~np.isfinite(values),
        f"without {by}": names == "",
        "with too few trials": _has_few_trials(frame, names),
        "given no score by the starting rules": rules.evaluate(inputs)[rules.output].isna().to_numpy(),
    }
    kept, passed_over = np.ones(len(frame), dtype=bool), {}
    for reason, applies in reasons.items():
        if count := int((kept & applies).sum()):
            passed_over[reason] = count
        kept &= ~applies
    _check_enough(values[kept], names[kept], truth, by, passed_over)
    score = next(each.output for each in rules.tables if each.output.name == rules.output)
    found = scale_of(truth, values[kept], score, rules.levels, scale)
    # People are numbered by name, so that the order of the rows does not change who is left out with whom.
    cases = Cases(inputs, found.as_scores(values), pd.factorize(names, sort=True)[0]).only(kept)
    return Selection(cases, frame.index[kept], source, truth, by, found, passed_over)


def _frame(table: Windows, truth: str, by: str, rules: RuleBase) -> tuple[pd.DataFrame, str]:
    """Return the rows, and words for where they came from."""
    if isinstance(table, pd.DataFrame):
        return table, "a table"
    if isinstance(table, Validation):
        simulated = any(result.origin.simulated for result in table.results.values())
        return table.windows, "a validation" + " (simulated)" * simulated
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"table is a {type(table).__name__}; give a DataFrame, a Validation or the path of either.")
    stored = read_rows(table, [*rules.inputs, truth], [by], ["n_trials"])
    return stored.rows, Path(table).name + " (simulated)" * stored.simulated


def _column(frame: pd.DataFrame, name: str) -> "pd.Series[float]":
    found = [column for column in frame.columns if key(column) == key(name)]
    if not found:
        raise InputError(f"The table has no column '{name}'; {suggest(name, list(map(str, frame.columns)))}.")
    if len(found) > 1:
        raise InputError(f"The table has {len(found)} columns named '{name}'; rename or remove one.")
    column: pd.Series[float] = frame[found[0]]
    return column


def _has_few_trials(frame: pd.DataFrame, names: NDArray[np.object_]) -> Bools:
    """Mark the windows at a task's edge. One can hold a single trial, whose accuracy is 0 or 100 %."""
    if "n_trials" not in map(key, frame.columns):
        return np.zeros(len(frame), dtype=bool)
    counts = pd.Series(as_numbers("n_trials", _column(frame, "n_trials")))
    return np.asarray(counts < counts.groupby(names).transform("median") / 2)


def _check_enough(truths: Floats, names: NDArray[np.object_], truth: str, by: str, passed_over: dict[str, int]) -> None:
    lost = f" Passed over: {listing(f'{count} {why}' for why, count in passed_over.items())}." * bool(passed_over)
    if len(truths) < _FEWEST_ROWS:
        raise InputError(f"A fit needs {_FEWEST_ROWS} usable rows, and there are {len(truths)}; add more.{lost}")
    if len(set(names)) < 2:
        raise InputError(
            f"All usable rows have the same {by}, so none can be left out; add others, or change by.{lost}"
        )
    if np.ptp(truths) == 0:
        raise InputError(f"{truth} is {truths[0]:g} in every usable row, so there is nothing to follow; name another.")

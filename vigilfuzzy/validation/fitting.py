"""Fit a rule base to a criterion, and test the fit by grouped cross-validation.

In order: select the usable rows, put the criterion on the score's scale, fit once for each fold (`optimiser.py`),
judge the scores of the held-out participants, and put the outcome into words.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy import __version__
from vigilfuzzy.core.arrays import Bools, Floats, Indices, as_vector
from vigilfuzzy.core.names import fold
from vigilfuzzy.display.progress import tracked
from vigilfuzzy.display.sections import Section, as_html, as_text
from vigilfuzzy.display.wording import MISSING, counted, number
from vigilfuzzy.errors import InputError, check_whole, listing, suggest
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import key
from vigilfuzzy.files.writing import ending_of, write_text
from vigilfuzzy.fuzzy.loading import load_rules, parse_rules
from vigilfuzzy.fuzzy.model import Variable, condition_text
from vigilfuzzy.fuzzy.rulebase import RuleBase, as_numbers, unscored
from vigilfuzzy.fuzzy.stored_rows import read_rows
from vigilfuzzy.fuzzy.writing import rules_text, term_text
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.behaviour import BANDS_PCT
from vigilfuzzy.validation.cohort import Validation
from vigilfuzzy.validation.optimiser import Cases, fit_terms

Windows = pd.DataFrame | Validation | PathLike

# Folds of the cross-validation. Each holds whole participants, and a verdict needs one in every fold.
_FOLDS = 5
# With fewer rows, no correlation can be tested.
_FEWEST_ROWS = 4
# Words in the name of a criterion that is higher when vigilance is lower.
_REVERSE_SCORED = {"rt", "lapses", "misses", "alarms", "errors", "kss", "sleepiness", "fatigue", "sss"}
# The percentiles that stand for the worst and the best, so that one outlier does not set the scale.
_ENDS_PCT = (2.5, 97.5)
# Less than this share of the starting rules' error is no gain that anyone would notice, however certain.
_LEAST_GAIN = 0.02
# With this share of an input's values outside its range, a wrong unit is likely.
_OFTEN_CLIPPED = 0.9
_SCORERS = {"start": "starting rules", "fitted": "fitted rules", "median": "a constant (the others' median)"}


@dataclass(frozen=True, eq=False, repr=False)
class RuleFit:
    """Fitted rules, and how they did on held-out participants. Get one from `fit_rules`.

    Attributes
    ----------
    rules, start : RuleBase
        The rules as fitted to everyone, and as they were.
    left_out : DataFrame
        For each row that was used, under the table's index: a number for its `person`, the score that corresponds to
        its criterion (`wanted`), and what it got from the `start`, from rules `fitted` without its person, and from the
        `median` of the people that those were fitted to.
    statistics : DataFrame
        Of those rows, by name: `value`, `n`, the 95% CI `low` to `high`, and a `note` where one is missing.
    notes : tuple of str
        What was fitted to what, and any cautions.
    """

    rules: RuleBase
    start: RuleBase
    left_out: pd.DataFrame
    statistics: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def is_better(self) -> bool:
        """Whether the fit's error is significantly lower than both the starting rules' and a constant score's."""
        return _verdict(self.statistics, self.left_out)[0]

    def summary(self) -> str:
        """Return the verdict, the agreement on held-out participants beside the starting rules', and what moved."""
        return as_text(_sections(self))

    def save(self, path: PathLike) -> None:
        """Write the fitted rules to a .toml file, whose comments say what they were fitted to."""
        ending_of(path, (".toml",))
        write_text(path, self.rules.text)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(_sections(self))


def fit_rules(
    table: Windows,
    truth: str = "accuracy_pct",
    rules: PathLike | RuleBase = "graded",
    by: str = "participant",
    *,
    scale: Sequence[float] | None = None,
    cells: bool = False,
    seed: int = 0,
    progress: bool = False,
) -> RuleFit:
    """Fit the inputs' membership functions to a criterion, and test the fit on held-out participants.

    Parameters
    ----------
    table : DataFrame, Validation or path
        A row for each window, with the rules' inputs, the criterion and the participant. A path may be that of a table,
        or of a validation saved as .json. Rows whose `status` is an unscored one are never used. An input that the
        rules assume may be absent, which gives a warning; its membership functions do not change.
    truth : str
        The column of the criterion, such as accuracy or a rating.
    rules : str, path or RuleBase
        The rules to start from. Their levels and ranges stay, and so do the names and order of the membership
        functions.
    by : str
        The column that identifies the participant. All of a participant's rows are held out together.
    scale : (float, float), optional
        The criterion's worst and best value, which stand for the lowest and the highest score. By default
        `accuracy_pct` is mapped by its categories, and for another criterion the summary states the scale that was
        used.
    cells : bool
        Also choose the tables' consequents, so that the fit can learn that an input does not matter. Each table
        stays monotonic wherever it was.
    seed : int
        Seeds the assignment of participants to cross-validation folds. The fitted membership functions do not depend on
        it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    RuleFit
        Read its `summary()`, or `is_better`, before you use its `rules`.
    """
    check_whole("seed", seed, least=0)
    start = load_rules(rules)
    selection = select(table, truth, by, start, scale)
    cases = selection.cases
    folds = _assign_folds(cases.people, seed)
    n_folds = int(folds.max()) + 1
    # The last fit leaves out a fold that nobody is in.
    rounds = tracked(range(n_folds + 1), n_folds + 1, "Fitting", shown=progress)
    *partial, whole = [fit_terms(start, cases.only(folds != held_out), cells=cells) for held_out in rounds]
    left_out = _left_out(cases, folds, start, partial).set_index(selection.index)
    statistics = _held_out_statistics(left_out, start)
    notes = _account(selection, start, n_folds, seed) + _cautions(selection, start, left_out, statistics)
    name = f"{start.name}-fitted"
    final = parse_rules(_commented([_verdict(statistics, left_out)[1], *notes], statistics, start, whole), name, name)
    return RuleFit(final, start, left_out, statistics, tuple(notes))


@dataclass(frozen=True)
class _Scale:
    """Values of the criterion, rising, and the scores that they stand for, with straight lines between."""

    truths: tuple[float, ...]
    scores: tuple[float, ...]

    def as_scores(self, truth: Floats) -> Floats:
        """Return the score that each value of the criterion calls for."""
        scores: Floats = np.interp(truth, self.truths, self.scores)
        return scores

    def __str__(self) -> str:
        return ", ".join(f"{truth:.4g} as {score:g}" for truth, score in zip(self.truths, self.scores, strict=True))


def _scale_of(
    name: str, truth: Floats, score: Variable, levels: dict[str, float], given: Sequence[float] | None
) -> _Scale:
    """Return the scale that was given as the worst and the best value, or else the likeliest."""
    if given is not None:
        ends = as_vector("scale", given)
        if len(ends) != 2 or not abs(ends[1] - ends[0]) > 0:
            raise InputError(f"scale is {given!r}; give the criterion's worst and its best value, such as (9, 1).")
        return _between(ends[0], ends[1], score)
    if key(name) == "accuracy_pct":
        if not 1 < truth.max() <= 100:
            raise InputError(f"{name} reaches {truth.max():g}; give it in per cent, or give its scale.")
        # Each band of accuracy starts where the level of its name does, as a validation compares them.
        if list(levels) == list(BANDS_PCT):
            return _Scale((*BANDS_PCT.values(), 100), (score.low, *list(levels.values())[1:], score.high))
        return _between(0, 100, score)
    lowest, highest = np.percentile(truth, _ENDS_PCT)
    if lowest == highest:
        lowest, highest = truth.min(), truth.max()
    if _REVERSE_SCORED & set(key(name).split("_")):
        return _between(highest, lowest, score)
    # Noise can carry a rating a little past its scale. A share, or d prime, fits inside that scale without being on it.
    span = score.high - score.low
    is_inside = score.low - span / 10 <= lowest and score.low + span / 2 <= highest <= score.high + span / 10
    if is_inside and key(name) != "d_prime":
        return _between(score.low, score.high, score)
    return _between(lowest, highest, score)


def _between(worst: float, best: float, score: Variable) -> _Scale:
    truths, scores = zip(*sorted([(float(worst), score.low), (float(best), score.high)]), strict=True)
    return _Scale(truths, scores)


@dataclass(frozen=True, eq=False)
class _Selection:
    """The cases, where they came from, and how many rows were ignored for each reason."""

    cases: Cases
    index: "pd.Index[int]"
    source: str
    truth: str
    by: str
    scale: _Scale
    ignored: dict[str, int]


def select(table: Windows, truth: str, by: str, rules: RuleBase, scale: Sequence[float] | None) -> _Selection:
    """Return the rows that have a participant, a criterion and a score."""
    if key(truth) in map(key, rules.inputs):
        raise InputError(f"{truth} is an input of the rules, so it cannot test them; name another criterion.")
    frame, source = _frame(table, truth, by, rules)
    assumed = tuple(each.name for each in rules.assumed if key(each.name) not in map(key, frame.columns))
    given = {name: as_numbers(name, _column(frame, name)) for name in rules.inputs if name not in assumed}
    values = as_numbers(truth, _column(frame, truth))
    names = np.array([fold(name) if pd.notna(name) else "" for name in _column(frame, by)], dtype=object)
    reasons = {
        "not scored": unscored(frame, len(frame)),
        f"without {truth}": ~np.isfinite(values),
        f"without {by}": names == "",
        "with too few trials": _has_few_trials(frame, names),
        "given no score by the starting rules": rules.evaluate(given)[rules.output].isna().to_numpy(),
    }
    kept, ignored = np.ones(len(frame), dtype=bool), {}
    for reason, applies in reasons.items():
        if count := int((kept & applies).sum()):
            ignored[reason] = count
        kept &= ~applies
    _check_enough(values[kept], names[kept], truth, by, ignored)
    score = next(each.output for each in rules.tables if each.output.name == rules.output)
    found = _scale_of(truth, values[kept], score, rules.levels, scale)
    # People are numbered by name, so that the order of the rows does not change who is held out with whom.
    people = pd.factorize(names, sort=True)[0]
    cases = Cases(rules._inputs_from(given)[0], found.as_scores(values), people, assumed).only(kept)
    return _Selection(cases, frame.index[kept], source, truth, by, found, ignored)


def _frame(table: Windows, truth: str, by: str, rules: RuleBase) -> tuple[pd.DataFrame, str]:
    """Return the rows, and words for where they came from."""
    if isinstance(table, pd.DataFrame):
        return table, "a table"
    if isinstance(table, Validation):
        simulated = any(result.origin.simulated for result in table.results.values())
        return table.windows, "a validation" + " (simulated)" * simulated
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"table is a {type(table).__name__}; give a DataFrame, a Validation or the path of either.")
    stored = read_rows(table, [*rules.inputs, truth], [by], ["n_trials", *(each.name for each in rules.assumed)])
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
    """Mark the windows at a task's edge. One can hold a single trial, whose accuracy is 0 or 100%."""
    if "n_trials" not in map(key, frame.columns):
        return np.zeros(len(frame), dtype=bool)
    counts = pd.Series(as_numbers("n_trials", _column(frame, "n_trials")))
    return np.asarray(counts < counts.groupby(names).transform("median") / 2)


def _check_enough(truths: Floats, names: NDArray[np.object_], truth: str, by: str, ignored: dict[str, int]) -> None:
    lost = f" Ignored: {listing(f'{count} {why}' for why, count in ignored.items())}." * bool(ignored)
    if len(truths) < _FEWEST_ROWS:
        raise InputError(f"A fit needs {_FEWEST_ROWS} usable rows, and there are {len(truths)}; add more.{lost}")
    if len(set(names)) < 2:
        raise InputError(
            f"All usable rows have the same {by}, so none can be held out; add others, or change by.{lost}"
        )
    if np.ptp(truths) == 0:
        raise InputError(
            f"{truth} is {truths[0]:g} in every usable row, so there is nothing to fit; name another criterion."
        )


def _assign_folds(people: Indices, seed: int) -> Indices:
    """Return each row's fold. Participants are assigned to folds at random."""
    numbers, places = np.unique(people, return_inverse=True)
    return (np.random.default_rng(seed).permutation(len(numbers)) % _FOLDS)[places]


def _left_out(cases: Cases, folds: Indices, start: RuleBase, fits: Sequence[RuleBase]) -> pd.DataFrame:
    scores, medians = np.empty((2, len(folds)))
    for held_out, rules in enumerate(fits):
        own = folds == held_out
        scores[own], medians[own] = _scores(rules, cases.only(own)), np.median(cases.wanted[~own])
    given = {"start": _scores(start, cases), "fitted": scores, "median": medians}
    return pd.DataFrame({"person": cases.people, "wanted": cases.wanted, **given})


def _scores(rules: RuleBase, cases: Cases) -> Floats:
    return rules.evaluate(cases.inputs)[rules.output].to_numpy(dtype=float)


def _held_out_statistics(left_out: pd.DataFrame, rules: RuleBase) -> pd.DataFrame:
    """Return the statistics of the rows that both the starting and the fitted rules score."""
    rows = left_out.dropna()
    wanted, people = rows["wanted"].to_numpy(), rows["person"]
    found = {}
    for scorer, words in _SCORERS.items():
        scores = rows[scorer].to_numpy()
        levels = _level_numbers(scores, rules), _level_numbers(wanted, rules)
        found[f"error_{scorer}"] = st.mean_error(f"Mean error, {words}", scores, wanted, people)
        found[f"levels_pct_{scorer}"] = st.agreement(f"Agreement of levels (%), {words}", *levels, people)
        if scorer != "median":
            found[f"r_{scorer}"] = st.correlation(f"r with the criterion, {words}", scores, wanted, people)
    for other in ("start", "median"):
        gains = (rows[other] - wanted).abs() - (rows["fitted"] - wanted).abs()
        found[f"gain_over_{other}"] = st.mean(f"Error reduction relative to {_SCORERS[other]}", gains, people)
    return st.as_table(found)


def _level_numbers(scores: Floats, rules: RuleBase) -> Floats:
    places = {name: place for place, name in enumerate(rules.levels)}
    return np.array([places.get(rules.level_of(score) or "", np.nan) for score in scores], dtype=float)


def _verdict(statistics: pd.DataFrame, left_out: pd.DataFrame) -> tuple[bool, str]:
    """Return whether the fit is better than the start, and a sentence that says so."""
    values, lows = statistics["value"].to_dict(), statistics["low"].to_dict()
    keep, against = "Keep the starting rules.", "than the starting rules on held-out participants"
    if not values["gain_over_start"] > _LEAST_GAIN * values["error_start"]:
        return False, f"The fit is no better {against}. {keep}"
    if left_out.dropna()["person"].nunique() < _FOLDS:
        return False, f"The fit is not shown to be better: that requires {_FOLDS} participants or more. {keep}"
    if not lows["gain_over_start"] > 0:
        return False, f"The fit is not significantly better {against}. {keep}"
    if not lows["gain_over_median"] > 0:
        return False, (
            "The fit is not significantly better than a constant score, the median. It moves the scores towards the "
            f"criterion's average, but is not shown to follow the criterion. {keep}"
        )
    errors = f"{number(values['error_start'], 2)} to {number(values['error_fitted'], 2)}"
    return True, f"The fit is better {against}: the mean error falls from {errors}."


def _account(selection: _Selection, start: RuleBase, n_folds: int, seed: int) -> list[str]:
    """Say what was fitted to what, and how it was tested."""
    cases, truth = selection.cases, selection.truth
    people = f"{len(np.unique(cases.people))} participants (by {selection.by})"
    lost = listing(f"{count} {reason}" for reason, count in selection.ignored.items())
    return [
        f"The rules {start.name} were fitted to {truth} in {selection.source}: "
        f"{counted(len(cases.wanted), 'row')} of {people}." + f" Ignored: {lost}." * bool(lost),
        f"On the score's scale, {truth} counts {selection.scale}.",
        f"The participants were split into {n_folds} folds (seed {seed}), and each fold was scored by a fit to the "
        "others. The results come from those held-out scores only. The final rules are fitted to all participants.",
    ]


def _cautions(selection: _Selection, start: RuleBase, left_out: pd.DataFrame, statistics: pd.DataFrame) -> list[str]:
    """Return what a reader should know before believing the figures."""
    lines = []
    if assumed := selection.cases.assumed:
        lines.append(
            f"The table lacks {listing(assumed)}. The fit used the assumed values, and did not change those "
            "membership functions."
        )
    if statistics["high"]["r_start"] < 0 or statistics["value"]["r_start"] < -0.5:
        lines.append(
            f"The score is negatively correlated with {selection.truth}. If higher values of it are worse, give its "
            "scale, with the worst value first."
        )
    if lost := left_out["fitted"].isna().sum():
        lines.append(f"The fitted rules gave no score to {counted(lost, 'row')}, which the results exclude.")
    for name, values in selection.cases.inputs.items():
        variable = start.variables[name]
        if np.mean((values < variable.low) | (values > variable.high)) > _OFTEN_CLIPPED:
            lines.append(
                f"Nearly all of {name} lies outside its range, which the fit does not change; check its unit, or "
                "widen the range."
            )
    return lines


def _sections(fit: RuleFit) -> list[Section]:
    """Lay out the verdict, the figures and the terms that moved."""
    statistics, start, fitted = fit.statistics, fit.start, fit.rules
    gains = (_figure(statistics, f"gain_over_{other}", 2) for other in ("start", "median"))
    saved = (
        "The fit reduces the error by {} relative to the starting rules, and by {} relative to the median. A negative "
        "value is an increase."
    ).format(*gains)
    moves = [
        (name, old.name, term_text(old), term_text(new))
        for name in start.inputs
        for old, new in zip(start.variables[name].terms, fitted.variables[name].terms, strict=True)
        if old != new
    ]
    moved = pd.DataFrame(moves, columns=["input", "term", "was", "is"])
    changed = pd.DataFrame(_changed_cells(start, fitted), columns=["table", "if", "was", "is"])
    return [
        Section(f"Fit of {start.name}", [_verdict(statistics, fit.left_out)[1], *fit.notes]),
        Section("On held-out participants", [_figures(statistics), f"{saved} Brackets show 95% CIs."]),
        Section("Terms", [moved if moves else "No membership function changed, because the data support no change."]),
        *[Section("Cells", [changed])] * (not changed.empty),
    ]


def _changed_cells(start: RuleBase, fitted: RuleBase) -> list[tuple[str, ...]]:
    """Return the table, the condition, and the old and the new consequent of each rule that has changed."""
    return [
        (
            table.output.name,
            condition_text(old.condition, table),
            *(table.output.terms[rule.outcome].name for rule in (old, new)),
        )
        for table, other in zip(start.tables, fitted.tables, strict=True)
        for old, new in zip(table.rules, other.rules, strict=True)
        if old != new
    ]


def _commented(notes: list[str], statistics: pd.DataFrame, start: RuleBase, fitted: RuleBase) -> str:
    """Return the fitted rule file. Its first line is its title."""
    figures = [
        f"On held-out participants, {row['scored by']}: "
        + "; ".join(f"{name} {row[name]}" for name in list(row)[1:])
        + "."
        for row in _figures(statistics).to_dict("records")[:2]
    ]
    heading = [f"{start.name}, fitted by vigilfuzzy {__version__}.", *notes, *figures]
    remarks = {
        name: _was(start.variables[name]) for name in start.inputs if start.variables[name] != fitted.variables[name]
    }
    for name, condition, old, _ in _changed_cells(start, fitted):
        remarks[name] = remarks.get(name, "Before the fit, its table gave:") + f" {old} if {condition}."
    return rules_text(fitted, heading, remarks)


def _was(variable: Variable) -> str:
    return "Before the fit: " + ", ".join(f"{term.name} {term_text(term)}" for term in variable.terms) + "."


def _figures(statistics: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "scored by": words,
            "mean error": _figure(statistics, f"error_{scorer}", 2),
            "r": _figure(statistics, f"r_{scorer}", 2),
            "agreement of levels (%)": _figure(statistics, f"levels_pct_{scorer}", 0),
        }
        for scorer, words in _SCORERS.items()
    ]
    return pd.DataFrame(rows)


def _figure(statistics: pd.DataFrame, name: str, decimals: int) -> str:
    if name not in statistics.index:
        return MISSING
    value, low, high = (statistics[column][name] for column in ("value", "low", "high"))
    return number(value, decimals) + ("" if np.isnan(low) else f" ({st.interval_text(low, high, decimals)})")

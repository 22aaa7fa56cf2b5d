"""Put a fit into words: for the terminal, and for the comments of its rule file."""

import numpy as np
import pandas as pd

from vigilfuzzy import __version__
from vigilfuzzy.display.sections import Section
from vigilfuzzy.display.wording import MISSING, counted, number
from vigilfuzzy.errors import listing
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.fuzzy.writing import rules_text, term_text
from vigilfuzzy.validation.fitting.agreement import SCORERS, verdict
from vigilfuzzy.validation.fitting.cases import Selection

_OFTEN_CLIPPED = 0.9


def account(selection: Selection, start: RuleBase, n_groups: int, seed: int) -> list[str]:
    """Say what was fitted to what, and how it was tested."""
    cases, truth = selection.cases, selection.truth
    people = f"{len(np.unique(cases.people))} people (by {selection.by})"
    lost = listing(f"{count} {reason}" for reason, count in selection.passed_over.items())
    return [
        f"The rules {start.name} were fitted to {truth} in {selection.source}: "
        f"{counted(len(cases.wanted), 'row')} of {people}." + f" Passed over: {lost}." * bool(lost),
        f"On the score's scale, {truth} counts {selection.scale}.",
        f"The people were dealt into {n_groups} groups (seed {seed}), and each group was scored by a fit to the "
        "others. The figures come from those scores alone. The rules themselves are a fit to everyone.",
    ]


def cautions(selection: Selection, start: RuleBase, left_out: pd.DataFrame, statistics: pd.DataFrame) -> list[str]:
    """Return what a reader should know before believing the figures."""
    lines = []
    if statistics["high"]["r_start"] < 0 or statistics["value"]["r_start"] < -0.5:
        lines.append(f"The score runs against {selection.truth}. If that is its nature, give its scale, worst first.")
    if lost := left_out["fitted"].isna().sum():
        lines.append(f"The fitted rules gave no score to {counted(lost, 'row')}, which the figures leave out.")
    for name, values in selection.cases.inputs.items():
        variable = start.variables[name]
        if np.mean((values < variable.low) | (values > variable.high)) > _OFTEN_CLIPPED:
            lines.append(
                f"Nearly all of {name} lies outside its range, which a fit keeps; check its unit, or widen the range."
            )
    return lines


def sections(story: list[str], statistics: pd.DataFrame, start: RuleBase, fitted: RuleBase) -> list[Section]:
    """Lay out the verdict, the figures and the terms that moved."""
    gains = (_figure(statistics, f"gain_over_{other}", 2) for other in ("start", "median"))
    saved = "The fit's error is lower than the starting rules' by {}, and than the median's by {}.".format(*gains)
    moves = [
        (name, old.name, term_text(old), term_text(new))
        for name in start.inputs
        for old, new in zip(start.variables[name].terms, fitted.variables[name].terms, strict=True)
        if old != new
    ]
    moved = pd.DataFrame(moves, columns=["input", "term", "was", "is"])
    return [
        Section(f"Fit of {start.name}", [verdict(statistics)[1], *story]),
        Section(
            "On people left out", [_figures(statistics), f"{saved} Brackets hold 95 % intervals, given enough people."]
        ),
        Section("Terms", [moved if moves else "No term moved: the table gives no reason to."]),
    ]


def commented(story: list[str], statistics: pd.DataFrame, start: RuleBase, fitted: RuleBase) -> str:
    """Return the fitted rule file. Its first line is its title."""
    figures = [
        f"On people left out, {row['scored by']}: " + "; ".join(f"{name} {row[name]}" for name in list(row)[1:]) + "."
        for row in _figures(statistics).to_dict("records")[:2]
    ]
    heading = [f"{start.name}, fitted by vigilfuzzy {__version__}.", verdict(statistics)[1], *story, *figures]
    remarks = {
        name: _was(start.variables[name]) for name in start.inputs if start.variables[name] != fitted.variables[name]
    }
    return rules_text(fitted, heading, remarks)


def _was(variable: Variable) -> str:
    return "Before the fit: " + ", ".join(f"{term.name} {term_text(term)}" for term in variable.terms) + "."


def _figures(statistics: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "scored by": words,
            "mean error": _figure(statistics, f"error_{scorer}", 2),
            "r": _figure(statistics, f"r_{scorer}", 2),
            "levels that agree (%)": _figure(statistics, f"levels_pct_{scorer}", 0),
        }
        for scorer, words in SCORERS.items()
    ]
    return pd.DataFrame(rows)


def _figure(statistics: pd.DataFrame, name: str, decimals: int) -> str:
    if name not in statistics.index:
        return MISSING
    value, low, high = (number(statistics[column][name], decimals) for column in ("value", "low", "high"))
    return value if low == MISSING else f"{value} ({low} to {high})"

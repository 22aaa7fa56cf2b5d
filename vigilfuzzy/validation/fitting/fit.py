"""The entry to fitting."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.display.progress import tracked
from vigilfuzzy.errors import check_whole
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.fuzzy.loading import load_rules, parse_rules
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.validation.fitting import words
from vigilfuzzy.validation.fitting.agreement import agreement
from vigilfuzzy.validation.fitting.cases import Cases, Windows, select
from vigilfuzzy.validation.fitting.outcome import RuleFit
from vigilfuzzy.validation.fitting.search import fitted

_GROUPS = 5


def fit_rules(
    table: Windows,
    truth: str = "accuracy_pct",
    rules: PathLike | RuleBase = "graded",
    by: str = "participant",
    *,
    scale: Sequence[float] | None = None,
    seed: int = 0,
    progress: bool = False,
) -> RuleFit:
    """Move the terms of the rules' inputs so that the score follows a truth, and test that on people left out.

    Parameters
    ----------
    table : DataFrame, Validation or path
        A row for each window, with the rules' inputs, the truth and the person. A path may be that of a table, or
        of a validation saved as .json. Rows whose `status` is an unscored one are never used.
    truth : str
        The column to follow.
    rules : str, path or RuleBase
        The rules to start from. Their tables, levels and ranges stay, and so do the terms' names and order.
    by : str
        The column that names the person. All of a person's rows are left out together.
    scale : (float, float), optional
        The truth's worst and best value, which stand for the lowest and the highest score. By default
        `accuracy_pct` goes by its bands, and for another truth the summary says what was taken.
    seed : int
        Decides who is left out with whom. The fitted terms do not depend on it.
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
    groups = _dealt(cases.people, seed)
    n_groups = int(groups.max()) + 1
    # The last fit leaves out a group that nobody is in.
    rounds = tracked(range(n_groups + 1), n_groups + 1, "Fitting", shown=progress)
    *partial, whole = [fitted(start, cases.only(groups != group)) for group in rounds]
    left_out = _left_out(cases, groups, start, partial).set_index(selection.index)
    statistics = agreement(left_out, start)
    notes = words.account(selection, start, n_groups, seed) + words.cautions(selection, start, left_out, statistics)
    name = f"{start.name}-fitted"
    final = parse_rules(words.commented(notes, statistics, start, whole), name, name)
    return RuleFit(final, start, left_out, statistics, tuple(notes))


def _dealt(people: Indices, seed: int) -> Indices:
    """Return each row's group, after dealing the people out like cards."""
    numbers, places = np.unique(people, return_inverse=True)
    return (np.random.default_rng(seed).permutation(len(numbers)) % _GROUPS)[places]


def _left_out(cases: Cases, groups: Indices, start: RuleBase, fits: Sequence[RuleBase]) -> pd.DataFrame:
    scores, medians = np.empty((2, len(groups)))
    for group, rules in enumerate(fits):
        own = groups == group
        scores[own], medians[own] = _scores(rules, cases.only(own)), np.median(cases.wanted[~own])
    given = {"start": _scores(start, cases), "fitted": scores, "median": medians}
    return pd.DataFrame({"person": cases.people, "wanted": cases.wanted, **given})


def _scores(rules: RuleBase, cases: Cases) -> Floats:
    return rules.evaluate(cases.inputs)[rules.output].to_numpy(dtype=float)

"""Find the terms that follow the truth best, without straying further from the start than the data warrants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.fuzzy.inference import infer
from vigilfuzzy.fuzzy.model import Table, Variable
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.validation.fitting.axis import Axis
from vigilfuzzy.validation.fitting.cases import Cases

# How far a change is expected to lie from 0 before any data is seen: a stretch grows or shrinks by about 40 %.
_PRIOR_SD = 0.35
# One person's windows are alike. With this correlation between them, nobody counts for more than ten.
_LIKENESS = 0.1
# As a share of the score's range, an error that is not worth lessening. Else a few rows could be fitted perfectly.
_GOOD_ENOUGH = 0.05
# A few rows can all be off in the same way. Data worth this many rows counts half, and less counts less still.
_HALF_TRUSTED_ROWS = 20
_CHANCE = 0.05
_STEPS = (0.8, 0.4, 0.2, 0.1, 0.05)
_MOST_SWEEPS = 2
# A gain in the logarithm of the posterior that is too small to move a point for.
_LEAST_GAIN = 0.02


def fitted(rules: RuleBase, cases: Cases) -> RuleBase:
    """Return the rules with the terms of their inputs moved. The result's `text` is still that of the start."""
    if not _shows_a_link(rules, cases):
        return rules
    search = _Search.of(rules, cases)
    best = search.start()
    # The published rules are a staircase, which has no slope to follow. So this is a compass search.
    for step in _STEPS:
        for _ in range(_MOST_SWEEPS):
            before, best = best, search.swept(best, step)
            if best is before:
                break
    return replace(rules, tables=best.tables)


def _shows_a_link(rules: RuleBase, cases: Cases) -> bool:
    """Tell whether the truth goes with the score or an input. If not, a fit would only flatten the score."""
    columns = [infer(rules.tables, rules.operators, cases.inputs)[rules.output], *cases.inputs.values()]
    for column in columns:
        values, wanted = column[~np.isnan(column)], cases.wanted[~np.isnan(column)]
        varies = len(values) > 3 and values.min() < values.max() and wanted.min() < wanted.max()
        if varies and stats.spearmanr(values, wanted).pvalue < _CHANCE / len(columns):
            return True
    return False


@dataclass(frozen=True, eq=False)
class _Trial:
    """The changes to each input, and what comes of them. The cost is minus the logarithm of the posterior."""

    changes: Mapping[str, Floats]
    tables: tuple[Table, ...]
    values: Mapping[str, Floats]
    cost: float


@dataclass(frozen=True, eq=False)
class _Search:
    rules: RuleBase
    cases: Cases
    axes: Mapping[str, Axis]
    weights: Floats
    span: float

    @classmethod
    def of(cls, rules: RuleBase, cases: Cases) -> "_Search":
        axes = {name: Axis(rules.variables[name]) for name in rules.inputs}
        rows_of_person = np.bincount(cases.people)[cases.people]
        score = rules.variables[rules.output]
        weights = 1 / (1 + _LIKENESS * (rows_of_person - 1))
        trust = weights.sum() / (weights.sum() + _HALF_TRUSTED_ROWS)
        return cls(rules, cases, axes, trust * weights, score.high - score.low)

    def start(self) -> _Trial:
        changes = {name: np.zeros(len(axis.limits)) for name, axis in self.axes.items()}
        values = self.cases.inputs | infer(self.rules.tables, self.rules.operators, self.cases.inputs, rough=True)
        return _Trial(changes, self.rules.tables, values, self._cost(changes, values))

    def swept(self, best: _Trial, step: float) -> _Trial:
        """Try a step each way in every change, and take those that help.

        The greatest gain goes first, lest another input make up for what is wrong with one.
        """
        places = [(name, place) for name, changes in best.changes.items() for place in range(len(changes))]
        costs = {(*place, way): self._stepped(best, *place, way).cost for place in places for way in (step, -step)}
        helpful = [move for move, cost in costs.items() if cost < best.cost - _LEAST_GAIN]
        for move in sorted(helpful, key=costs.__getitem__):
            while (trial := self._stepped(best, *move)).cost < best.cost - _LEAST_GAIN:
                best = trial
        return best

    def _stepped(self, trial: _Trial, name: str, place: int, step: float) -> _Trial:
        own = trial.changes[name].copy()
        # Rounding lets a step and its opposite come back to exactly 0.
        own[place] = np.clip(round(own[place] + step, 9), *self.axes[name].limits[place])
        if own[place] == trial.changes[name][place]:
            return trial
        changes = {**trial.changes, name: own}
        moved = self.axes[name].moved(own)
        tables = tuple(_with_input(table, moved) for table in trial.tables)
        values = {**trial.values, **infer(_after(name, tables), self.rules.operators, trial.values, rough=True)}
        return _Trial(changes, tables, values, self._cost(changes, values))

    def _cost(self, changes: Mapping[str, Floats], values: Mapping[str, Floats]) -> float:
        # A row that lost its score counts as wholly wrong, so that none is hidden where no rule fires.
        errors = np.nan_to_num((values[self.rules.output] - self.cases.wanted) / self.span, nan=1.0)
        variance = errors**2 @ self.weights / self.weights.sum() + _GOOD_ENOUGH**2
        straying = sum(own @ own for own in changes.values()) / _PRIOR_SD**2
        return float(self.weights.sum() * np.log(variance) + straying) / 2


def _with_input(table: Table, moved: Variable) -> Table:
    return replace(table, inputs=tuple(moved if each.name == moved.name else each for each in table.inputs))


def _after(name: str, tables: Sequence[Table]) -> list[Table]:
    """Return the tables whose values depend on a variable."""
    changed, found = {name}, []
    for table in tables:
        if any(variable.name in changed for variable in table.inputs):
            changed.add(table.output.name)
            found.append(table)
    return found

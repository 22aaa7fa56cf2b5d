"""A loaded rule base: take its inputs from a user's dict or table, score them, and explain a score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.core.names import fold
from vigilfuzzy.core.status import UNSCORED
from vigilfuzzy.display.wording import MISSING, Text, counted, number
from vigilfuzzy.errors import InputError, listing, warn
from vigilfuzzy.fuzzy.inference import grades_of, infer, strength_of
from vigilfuzzy.fuzzy.model import Assumption, Operators, Rule, Table, Variable, clauses, condition_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A score that is exactly on a level's start on paper must not fall short of it by rounding.
_ROUNDING = 1e-9

Measures = Mapping[str, ArrayLike] | pd.DataFrame

METHOD_NAMES = {
    "mom": "mean of maximum",
    "centroid": "centroid",
    "weighted": "weighted average",
    "bisector": "bisector",
    "som": "smallest of maximum",
    "lom": "largest of maximum",
}

# A curve is never quite 0, so every rule on curves fires a little. Less than this would be printed as 0.00.
_FAINT = 0.005


@dataclass(frozen=True, repr=False)
class RuleBase:
    """Rule tables chained by name. Get one from `load_rules`.

    Attributes
    ----------
    name : str
        The name of the file, without its extension.
    output : str
        The table whose value is the score.
    text : str
        The TOML that the rules were read from, or that a .fis was turned into.
    assumed : tuple
        The `name` and the `value` of each input that `evaluate`, `explain` and `plot` can do without.
    """

    name: str = field(compare=False)
    output: str
    level_starts: tuple[tuple[str, float], ...]
    tables: tuple[Table, ...]
    operators: Operators
    text: str = field(compare=False)
    assumed: tuple[Assumption, ...] = ()

    @property
    def levels(self) -> dict[str, float]:
        """Each level's name and the score at which it starts, in rising order."""
        return dict(self.level_starts)

    @property
    def variables(self) -> dict[str, Variable]:
        """Every variable that a table reads or gives, by name."""
        used = (variable for table in self.tables for variable in (*table.inputs, table.output))
        return {variable.name: variable for variable in used}

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The names of the variables that no table gives. The caller supplies them, unless they are `assumed`."""
        given = {table.output.name for table in self.tables}
        return tuple(name for name in self.variables if name not in given)

    def evaluate(self, measures: Measures) -> pd.DataFrame:
        """Score rows of measures.

        Parameters
        ----------
        measures : mapping or DataFrame
            A number or an array for each of `inputs`. Anything else in it is ignored, except `status`.
            An input that is `assumed` may be omitted, which gives a warning. One that is NaN stays missing.

        Returns
        -------
        DataFrame
            A column for each table, and `level`. A value is missing where an input is missing and the
            table has no `when_missing`, where no rule fires, and where `status` is that of an unscored window.
        """
        inputs, assumed = self._inputs_from(measures)
        if assumed:
            warn(self._assumption_note(assumed))
        outputs = infer(self.tables, self.operators, inputs)
        skipped = unscored(measures, len(outputs[self.output]))
        if skipped.any():
            outputs = {name: np.where(skipped, np.nan, values) for name, values in outputs.items()}
        index = measures.index if isinstance(measures, pd.DataFrame) else None
        levels = pd.Series(self._levels_of(outputs[self.output]), index=index, dtype=object)
        return pd.DataFrame({**outputs, "level": levels}, index=index, copy=False)

    def level_of(self, score: float) -> str | None:
        """Return the level of a score, or None for a missing one."""
        level: str | None = self._levels_of(np.array([score]))[0]
        return level

    def explain(self, measures: Measures) -> str:
        """Show, table by table, how one set of measures gets its score."""
        inputs, assumed = self._inputs_from(measures)
        if (n_rows := len(inputs[self.inputs[0]])) != 1:
            raise InputError(f"explain takes one value for each input, but got {n_rows}; pick one row.")
        if unscored(measures, 1)[0]:
            return Text(f"Result: {self.output} is missing, as the row's status says that it could not be scored")
        values = {name: float(row[0]) for name, row in (inputs | infer(self.tables, self.operators, inputs)).items()}
        score = values[self.output]
        verdict = "is missing" if np.isnan(score) else f"= {score_text(score, self, 2)}, level {self.level_of(score)}"
        parts = [_explain_table(table, self.operators, values) for table in self.tables]
        if assumed:
            warn(self._assumption_note(assumed))
            parts.insert(0, f"Assumed, not measured: {listing(each.name for each in assumed)}")
        return Text("\n\n".join([*parts, f"Result: {self.output} {verdict}"]))

    def plot(self, windows: Measures | None = None) -> "Figure":
        """Draw the membership functions of every variable, and the surface of every table.

        Parameters
        ----------
        windows : mapping or DataFrame, optional
            Rows to plot on top of the surfaces, such as a result's `windows`. They are scored by these rules.
        """
        from vigilfuzzy.fuzzy.plots import plot_rules

        if windows is None:
            return plot_rules(self.name, self.tables, self.operators, None)
        scores = self.evaluate(windows)
        inputs, assumed = self._inputs_from(windows)
        # An assumed value is no measurement, so it gets no circle.
        inputs |= {each.name: np.full(len(scores), np.nan) for each in assumed}
        values = inputs | _input_arrays(scores, [each.output.name for each in self.tables])
        shown = f"{counted(len(scores), 'window')}, of which {scores[self.output].count()} got a score"
        title = f"Rules {self.name} on {shown}. Each red circle is a window that has all the inputs of that table."
        return plot_rules(title, self.tables, self.operators, values)

    def to_skfuzzy(self) -> dict[str, Any]:
        """Return a `skfuzzy.control.ControlSystem` for each table, by name, in the order to run them.

        Pass each system's crisp output on to the later ones. scikit-fuzzy samples each range at a
        thousand steps, so it agrees with `evaluate` to about one step; it has no `when_missing`. It also
        lacks `then = "product"` and `aggregate = "stack"`, which are refused.
        """
        from vigilfuzzy.fuzzy.export import control_system

        return {table.output.name: control_system(table, self.operators) for table in self.tables}

    def __repr__(self) -> str:
        return f"<RuleBase {self.name}: {listing(self.inputs)} -> {self.output}>"

    def _inputs_from(self, measures: Measures) -> tuple[dict[str, Floats], list[Assumption]]:
        """Return a column for each input, and the assumptions that stand in for those that were not given."""
        if not hasattr(measures, "keys"):
            raise InputError(f"Give the measures as a dict or a DataFrame with: {listing(self.inputs)}.")
        assumed = [each for each in self.assumed if each.name not in _keys(measures)]
        absent = {each.name for each in assumed}
        inputs = _input_arrays(measures, [name for name in self.inputs if name not in absent])
        for assumption in assumed:
            column = np.full(len(next(iter(inputs.values()))), assumption.value)
            for name in assumption.only_with:
                column[np.isnan(inputs[name])] = np.nan
            inputs[assumption.name] = column
        return inputs, assumed

    def _assumption_note(self, assumed: Sequence[Assumption]) -> str:
        values = listing(f"{each.name} = {each.value:g}" for each in assumed)
        return (
            f"The rules '{self.name}' use inputs that were not given, so the score assumes {values}. The score is "
            f"wrong if that assumption does not hold. Add {listing(each.name for each in assumed)} to the measures."
        )

    def _levels_of(self, scores: Floats) -> NDArray[np.object_]:
        reached = sum(scores >= start - _ROUNDING for start in self.levels.values())
        names: NDArray[np.object_] = np.array([None, *self.levels], dtype=object)[reached]
        return names


def score_text(score: float, rules: RuleBase, decimals: int = 1) -> str:
    """Round a score for people. It gets further decimals if rounding would move it into another level."""
    while rules.level_of(round(score, decimals)) != rules.level_of(score):
        decimals += 1
    return number(score, decimals)


def limits_text(low: float, high: float, rules: RuleBase) -> str:
    """Write the confidence limits of a score."""
    return MISSING if np.isnan(low) else f"{score_text(low, rules)} to {score_text(high, rules)}"


# The inputs


def _input_arrays(measures: Measures, names: Sequence[str]) -> dict[str, Floats]:
    """Return the named columns as numbers of one length."""
    keys = _keys(measures)
    if absent := [name for name in names if name not in keys]:
        raise InputError(f"The rules need {listing(absent)}; add what is missing. Found: {listing(keys)}.")
    columns = [as_numbers(name, measures[keys[name]]) for name in names]
    lengths = {len(column) for column in columns}
    if len(lengths - {1}) > 1:
        raise InputError(f"The inputs differ in length ({listing(sorted(lengths))}); give one value per row.")
    return dict(zip(names, np.broadcast_arrays(*columns), strict=True))


def unscored(measures: Measures, n_rows: int) -> Bools:
    """Mark the rows whose status says that they were not measured, so that what they lack is no finding."""
    column = _keys(measures).get("status")
    if column is None:
        return np.zeros(n_rows, dtype=bool)
    codes, statuses = pd.factorize(np.asarray(measures[column], dtype=object).ravel(), use_na_sentinel=False)
    if len(codes) not in (1, n_rows):
        raise InputError(f"status has {len(codes)} values for {n_rows} rows; give one value per row.")
    is_unscored = np.array([fold(status).replace(" ", "_") in UNSCORED for status in statuses], dtype=bool)
    return np.broadcast_to(is_unscored[codes], n_rows)


def as_numbers(name: str, values: Any) -> Floats:
    """Return a number or a column as an array, with NaN for what is missing."""
    try:
        plain = values.to_numpy(dtype=float, na_value=np.nan) if isinstance(values, pd.Series) else values
        column = np.atleast_1d(np.asarray(plain, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, with NaN for a missing one ({error}).") from error
    if column.ndim != 1:
        raise InputError(f"{name} has the shape {column.shape}; give a number or one column of numbers.")
    return column


def _keys(measures: Measures) -> dict[str, str]:
    return {fold(key): key for key in measures.keys()}  # noqa: SIM118 - a Series iterates over its values


# The explanation


def _explain_table(table: Table, operators: Operators, values: Mapping[str, float]) -> str:
    """Describe a table's inputs, the rules that fired and the result, given every variable's value."""
    name, given = table.output.name, [values[variable.name] for variable in table.inputs]
    if not np.isnan(given).any():
        working = _fired_rules(table, operators, given) or ["no rule fired"]
    elif table.when_missing is None:
        working = ["an input is missing, so no rule fired"]
    else:
        working = [f"an input is missing, so {name} is {table.output.terms[table.when_missing].name}"]
    method = METHOD_NAMES[operators.defuzzification]
    result = f"{name} is missing" if np.isnan(values[name]) else f"{name} = {values[name]:.2f} ({method})"
    return "\n  ".join([f"Table {name}", *map(_describe_input, table.inputs, given), *working, result])


def _describe_input(variable: Variable, value: float) -> str:
    if np.isnan(value):
        return f"{variable.name} is missing"
    used = min(max(value, variable.low), variable.high)
    clipped = f" (clipped to {used:g})" if abs(used - value) > 1e-9 else ""
    grades = np.ravel(variable.memberships(np.array([value])))
    least = 0 if variable.is_straight else _FAINT * grades.max()
    memberships = [
        f"{term.name} {grade:.2f}" for term, grade in zip(variable.terms, grades, strict=True) if grade > least
    ]
    return f"{variable.name} = {value:.5g}{clipped}: {', '.join(memberships) or 'in no term'}"


def _fired_rules(table: Table, operators: Operators, given: list[float]) -> list[str]:
    grades = grades_of(table, [np.array([value]) for value in given])
    strengths = np.ravel([strength_of(rule, operators, grades) for rule in table.rules])
    least = 0 if all(variable.is_straight for variable in table.inputs) else _FAINT * strengths.max()
    return [
        f"rule fired at {strengths[place]:.2f}: {_describe_rule(table, table.rules[place])}"
        for place in np.argsort(-strengths, kind="stable")
        if strengths[place] > least
    ]


def _describe_rule(table: Table, rule: Rule) -> str:
    if table.is_grid:
        cell = zip(table.inputs, clauses(rule.condition), strict=True)
        condition = " and ".join(variable.terms[clause.term].name for variable, clause in cell)
    else:
        condition = condition_text(rule.condition, table)
    weight = f" (weight {rule.weight:g})" if rule.weight != 1 else ""
    return f"{condition} -> {table.output.terms[rule.outcome].name}{weight}"

"""Run Mamdani inference on arrays, and find the share of the inputs for which no rule fires."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.fuzzy.defuzzify import DEFUZZIFIERS, AggregatedOutput
from vigilfuzzy.fuzzy.model import Condition, Is, Not, Operators, Rule, Table

_Operator = Callable[[Floats, Floats], Floats]
_Grades = Mapping[str, Sequence[Floats]]

# Rows are worked through in blocks whose intermediate arrays stay in the processor's cache.
_BLOCK_ROWS = 8192
# Curves, and aggregated outputs that keep each rule apart, have hundreds of knots for each row.
_FEW_ROWS = 128


CONJUNCTIONS: dict[str, _Operator] = {"min": np.minimum, "product": np.multiply}
IMPLICATIONS = ("min", "product")

# This many random inputs find a gap in the rules that covers 0.2% of the ranges.
_RANDOM_POINTS = 2000


def _bounded_sum(first: Floats, second: Floats) -> Floats:
    return np.minimum(first + second, 1.0)


def _probabilistic_or(first: Floats, second: Floats) -> Floats:
    return np.minimum(first + second - first * second, 1.0)


DISJUNCTIONS: dict[str, _Operator] = {"max": np.maximum, "probor": _probabilistic_or}
AGGREGATIONS: dict[str, _Operator] = {"max": np.maximum, "sum": _bounded_sum, "stack": np.add}


def infer(
    tables: Sequence[Table], operators: Operators, inputs: Mapping[str, Floats], *, rough: bool = False
) -> dict[str, Floats]:
    """Run the tables in order on inputs of one length. Each hands its crisp value to the later ones.

    With `rough`, each aggregated output is sampled at a few points only.
    """
    n_rows = len(next(iter(inputs.values())))
    outputs = {table.output.name: np.empty(n_rows) for table in tables}
    values = {**inputs, **outputs}
    many_knots = _keeps_rules_apart(operators) or not all(table.output.is_straight for table in tables)
    size = _FEW_ROWS if many_knots and not rough else _BLOCK_ROWS
    for start in range(0, n_rows, size):
        block = slice(start, start + size)
        for table in tables:
            columns = [values[variable.name][block] for variable in table.inputs]
            outputs[table.output.name][block] = _apply(table, operators, columns, rough)
    return outputs


def grades_of(table: Table, columns: Sequence[Floats]) -> _Grades:
    """Return the memberships of every term of a table's inputs, given a column of values for each."""
    return {each.name: each.memberships(column) for each, column in zip(table.inputs, columns, strict=True)}


def strength_of(rule: Rule, operators: Operators, grades: _Grades) -> Floats:
    """Return how strongly a rule fires."""
    truth = _truth(rule.condition, operators, grades)
    return truth if rule.weight == 1 else rule.weight * truth


def _truth(condition: Condition, operators: Operators, grades: _Grades) -> Floats:
    if isinstance(condition, Is):
        return grades[condition.variable][condition.term]
    if isinstance(condition, Not):
        return 1 - _truth(condition.part, operators, grades)
    join = CONJUNCTIONS[operators.conjunction] if condition.word == "and" else DISJUNCTIONS[operators.disjunction]
    return reduce(join, [_truth(part, operators, grades) for part in condition.parts])


def _keeps_rules_apart(operators: Operators) -> bool:
    """Tell whether rules that give one term cannot be pooled: two low cuts, stacked, are not one high cut."""
    is_cut = operators.implication == "min" and operators.defuzzification != "weighted"
    return is_cut and operators.aggregation == "stack"


def _apply(table: Table, operators: Operators, columns: Sequence[Floats], rough: bool) -> Floats:
    grades, pool = grades_of(table, columns), AGGREGATIONS[operators.aggregation]
    apart, terms = _keeps_rules_apart(operators), table.output.terms
    strengths = np.zeros((len(terms) + apart * len(table.rules), len(columns[0])))
    for number, rule in enumerate(table.rules):
        place = len(terms) + number if apart else rule.outcome
        strengths[place] = pool(strengths[place], strength_of(rule, operators, grades))
    missing = np.flatnonzero(reduce(np.logical_or, map(np.isnan, columns)))
    strengths[:, missing] = 0.0
    if table.when_missing is not None:
        strengths[table.when_missing, missing] = 1.0
    if apart:
        terms += tuple(terms[rule.outcome] for rule in table.rules)
    scaled, stacked = operators.implication == "product", operators.aggregation == "stack"
    return DEFUZZIFIERS[operators.defuzzification](
        AggregatedOutput(table.output, terms, strengths, scaled, stacked, rough)
    )


def scattered_inputs(table: Table) -> dict[str, Floats]:
    """Return the same random points each time, spread evenly over the ranges of a table's inputs."""
    rng = np.random.default_rng(0)
    return {variable.name: rng.uniform(variable.low, variable.high, _RANDOM_POINTS) for variable in table.inputs}


def dead_pct(table: Table, operators: Operators) -> float:
    """Return the share of the inputs' ranges in which no rule fires."""
    values = infer([table], operators, scattered_inputs(table))[table.output.name]
    return float(100 * np.isnan(values).mean())

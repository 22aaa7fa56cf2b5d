"""Put the working of one table into words."""

from collections.abc import Mapping

import numpy as np

from vigilfuzzy.fuzzy.inference import grades_of, strength_of
from vigilfuzzy.fuzzy.model import Operators, Rule, Table, Variable, clauses
from vigilfuzzy.fuzzy.sentences import condition_text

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


def explain_table(table: Table, operators: Operators, values: Mapping[str, float]) -> str:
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
    held = [f"{term.name} {grade:.2f}" for term, grade in zip(variable.terms, grades, strict=True) if grade > least]
    return f"{variable.name} = {value:.5g}{clipped}: {', '.join(held) or 'in no term'}"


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

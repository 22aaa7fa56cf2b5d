"""Mamdani inference on arrays."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.fuzzy.defuzzify import DEFUZZIFIERS
from vigilfuzzy.fuzzy.model import Operators, Table

Operator = Callable[[Floats, Floats], Floats]

# Rows are worked through in blocks whose intermediate arrays stay in the processor's cache.
_BLOCK_ROWS = 8192


def _bounded_sum(first: Floats, second: Floats) -> Floats:
    return np.minimum(first + second, 1.0)


CONJUNCTIONS: dict[str, Operator] = {"min": np.minimum, "product": np.multiply}
AGGREGATIONS: dict[str, Operator] = {"max": np.maximum, "sum": _bounded_sum}


def infer(tables: Sequence[Table], operators: Operators, inputs: Mapping[str, Floats]) -> dict[str, Floats]:
    """Run the tables in order on inputs of one length. Each hands its crisp value to the later ones."""
    n_rows = len(next(iter(inputs.values())))
    outputs = {table.output.name: np.empty(n_rows) for table in tables}
    values = {**inputs, **outputs}
    for start in range(0, n_rows, _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        for table in tables:
            rows, columns = values[table.rows.name][block], values[table.columns.name][block]
            outputs[table.output.name][block] = _apply(table, operators, rows, columns)
    return outputs


def _apply(table: Table, operators: Operators, rows: Floats, columns: Floats) -> Floats:
    join, pool = CONJUNCTIONS[operators.conjunction], AGGREGATIONS[operators.aggregation]
    row_grades, column_grades = table.rows.memberships(rows), table.columns.memberships(columns)
    strengths = np.zeros((len(table.output.terms), len(rows)))
    for row, column, outcome in table.rules():
        strengths[outcome] = pool(strengths[outcome], join(row_grades[row], column_grades[column]))
    missing = np.flatnonzero(np.isnan(rows) | np.isnan(columns))
    strengths[:, missing] = 0.0
    if table.when_missing is not None:
        strengths[table.when_missing, missing] = 1.0
    return DEFUZZIFIERS[operators.defuzzification](table.output, strengths)

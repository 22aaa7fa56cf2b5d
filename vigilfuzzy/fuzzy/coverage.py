"""Find how much of a table's inputs its rules leave without a value."""

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.fuzzy.inference import infer
from vigilfuzzy.fuzzy.model import Operators, Table

_POINTS = 2000


def scattered_inputs(table: Table) -> dict[str, Floats]:
    """Return the same random points each time, spread evenly over the ranges of a table's inputs."""
    rng = np.random.default_rng(0)
    return {variable.name: rng.uniform(variable.low, variable.high, _POINTS) for variable in table.inputs}


def dead_pct(table: Table, operators: Operators) -> float:
    """Return the share of the inputs' ranges in which no rule fires."""
    values = infer([table], operators, scattered_inputs(table))[table.output.name]
    return float(100 * np.isnan(values).mean())

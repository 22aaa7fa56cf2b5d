"""Score a file of measures that were made elsewhere. This needs no MNE."""

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.status import SCORED, Status
from vigilfuzzy.display.sections import aligned
from vigilfuzzy.display.wording import number
from vigilfuzzy.errors import FileError, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import key, read_table
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.rulebase import RuleBase

_OTHER_UNIT = 200


def score_measures(path: PathLike, rules: RuleBase) -> pd.DataFrame:
    """Return the file's columns and then the rules'. A column that these would replace is kept as `given_NAME`."""
    table = read_table(path, rules.inputs)
    names = {table.require(name): name for name in rules.inputs}
    if not table.rows:
        raise FileError(f"{path} has a header but no rows; add the measures.")
    measures = {name: table.numbers(column) for column, name in names.items()}
    for name, values in measures.items():
        _check_size(path, rules.variables[name], values)
    scores = rules.evaluate(measures)
    if status := table.find("status"):
        # In a window table, a noisy window's missing peaks must not be scored as absent components.
        unscored = [key(cell) in set(Status) - set(SCORED) for cell in table.texts(status)]
        scores.loc[unscored] = np.nan
        scores.loc[unscored, "level"] = None
    given = table.frame().rename(columns=names).assign(**measures)
    return given.rename(columns=lambda name: f"given_{key(name)}" if key(name) in scores else name).join(scores)


def _check_size(path: PathLike, variable: Variable, values: Floats) -> None:
    """Point out a column in other units, which clipping would turn into a plausible score."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)]) / max(abs(variable.low), abs(variable.high))
    if sizes.size and (sizes.max() < 1 / _OTHER_UNIT or sizes.min() > _OTHER_UNIT):
        warn(f"{path}: {variable.name} is far from its range of {variable.low:g} to {variable.high:g}; check its unit.")


def brief_scores(table: pd.DataFrame, rules: RuleBase) -> str:
    """Return the scored table for a terminal: its first column if that names the rows, and the rules' values."""
    names = [name for name in table.columns[:1] if name not in rules.inputs]
    values = table[[each.output.name for each in rules.tables]].map(lambda value: number(value, 2))
    rows = table[names] if names else pd.DataFrame({"row": table.index + 1})
    return aligned(rows.join(values).assign(level=[level or "-" for level in table["level"]]))

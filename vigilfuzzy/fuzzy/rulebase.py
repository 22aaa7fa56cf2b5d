"""A loaded rule file and what can be done with it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.display.wording import Text, counted
from vigilfuzzy.errors import InputError, listing
from vigilfuzzy.fuzzy.explain import explain_table
from vigilfuzzy.fuzzy.inference import infer
from vigilfuzzy.fuzzy.measures import Measures, input_arrays, unscored
from vigilfuzzy.fuzzy.model import Operators, Table, Variable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A score that is exactly on a level's start on paper must not fall short of it by rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False)
class RuleBase:
    """Rule tables chained by name. Get one from `load_rules`.

    Attributes
    ----------
    name : str
        The name of the file, without its ending.
    output : str
        The table whose value is the score.
    text : str
        The TOML that the rules were read from, or that a .fis was turned into.
    """

    name: str = field(compare=False)
    output: str
    level_starts: tuple[tuple[str, float], ...]
    tables: tuple[Table, ...]
    operators: Operators
    text: str = field(compare=False)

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
        """The names of the variables that no table gives, and that the caller must supply."""
        given = {table.output.name for table in self.tables}
        return tuple(name for name in self.variables if name not in given)

    def evaluate(self, measures: Measures) -> pd.DataFrame:
        """Score rows of measures.

        Parameters
        ----------
        measures : mapping or DataFrame
            A number or an array for each of `inputs`. Anything else in it is ignored, but for `status`.

        Returns
        -------
        DataFrame
            A column for each table, and `level`. A value is missing where an input is missing and the
            table has no `when_missing`, where no rule fires, and where `status` is that of an unscored window.
        """
        outputs = infer(self.tables, self.operators, input_arrays(measures, self.inputs))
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
        inputs = input_arrays(measures, self.inputs)
        if (n_rows := len(inputs[self.inputs[0]])) != 1:
            raise InputError(f"explain takes one value for each input, but got {n_rows}; pick one row.")
        if unscored(measures, 1)[0]:
            return Text(f"Result: {self.output} is missing, as the row's status says that it could not be scored")
        values = {name: float(row[0]) for name, row in (inputs | infer(self.tables, self.operators, inputs)).items()}
        score = values[self.output]
        verdict = "is missing" if np.isnan(score) else f"= {score:.2f}, level {self.level_of(score)}"
        parts = [explain_table(table, self.operators, values) for table in self.tables]
        return Text("\n\n".join([*parts, f"Result: {self.output} {verdict}"]))

    def plot(self, windows: Measures | None = None) -> "Figure":
        """Draw the terms of every variable, and the surface of every table.

        Parameters
        ----------
        windows : mapping or DataFrame, optional
            Rows to lay over the surfaces, such as a result's `windows`. They are scored by these rules.
        """
        from vigilfuzzy.fuzzy.plots.figure import plot_rules

        if windows is None:
            return plot_rules(self.name, self.tables, self.operators, None)
        scores = self.evaluate(windows)
        values = input_arrays(windows, self.inputs) | input_arrays(scores, [each.output.name for each in self.tables])
        shown = f"{scores[self.output].count()} scored of {counted(len(scores), 'window')}"
        title = f"{self.name}, with {shown} as red rings. Those that lack a table's input are not on its surface."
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

    def _levels_of(self, scores: Floats) -> NDArray[np.object_]:
        reached = sum(scores >= start - _ROUNDING for start in self.levels.values())
        names: NDArray[np.object_] = np.array([None, *self.levels], dtype=object)[reached]
        return names

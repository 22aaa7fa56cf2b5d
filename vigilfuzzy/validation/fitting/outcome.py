"""The result of a fit."""

from dataclasses import dataclass

import pandas as pd

from vigilfuzzy.display.sections import Section, as_html, as_text
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import ending_of, write_text
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.validation.fitting.agreement import verdict
from vigilfuzzy.validation.fitting.words import sections


@dataclass(frozen=True, eq=False, repr=False)
class RuleFit:
    """Fitted rules, and how they did on people who were left out. Get one from `fit_rules`.

    Attributes
    ----------
    rules, start : RuleBase
        The rules as fitted to everyone, and as they were.
    left_out : DataFrame
        For each row that was used, under the table's index: a number for its `person`, the score that its truth
        calls for (`wanted`), and what it got from the `start`, from rules `fitted` without its person, and from
        the `median` of the people that those were fitted to.
    statistics : DataFrame
        Of those rows, by name: `value`, `n`, the 95 % interval `low` to `high`, and a `note` where one is missing.
    notes : tuple of str
        What was fitted to what, and any cautions.
    """

    rules: RuleBase
    start: RuleBase
    left_out: pd.DataFrame
    statistics: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def is_better(self) -> bool:
        """Whether, beyond chance, the fit errs less than both the starting rules and always answering the median."""
        return verdict(self.statistics)[0]

    def summary(self) -> str:
        """Return the verdict, the agreement on people left out beside the starting rules', and what moved."""
        return as_text(self._sections())

    def save(self, path: PathLike) -> None:
        """Write the fitted rules to a .toml file, whose comments say what they were fitted to."""
        ending_of(path, (".toml",))
        write_text(path, self.rules.text)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(self._sections())

    def _sections(self) -> list[Section]:
        return sections(list(self.notes), self.statistics, self.start, self.rules)

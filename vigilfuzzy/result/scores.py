"""What a result holds. Its words, its plot and its stored form are each made from this alone."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from vigilfuzzy.core.channels import Channels
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.result.calibration.calibration import Calibration
from vigilfuzzy.result.origin import Origin


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """The data of a `VigilanceResult`, which describes each field."""

    windows: pd.DataFrame
    blinks: pd.DataFrame
    erps: pd.DataFrame
    channels: Channels
    settings: Settings
    rules: RuleBase
    origin: Origin
    pooled: "pd.Series[Any] | None" = None
    calibration: Calibration | None = None

    @property
    def vigilance(self) -> float:
        """The mean score of the scored windows, or NaN if there are none."""
        return float(self.windows["vigilance"].mean())

    @property
    def level(self) -> str | None:
        """The level of `vigilance`, or None if there is no score."""
        return self.rules.level_of(self.vigilance)

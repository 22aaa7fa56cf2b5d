"""Judge a fit by the people that it did not see."""

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.display.wording import number
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.validation import statistics as st
from vigilfuzzy.validation.comparison import as_table

SCORERS = {"start": "starting rules", "fitted": "fitted rules", "median": "always the others' median"}

# Less than this share of the starting rules' error is no gain that anyone would notice, however certain.
_LEAST_GAIN = 0.02


def agreement(left_out: pd.DataFrame, rules: RuleBase) -> pd.DataFrame:
    """Return the statistics of the rows that both the starting and the fitted rules score."""
    rows = left_out.dropna()
    wanted, people = rows["wanted"].to_numpy(), rows["person"]
    found = {}
    for scorer, words in SCORERS.items():
        scores = rows[scorer].to_numpy()
        levels = _level_numbers(scores, rules), _level_numbers(wanted, rules)
        found[f"error_{scorer}"] = st.estimate(f"Mean error, {words}", st.MEAN_ERROR, scores, wanted, people)
        found[f"levels_pct_{scorer}"] = st.estimate(f"Levels that agree (%), {words}", st.AGREEMENT, *levels, people)
        if scorer != "median":
            found[f"r_{scorer}"] = st.estimate(f"r with the truth, {words}", st.CORRELATION, scores, wanted, people)
    for other in ("start", "median"):
        errors = (rows["fitted"] - wanted).abs(), (rows[other] - wanted).abs()
        found[f"gain_over_{other}"] = st.estimate(f"Error saved over {SCORERS[other]}", st.MEAN_CHANGE, *errors, people)
    return as_table(found)


def _level_numbers(scores: Floats, rules: RuleBase) -> Floats:
    places = {name: place for place, name in enumerate(rules.levels)}
    return np.array([places.get(rules.level_of(score) or "", np.nan) for score in scores], dtype=float)


def verdict(statistics: pd.DataFrame) -> tuple[bool, str]:
    """Return whether the fit is better than the start, and a sentence that says so."""
    values, lows = statistics["value"].to_dict(), statistics["low"].to_dict()
    keep = "Keep the starting rules."
    if not values["gain_over_start"] > _LEAST_GAIN * values["error_start"]:
        return False, f"The fit is no better than the starting rules on people left out. {keep}"
    if np.isnan(lows["gain_over_start"]):
        return False, f"The fit is not shown to be better: that takes {st.FEWEST_PEOPLE} people or more. {keep}"
    if lows["gain_over_start"] <= 0:
        return False, f"The fit is no better than the starting rules on people left out, beyond chance. {keep}"
    if lows["gain_over_median"] <= 0:
        return False, (
            "The fit is no better, beyond chance, than always answering the median. It moves the scores towards the "
            f"truth's average, but is not shown to follow the truth. {keep}"
        )
    errors = f"{number(values['error_start'], 2)} to {number(values['error_fitted'], 2)}"
    return True, f"The fit is better than the starting rules on people left out: the mean error falls from {errors}."

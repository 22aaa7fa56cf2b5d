"""Compare the blocks of one recording."""

import numpy as np
import pandas as pd
from scipy import special

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.display.wording import MISSING, number
from vigilfuzzy.result.doubts import measurement_reach, overlap, within_scale
from vigilfuzzy.result.scores import Scores

METHOD = (
    "A block's interval is the wider of that from its windows' own intervals and that from their spread. It speaks "
    "of this recording alone."
)

_FEWEST_FOR_SPREAD = 3


def block_table(result: Scores) -> pd.DataFrame:
    """Return a row of text for each block, with its difference from the first. It is empty without blocks."""
    if "block" not in result.windows:
        return pd.DataFrame()
    groups = {str(name): windows for name, windows in result.windows.groupby("block", sort=False)}
    first_name, first = next(iter(groups.items()))
    first_below, first_above = _reach(result, first)
    rows = []
    for name, windows in groups.items():
        score, (below, above) = float(windows["vigilance"].mean()), _reach(result, windows)
        change = score - float(first["vigilance"].mean())
        limits = change - np.hypot(below, first_above), change + np.hypot(above, first_below)
        rows.append(
            {
                "block": name,
                "scored": f"{windows['vigilance'].count()}/{len(windows)}",
                "score": number(score),
                "95 %": _span(score - below, score + above),
                "level": result.rules.level_of(score) or MISSING,
                f"minus {first_name}": "" if name == first_name else _change(change, *limits),
            }
        )
    return pd.DataFrame(rows).iloc[:, : None if len(rows) > 1 else -1]


def _reach(result: Scores, windows: pd.DataFrame) -> Floats:
    scores = windows["vigilance"].dropna().to_numpy()
    count, from_spread = len(scores) / overlap(result), np.nan
    if count >= _FEWEST_FOR_SPREAD:
        from_spread = special.stdtrit(count - 1, 0.975) * scores.std(ddof=1) / np.sqrt(count)
    score = float(windows["vigilance"].mean())
    low, high = within_scale(result, score, *np.fmax(measurement_reach(result, windows), from_spread))
    return np.array([score - low, high - score])


def _span(low: float, high: float) -> str:
    return MISSING if np.isnan(low) else f"{low:z.1f} to {high:z.1f}"


def _change(change: float, low: float, high: float) -> str:
    if np.isnan(change):
        return MISSING
    return f"{change:+z.1f}" + ("" if np.isnan(low) else f" ({_span(low, high)})")

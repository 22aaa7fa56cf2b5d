"""Set the personal rules beside the published ones, on simulated people who differ."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from vigilfuzzy.display.sections import Block
from vigilfuzzy.display.wording import number
from vigilfuzzy.pipeline.estimate import estimate_source
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.simulate import draw_traits, simulate_recording

PEOPLE = 12
RULES = ("samima2018", "personal")

# Six alert minutes, a decline over six, and two with no response at all.
_COURSE = (9.5, 9.5, 9.5, 9.5, 6.3, 3.2, 0, 0)
_WINDOW_S = 120
_ALERT, _LAPSED = 9.0, 2.0


def score_people(people: Iterable[int]) -> pd.DataFrame:
    """Return a row for each person, rule base and window, with the true vigilance."""
    tables = []
    for person in people:
        raw = simulate_recording(_WINDOW_S * (len(_COURSE) - 1), vigilance=_COURSE, seed=person, person=person)
        truth = raw.trials.groupby(raw.trials["onset_s"] // _WINDOW_S)["true_vigilance"].mean().to_numpy()
        for rules in RULES:
            windows = estimate_source(raw, Options.of({"rules": rules, "window_s": _WINDOW_S})).windows
            table = windows[["start_s", "vigilance", "status"]].assign(true_vigilance=truth, rules=rules)
            tables.append(table.assign(person=person, p300_uv=draw_traits(person).p300_uv))
    return pd.concat(tables, ignore_index=True)


def people_blocks(table: pd.DataFrame) -> list[Block]:
    """Put the comparison into words and a table."""
    columns = {str(rules): _figures(windows) for rules, windows in table.groupby("rules", sort=False)}
    return [
        f"Simulated: {table['person'].nunique()} people with P300s of 2 to 20 µV, each with their own scalp pattern, "
        "sign, marker delay and sensory response. All start alert and end in a lapse. It proves nothing about people.",
        pd.DataFrame(columns).reset_index(names=""),
    ]


def _figures(windows: pd.DataFrame) -> dict[str, str]:
    scores, truth, people = windows["vigilance"], windows["true_vigilance"], windows["person"]
    alert, lapsed = scores[truth >= _ALERT], scores[truth <= _LAPSED]
    has_r = scores.count() > 2 and scores.std() > 0
    return {
        "People with a score": f"{people[scores.notna()].nunique()}/{people.nunique()}",
        "Windows scored": f"{scores.count()}/{len(scores)}",
        "Alert windows at 5 or more": f"{(alert >= 5).sum()}/{len(alert)}",
        "Alert windows under 5": f"{(alert < 5).sum()}/{len(alert)}",
        "Lapsed windows under 5": f"{(lapsed < 5).sum()}/{len(lapsed)}",
        "r with the truth": number(scores.corr(truth) if has_r else np.nan, 2),
    }

"""Draw the scores of many recordings at once."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from vigilfuzzy.display.drawing import BLUE, GREY, tidy


def draw_courses(axes: Axes, tables: Sequence[pd.DataFrame]) -> None:
    """Draw each recording's score over time faintly, under the mean of the windows that start together."""
    timed = [table.assign(at_min=(table["start_s"] + table["end_s"]) / 120) for table in tables]
    for number, table in enumerate(timed):
        label = None if number else "recording"
        axes.plot(table["at_min"], table["vigilance"], ".-", color=GREY, alpha=0.35, linewidth=0.8, label=label)
    means = pd.concat(timed).groupby("start_s")[["at_min", "vigilance"]].mean()
    axes.plot(means["at_min"], means["vigilance"], "o-", color=BLUE, linewidth=2, markersize=4, label="mean")
    axes.update_datalim([(0, 0), (0, 10)])
    axes.autoscale_view()
    axes.set(xlabel="Time (min)", ylabel="Vigilance", xlim=(0, max(table["end_s"].max() for table in tables) / 60))
    tidy(axes)

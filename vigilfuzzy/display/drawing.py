"""What all figures share: the palette, and how one is made and tidied."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From the Okabe-Ito palette, which readers with any kind of colour blindness can tell apart.
BLUE, RED, GREEN = "#0072B2", "#D55E00", "#009E73"
COLOURS = (BLUE, RED, GREEN, "#E69F00", "#CC79A7", "#56B4E9")
GREY = "#767676"
_MARKERS = "os^Dv"
# The letters that fit into one row of a legend.
_LEGEND_LETTERS = 66


# What draws a panel, and its caption in a report.
Panel = tuple[Callable[[Axes], None], str]


class _ShownOnce(Figure):
    """A notebook shows a cell's last value, and then each figure that is still open. So showing this one closes it."""

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """Return a figure that `matplotlib.pyplot.show` and notebooks know of."""
    figure = plt.figure(figsize=(width, height), layout="constrained", FigureClass=_ShownOnce)
    if title:
        figure.suptitle(literal(title), wrap=True)
    return figure


def figure_of(panels: Sequence[Panel], title: str, width: float = 12) -> Figure:
    """Draw panels in rows of up to three."""
    rows = np.array_split(np.arange(len(panels)), -(-len(panels) // 3))
    figure = new_figure(width, 0.6 + 0.28 * width * len(rows), title)
    for row, part in zip(rows, figure.subfigures(len(rows), squeeze=False)[:, 0], strict=True):
        for place, axes in zip(row, part.subplots(1, len(row), squeeze=False)[0], strict=True):
            panels[place][0](axes)
    return figure


def series_style(number: int) -> dict[str, Any]:
    """Return the colour and the marker of one of several series, counted from 0."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's text as a formula."""
    return text.replace("$", r"\$")


def tidy(axes: Axes, columns: int = 4) -> None:
    """Open the frame, and put the legend above the panel, where it hides no data."""
    axes.spines[["top", "right"]].set_visible(False)
    if labels := axes.get_legend_handles_labels()[1]:
        ncols = columns if len(labels) <= columns else columns - 1
        ncols = max(1, min(ncols, _LEGEND_LETTERS // max(map(len, labels))))
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=ncols, frameon=False, fontsize="small", borderaxespad=0
        )


def say_empty(axes: Axes, message: str) -> None:
    """Say why a panel has nothing in it."""
    axes.text(
        0.5,
        0.5,
        literal("\n".join(textwrap.fill(line, 45) for line in message.splitlines())),
        transform=axes.transAxes,
        ha="center",
        va="center",
        color=GREY,
    )
    axes.set_yticks([])
    if axes.get_xlim() == (0, 1):
        axes.set_xticks([])
    tidy(axes)

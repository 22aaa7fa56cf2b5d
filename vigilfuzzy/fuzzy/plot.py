"""Draw the terms of variables."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy.display.drawing import COLOURS, literal, new_figure, tidy
from vigilfuzzy.fuzzy.model import Variable

_PER_ROW = 3


def plot_variables(title: str, variables: Sequence[Variable]) -> Figure:
    """Draw one panel for each variable."""
    n_rows = math.ceil(len(variables) / _PER_ROW)
    figure = new_figure(11, 0.5 + 2.1 * n_rows, title)
    for place, variable in enumerate(variables):
        _draw(figure.add_subplot(n_rows, _PER_ROW, place + 1), variable)
    figure.supylabel("Membership", fontsize="medium")
    return figure


def _draw(axes: Axes, variable: Variable) -> None:
    for number, term in enumerate(variable.terms):
        colour = COLOURS[number % len(COLOURS)]
        axes.fill(term.points, [0, 1, 1, 0], color=colour, alpha=0.15)
        axes.plot(term.points, [0, 1, 1, 0], color=colour)
        side = "left" if term.centre == variable.low else "right" if term.centre == variable.high else "center"
        # Neighbouring names alternate in height so that they do not run into each other.
        axes.text(term.centre, 1.04 + 0.14 * (number % 2), literal(term.name), ha=side, color=colour, size="small")
    axes.set(xlabel=literal(variable.name), ylim=(0, 1.35), yticks=[0, 0.5, 1])
    tidy(axes)

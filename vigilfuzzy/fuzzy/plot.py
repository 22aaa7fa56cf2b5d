"""Draw the terms of variables."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy.display.drawing import COLOURS, literal, new_figure, tidy
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.outline import fixed_knots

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
    knots = fixed_knots(variable)
    # The points just beside each knot keep an upright edge upright.
    at = np.unique([knots, np.nextafter(knots, -np.inf), np.nextafter(knots, np.inf)])
    for number, (term, top) in enumerate(zip(variable.terms, variable.tops, strict=True)):
        colour = COLOURS[number % len(COLOURS)]
        own = at[(at >= np.nextafter(term.support[0], -np.inf)) & (at <= np.nextafter(term.support[1], np.inf))]
        axes.fill_between(own, term.membership(own), color=colour, alpha=0.15, linewidth=0)
        axes.plot(own, term.membership(own), color=colour)
        side = "left" if top == variable.low else "right" if top == variable.high else "center"
        # Neighbouring names alternate in height so that they do not run into each other.
        axes.text(top, 1.04 + 0.14 * (number % 2), literal(term.name), ha=side, color=colour, size="small")
    axes.set(xlabel=literal(variable.name), ylim=(0, 1.35), yticks=[0, 0.5, 1])
    tidy(axes)

"""Draw the terms of the variables, and lay out the surfaces of the tables."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.display.drawing import COLOURS, literal, new_figure, tidy
from vigilfuzzy.errors import InputError
from vigilfuzzy.fuzzy.model import Operators, Table, Variable
from vigilfuzzy.fuzzy.outline import fixed_knots
from vigilfuzzy.fuzzy.plots.surfaces import draw_view, views_of

_PER_ROW = 3
# With more, the picture would be taller than Matplotlib can draw.
_MOST_PANELS = 500


def plot_rules(
    title: str, tables: Sequence[Table], operators: Operators, windows: Mapping[str, Floats] | None
) -> Figure:
    """Draw a panel for each variable, and below them each table's surface. `windows` holds every variable's values."""
    variables = list(dict.fromkeys(variable for table in tables for variable in (*table.inputs, table.output)))
    views = [view for table in tables for view in views_of(table)]
    if len(variables) + len(views) > _MOST_PANELS:
        raise InputError(f"These rules need more than {_MOST_PANELS} panels; draw a file with fewer of the tables.")
    # Four surfaces, as the bundled rules have, look better two by two.
    views_per_row = 2 if len(views) in (2, 4) else _PER_ROW
    n_rows = math.ceil(len(variables) / _PER_ROW), math.ceil(len(views) / views_per_row)
    heights = 2.1 * n_rows[0], 3.3 * n_rows[1]
    figure = new_figure(11, 0.5 + sum(heights), title)
    halves = figure.add_gridspec(2, 1, height_ratios=heights)
    places = halves[0].subgridspec(n_rows[0], _PER_ROW), halves[1].subgridspec(n_rows[1], views_per_row)
    for place, variable in enumerate(variables):
        _draw(figure.add_subplot(places[0][place], ylabel="" if place % _PER_ROW else "Membership"), variable)
    for place, view in enumerate(views):
        draw_view(figure.add_subplot(places[1][place]), view, operators, windows)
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
    # The whole range shows, also where no term covers it.
    axes.update_datalim([(variable.low, 0), (variable.high, 0)])
    axes.set(xlabel=literal(variable.name), ylim=(0, 1.35), yticks=[0, 0.5, 1])
    tidy(axes)

"""Draw a rule base: the membership functions of each variable, and the output surface of each table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.display.drawing import BLUE, COLOURS, GREY, RED, literal, new_figure, tidy
from vigilfuzzy.errors import InputError, listing
from vigilfuzzy.fuzzy.defuzzify import fixed_knots
from vigilfuzzy.fuzzy.inference import infer
from vigilfuzzy.fuzzy.model import Operators, Table, Variable

_PER_ROW = 3
# With more, the picture would be taller than Matplotlib can draw.
_MAX_PANELS = 500

# Each input of a surface is sampled in this many steps, which is enough to show a discontinuity.
_SURFACE_STEPS = 120
_COLOUR_MAP = "viridis"


def plot_rules(
    title: str, tables: Sequence[Table], operators: Operators, windows: Mapping[str, Floats] | None
) -> Figure:
    """Draw a panel for each variable, and below them each table's surface. `windows` holds every variable's values."""
    variables = list(dict.fromkeys(variable for table in tables for variable in (*table.inputs, table.output)))
    views = [view for table in tables for view in _views_of(table)]
    if len(variables) + len(views) > _MAX_PANELS:
        raise InputError(f"These rules need more than {_MAX_PANELS} panels; plot a rule file with fewer tables.")
    # Four surfaces, as the bundled rules have, look better two by two.
    views_per_row = 2 if len(views) in (2, 4) else _PER_ROW
    n_rows = math.ceil(len(variables) / _PER_ROW), math.ceil(len(views) / views_per_row)
    heights = 2.1 * n_rows[0], 3.3 * n_rows[1]
    figure = new_figure(11, 0.5 + sum(heights), title)
    halves = figure.add_gridspec(2, 1, height_ratios=heights)
    places = halves[0].subgridspec(n_rows[0], _PER_ROW), halves[1].subgridspec(n_rows[1], views_per_row)
    for place, variable in enumerate(variables):
        _draw_memberships(
            figure.add_subplot(places[0][place], ylabel="" if place % _PER_ROW else "Membership"), variable
        )
    for place, view in enumerate(views):
        _draw_view(figure.add_subplot(places[1][place]), view, operators, windows)
    return figure


def _draw_memberships(axes: Axes, variable: Variable) -> None:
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


@dataclass(frozen=True)
class _View:
    """A table over one or two of its inputs."""

    table: Table
    shown: tuple[Variable, ...]


def _views_of(table: Table) -> list[_View]:
    """Return as few views as show every input."""
    starts = [min(start, max(len(table.inputs) - 2, 0)) for start in range(0, len(table.inputs), 2)]
    return [_View(table, table.inputs[start : start + 2]) for start in starts]


def _draw_view(axes: Axes, view: _View, operators: Operators, windows: Mapping[str, Floats] | None) -> None:
    """Draw a view, and over it the windows, for which every variable's values are given."""
    output = view.table.output
    fixed = {each.name: _typical(each, windows) for each in view.table.inputs if each not in view.shown}
    steps = np.meshgrid(*(_middles(variable) for variable in view.shown))
    inputs = {variable.name: values.ravel() for variable, values in zip(view.shown, steps, strict=True)}
    inputs |= {name: np.full(steps[0].size, value) for name, value in fixed.items()}
    surface = infer([view.table], operators, inputs)[output.name].reshape(steps[0].shape)
    if len(view.shown) == 1:
        _draw_line(axes, view, surface, windows)
    else:
        _draw_map(axes, view, surface, windows)
    at = listing((f"{name} = {value:.3g}" for name, value in fixed.items()), 3)
    title = (
        f"Table {output.name}" + f"\nat {at}" * bool(fixed) + "\nhatched: no rule fires" * bool(np.isnan(surface).any())
    )
    axes.set_title(literal(title), fontsize="small", wrap=True)
    axes.set(xlabel=literal(view.shown[0].name), xlim=(view.shown[0].low, view.shown[0].high))


def _middles(variable: Variable) -> Floats:
    return variable.low + (np.arange(_SURFACE_STEPS) + 0.5) * (variable.high - variable.low) / _SURFACE_STEPS


def _typical(variable: Variable, windows: Mapping[str, Floats] | None) -> float:
    """Return the windows' median, or else the middle of the range."""
    values = windows[variable.name].clip(variable.low, variable.high) if windows else np.array([])
    return float(np.nanmedian(values)) if np.isfinite(values).any() else (variable.low + variable.high) / 2


def _places(view: _View, windows: Mapping[str, Floats]) -> list[Floats]:
    """Return the windows' inputs as the rules see them, and then their values. Those that lack any are excluded."""
    columns = [windows[each.name].clip(each.low, each.high) for each in (*view.shown, view.table.output)]
    return list(np.array(columns)[:, np.isfinite(columns).all(axis=0)])


def _draw_line(axes: Axes, view: _View, surface: Floats, windows: Mapping[str, Floats] | None) -> None:
    at, output = _middles(view.shown[0]), view.table.output
    axes.plot(at, surface, color=BLUE)
    axes.fill_between(at, output.low, output.high, np.isnan(surface).tolist(), fc="none", ec=GREY, lw=0, hatch="////")
    if windows:
        inputs, values = _places(view, windows)
        axes.scatter(inputs, values, s=18, color=RED, clip_on=False, zorder=3)
    axes.set_ylabel(literal(output.name))
    tidy(axes)


def _draw_map(axes: Axes, view: _View, surface: Floats, windows: Mapping[str, Floats] | None) -> None:
    (across, up), output = view.shown, view.table.output
    scale = Normalize(output.low, output.high)
    # The image is clear where it has no value, and the hatching behind it shows through.
    axes.add_patch(Rectangle((0, 0), 1, 1, transform=axes.transAxes, fc="none", ec=GREY, hatch="////", zorder=-1))
    extent = across.low, across.high, up.low, up.high
    image = axes.imshow(
        surface, _COLOUR_MAP, scale, aspect="auto", interpolation="nearest", origin="lower", extent=extent
    )
    axes.figure.colorbar(image, ax=axes, label=literal(output.name))
    if windows:
        x, y, values = _places(view, windows)
        axes.scatter(x, y, s=20, c=values, cmap=_COLOUR_MAP, norm=scale, edgecolors=RED, clip_on=False, zorder=3)
    axes.set(ylabel=literal(up.name), ylim=(up.low, up.high))

"""Draw what a table gives over its inputs, so that cliffs and dead zones show."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.display.drawing import BLUE, GREY, RED, literal, tidy
from vigilfuzzy.errors import listing
from vigilfuzzy.fuzzy.inference import infer
from vigilfuzzy.fuzzy.model import Operators, Table, Variable

_CELLS = 120
_COLOURS = "viridis"


@dataclass(frozen=True)
class View:
    """A table over one or two of its inputs."""

    table: Table
    shown: tuple[Variable, ...]


def views_of(table: Table) -> list[View]:
    """Return as few views as show every input."""
    starts = [min(start, max(len(table.inputs) - 2, 0)) for start in range(0, len(table.inputs), 2)]
    return [View(table, table.inputs[start : start + 2]) for start in starts]


def draw_view(axes: Axes, view: View, operators: Operators, windows: Mapping[str, Floats] | None) -> None:
    """Draw a view, and over it the windows, for which every variable's values are given."""
    output = view.table.output
    held = {each.name: _typical(each, windows) for each in view.table.inputs if each not in view.shown}
    steps = np.meshgrid(*(_middles(variable) for variable in view.shown))
    inputs = {variable.name: values.ravel() for variable, values in zip(view.shown, steps, strict=True)}
    inputs |= {name: np.full(steps[0].size, value) for name, value in held.items()}
    surface = infer([view.table], operators, inputs)[output.name].reshape(steps[0].shape)
    if len(view.shown) == 1:
        _draw_line(axes, view, surface, windows)
    else:
        _draw_map(axes, view, surface, windows)
    at = listing((f"{name} = {value:.3g}" for name, value in held.items()), 3)
    title = (
        f"Table {output.name}" + f"\nat {at}" * bool(held) + "\nhatched: no rule fires" * bool(np.isnan(surface).any())
    )
    axes.set_title(literal(title), fontsize="small", wrap=True)
    axes.set(xlabel=literal(view.shown[0].name), xlim=(view.shown[0].low, view.shown[0].high))


def _middles(variable: Variable) -> Floats:
    return variable.low + (np.arange(_CELLS) + 0.5) * (variable.high - variable.low) / _CELLS


def _typical(variable: Variable, windows: Mapping[str, Floats] | None) -> float:
    """Return the windows' median, or else the middle of the range."""
    values = windows[variable.name].clip(variable.low, variable.high) if windows else np.array([])
    return float(np.nanmedian(values)) if np.isfinite(values).any() else (variable.low + variable.high) / 2


def _places(view: View, windows: Mapping[str, Floats]) -> list[Floats]:
    """Return the windows' inputs as the rules see them, and then their values. Those that lack any are left out."""
    columns = [windows[each.name].clip(each.low, each.high) for each in (*view.shown, view.table.output)]
    return list(np.array(columns)[:, np.isfinite(columns).all(axis=0)])


def _draw_line(axes: Axes, view: View, surface: Floats, windows: Mapping[str, Floats] | None) -> None:
    at, output = _middles(view.shown[0]), view.table.output
    axes.plot(at, surface, color=BLUE)
    axes.fill_between(at, output.low, output.high, np.isnan(surface).tolist(), fc="none", ec=GREY, lw=0, hatch="////")
    if windows:
        inputs, values = _places(view, windows)
        axes.scatter(inputs, values, s=18, color=RED, clip_on=False, zorder=3)
    axes.set_ylabel(literal(output.name))
    tidy(axes)


def _draw_map(axes: Axes, view: View, surface: Floats, windows: Mapping[str, Floats] | None) -> None:
    (across, up), output = view.shown, view.table.output
    scale = Normalize(output.low, output.high)
    # The image is clear where it has no value, and the hatching behind it shows through.
    axes.add_patch(Rectangle((0, 0), 1, 1, transform=axes.transAxes, fc="none", ec=GREY, hatch="////", zorder=-1))
    extent = across.low, across.high, up.low, up.high
    image = axes.imshow(surface, _COLOURS, scale, aspect="auto", interpolation="nearest", origin="lower", extent=extent)
    axes.figure.colorbar(image, ax=axes, label=literal(output.name))
    if windows:
        x, y, values = _places(view, windows)
        axes.scatter(x, y, s=20, c=values, cmap=_COLOURS, norm=scale, edgecolors=RED, clip_on=False, zorder=3)
    axes.set(ylabel=literal(up.name), ylim=(up.low, up.high))

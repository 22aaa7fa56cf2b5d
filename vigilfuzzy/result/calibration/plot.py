"""Draw a calibration: the difference wave, the channels that carry it, and what a window could show."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy.display.drawing import BLUE, COLOURS, GREY, RED, literal, new_figure, say_empty, tidy
from vigilfuzzy.measures.response.stretch import TIMES_MS
from vigilfuzzy.result.calibration import words
from vigilfuzzy.result.calibration.record import Record, channel_shares, discriminant_of, smallest_drop_pct

_NAMED, _MOST_BARS = 3, 14
_LENGTHS_S = np.arange(30.0, 601.0, 5.0)


def plot_calibration(record: Record) -> Figure:
    """Draw all three panels."""
    advice = " ".join(line.strip() for line in words.advice(record, words.WINDOW_S))
    figure = new_figure(12, 4.8, f"{words.title(record)}\n{words.strength(record, words.WINDOW_S)}")
    wave, channels, drop = figure.subplots(1, 3, width_ratios=(5, 3, 3))
    draw_difference(wave, record)
    draw_channels(channels, record)
    draw_drop(drop, record)
    if advice:
        figure.supxlabel(literal(advice), size="medium", wrap=True)
    return figure


def draw_difference(axes: Axes, record: Record) -> None:
    """Draw targets less non-targets on every channel, naming the strongest."""
    axes.set(xlabel="Time from stimulus (ms)", ylabel="Targets less non-targets (µV)", xlim=(0, 800))
    if (model := discriminant_of(record)) is None:
        say_empty(axes, "Too few clean trials")
        return
    order = channel_shares(model).argsort()[::-1]
    axes.axhline(0, color=GREY, linewidth=0.5)
    for at in order[_NAMED:]:
        axes.plot(TIMES_MS, model.difference_uv[at], color=GREY, alpha=0.35, linewidth=0.8)
    for at, colour in zip(order[:_NAMED], COLOURS, strict=False):
        axes.plot(TIMES_MS, model.difference_uv[at], color=colour, linewidth=2, label=literal(record.channels[at]))
    tidy(axes)


def draw_channels(axes: Axes, record: Record) -> None:
    """Draw the channels' shares of the difference."""
    axes.set(xlabel="Share of the difference (%)")
    if (model := discriminant_of(record)) is None or not record.has_response:
        say_empty(axes, "No response")
        axes.set_xticks([])
        return
    shares = channel_shares(model)
    order = shares.argsort()[-_MOST_BARS:]
    axes.barh([literal(record.channels[at]) for at in order], 100 * shares[order], color=BLUE)
    tidy(axes)


def draw_drop(axes: Axes, record: Record) -> None:
    """Draw the smallest drop that a window would show, by its length."""
    axes.set(xlabel="Length of a window (s)", ylabel="Smallest drop that shows (%)", xlim=(0, _LENGTHS_S[-1]))
    if not record.has_response:
        say_empty(axes, "No response")
        axes.set_xticks([])
        return
    axes.plot(_LENGTHS_S, [smallest_drop_pct(record, length_s) for length_s in _LENGTHS_S], color=BLUE)
    usual_pct = smallest_drop_pct(record, words.WINDOW_S)
    axes.plot(words.WINDOW_S, usual_pct, "o", color=RED, label="the default")
    axes.set_ylim(0, max(100, 1.1 * usual_pct))
    tidy(axes)

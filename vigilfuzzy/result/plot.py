"""Draw one recording (its score over time, its ERPs and its blinks), and a calibration."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.core.status import SCORED, Status
from vigilfuzzy.core.windows import is_remainder, without_remainders
from vigilfuzzy.display.drawing import BLUE, COLOURS, GREY, RED, literal, new_figure, say_empty, tidy
from vigilfuzzy.measures.baseline import Baseline
from vigilfuzzy.measures.discriminant import TIMES_MS

# Up to this many windows get a marker and a waveform each.
_FEW_WINDOWS = 40
# The channels of a calibration that get a colour, and those that get a bar.
_NAMED, _MOST_BARS = 3, 14
# The window lengths for which the minimum detectable change is drawn.
_LENGTHS_S = np.arange(30.0, 601.0, 5.0)
# The measures of each channel in `Baseline.spectra`, in their order.
_SPECTRAL_LABELS = ("Theta/beta ratio", "Alpha share (%)")


def plot_recording(
    windows: pd.DataFrame, erps: pd.DataFrame, blinks: pd.DataFrame, levels: Mapping[str, float], title: str
) -> Figure:
    """Draw all three panels."""
    figure = new_figure(11, 6.2, title)
    axes = figure.subplot_mosaic("se;be", width_ratios=(3, 2), height_ratios=(5, 3))
    draw_score(axes["s"], windows, levels)
    if erps.empty and "alpha_share_relative" in windows:
        draw_spectrum(axes["e"], windows)
    else:
        draw_erps(axes["e"], windows, erps)
    draw_blinks(axes["b"], windows, blinks)
    return figure


def _middles_min(windows: pd.DataFrame) -> Floats:
    return np.asarray((windows["start_s"] + windows["end_s"]) / 120)


def _time_axis(axes: Axes, windows: pd.DataFrame) -> None:
    axes.set(xlabel="Time (min)", xlim=(0, windows["end_s"].max() / 60))


def draw_score(axes: Axes, windows: pd.DataFrame, levels: Mapping[str, float]) -> None:
    """Draw each window's score and interval. Unscored windows are hatched."""
    scores, low, high = (
        without_remainders(windows)[name].to_numpy(dtype=float)
        for name in ("vigilance", "vigilance_low", "vigilance_high")
    )
    at_min, few = _middles_min(windows), len(windows) <= _FEW_WINDOWS
    if np.isfinite(low).any() and few:
        axes.vlines(at_min, low, high, color=BLUE, alpha=0.3, linewidth=6, label="95 % interval")
    elif np.isfinite(low).any():
        axes.fill_between(at_min, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95 % interval")
    breaks = _block_starts(windows)[1:]
    line = (np.insert(values, breaks, np.nan) for values in (at_min, scores))
    axes.plot(*line, "o-", color=BLUE, markersize=5 if few else 2, label="score")
    _name_blocks(axes, windows)
    if (lapses := (windows["status"] == Status.NO_ERP).to_numpy()).any():
        axes.plot(at_min[lapses], scores[lapses], "o", color=RED, markersize=6 if few else 3, label="lapse")
    _hatch_unscored(axes, windows, named=len(windows) <= _FEW_WINDOWS / 2)
    top = max(10.0, *levels.values(), float(np.nanmax(scores, initial=0)))
    for name, start in levels.items():
        axes.axhline(start, color=GREY, linewidth=0.5, linestyle=":")
        axes.text(
            1.005, start, literal(name), transform=axes.get_yaxis_transform(), va="bottom", color=GREY, size="small"
        )
    axes.set(ylabel="Vigilance", ylim=(min(levels.values()) - 0.04 * top, (1.14 if "block" in windows else 1.04) * top))
    _time_axis(axes, windows)
    tidy(axes)


def _block_starts(windows: pd.DataFrame) -> Indices:
    """Return the place of each block's first window."""
    if "block" not in windows:
        return np.zeros(0, dtype=np.intp)
    return np.flatnonzero(windows["block"] != windows["block"].shift())


def _name_blocks(axes: Axes, windows: pd.DataFrame) -> None:
    """Mark each block by a named bar above the scores."""
    names = list(dict.fromkeys(windows.get("block", ())))
    for first, stop in pairwise([*_block_starts(windows), len(windows)]):
        name, edges_min = (
            windows["block"].iloc[first],
            np.array([windows["start_s"].iloc[first], windows["end_s"].iloc[stop - 1]]) / 60,
        )
        colour, across = COLOURS[(names.index(name) + 2) % len(COLOURS)], axes.get_xaxis_transform()
        axes.axvspan(edges_min[0], edges_min[1], 0.93, 1, color=colour, alpha=0.25, linewidth=0)
        axes.text(
            edges_min.mean(),
            0.962,
            literal(name),
            transform=across,
            ha="center",
            va="center",
            size="small",
            clip_on=True,
        )


def _hatch_unscored(axes: Axes, windows: pd.DataFrame, *, named: bool) -> None:
    # Of overlapping windows, each takes the time that is nearer to its middle than to a neighbour's.
    at_min = _middles_min(windows)
    borders = np.concatenate([[0], (at_min[1:] + at_min[:-1]) / 2, [np.inf]])
    overlap = np.any(windows["start_s"].to_numpy()[1:] < windows["end_s"].to_numpy()[:-1])
    for order, place in enumerate(np.flatnonzero(~windows["status"].isin(SCORED))):
        span = windows[["start_s", "end_s"]].iloc[place].to_numpy(dtype=float) / 60
        start, end = span.clip(*borders[place : place + 2]) if overlap else span
        axes.axvspan(
            start,
            end,
            facecolor="#f2f2f2",
            edgecolor="#d0d0d0",
            hatch="//",
            linewidth=0,
            label="_" * bool(order) + "not scored",
        )
        if named and end - start > windows["end_s"].max() / 60 / 40:
            status = windows["status"].iloc[place]
            axes.text(
                (start + end) / 2,
                0.5,
                status,
                transform=axes.get_xaxis_transform(),
                rotation=90,
                ha="center",
                va="center",
            )


def draw_erps(axes: Axes, windows: pd.DataFrame, erps: pd.DataFrame) -> None:
    """Draw each window's average with its peaks, coloured by time, over the mean for targets and non-targets."""
    axes.set(xlabel="Time from stimulus (ms)", ylabel="Amplitude (µV)")
    erps = erps[~erps["window"].isin(np.flatnonzero(is_remainder(windows)))]
    if erps.empty:
        say_empty(axes, "No ERP was measured")
        return
    waves = erps.pivot(index="time_ms", columns="window", values="target_uv")
    shown = waves.columns[:: -(-waves.shape[1] // _FEW_WINDOWS)]
    colours = colormaps["viridis"](0.85 * shown.to_numpy() / max(1, len(windows) - 1))
    for place, colour in zip(shown, colours, strict=True):
        ends = {shown[0]: "first window", shown[-1]: "last window"} if len(shown) > 1 else {}
        axes.plot(waves[place], color=colour, linewidth=0.8, alpha=0.7, label=ends.get(place))
    means = erps.groupby("time_ms")[["target_uv", "nontarget_uv"]].mean()
    axes.plot(means["target_uv"], color="black", linewidth=2, label="targets")
    if means["nontarget_uv"].notna().any():
        axes.plot(means["nontarget_uv"], color=RED, linewidth=1.5, linestyle="--", label="non-targets")
    for name, marker in (("n100", "v"), ("p300", "^")):
        peaks = windows.iloc[shown][[f"{name}_latency_ms", f"{name}_amplitude_uv"]].to_numpy()
        axes.scatter(
            peaks[:, 0],
            peaks[:, 1],
            c=colours,
            marker=marker,
            edgecolors="black",
            linewidths=0.5,
            zorder=3,
            label=name.upper(),
        )
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.axvline(0, color=GREY, linewidth=0.5)
    axes.margins(x=0)
    tidy(axes)


def draw_spectrum(axes: Axes, windows: pd.DataFrame) -> None:
    """Draw each window's alpha share and theta/beta ratio against the baseline's."""
    full, size = windows[~is_remainder(windows)], 5 if len(windows) <= _FEW_WINDOWS else 2
    axes.axhline(1, color=GREY, linewidth=0.5)
    axes.plot(_middles_min(full), full["alpha_share_relative"], "o-", color=BLUE, markersize=size, label="alpha share")
    axes.plot(
        _middles_min(full),
        full["theta_over_beta_relative"],
        "s--",
        color=RED,
        markersize=size,
        label="theta/beta ratio",
    )
    axes.set(ylabel="Multiple of the baseline")
    _time_axis(axes, windows)
    tidy(axes)


def draw_blinks(axes: Axes, windows: pd.DataFrame, blinks: pd.DataFrame) -> None:
    """Draw each window's blink rate over a tick for each blink and closure."""
    axes.set(ylabel="Blinks per minute")
    _time_axis(axes, windows)
    rates = without_remainders(windows)["blink_rate_per_min"].to_numpy(dtype=float)
    if np.isnan(rates).all():
        say_empty(axes, "Blinks could not be counted")
        return
    axes.plot(
        _middles_min(windows),
        rates,
        "o-",
        color=BLUE,
        markersize=5 if len(windows) <= _FEW_WINDOWS else 2,
        label="rate",
    )
    for closure, colour, label in ((False, GREY, "blink"), (True, RED, "long closure")):
        if len(at_min := blinks.loc[blinks["long_closure"] == closure, "peak_s"] / 60):
            axes.plot(
                at_min, np.full(len(at_min), 0.04), "|", color=colour, transform=axes.get_xaxis_transform(), label=label
            )
    top = max(5.0, 1.1 * np.nanmax(rates))
    axes.set_ylim(-0.12 * top, top)
    tidy(axes)


def draw_quality(axes: Axes, windows: pd.DataFrame) -> None:
    """Draw each window's targets, and the share of them that was kept."""
    at_min = _middles_min(windows)
    spacing_min = np.median(np.diff(windows["start_s"])) / 60 if len(windows) > 1 else np.inf
    widths = 0.8 * np.minimum((windows["end_s"] - windows["start_s"]) / 60, spacing_min)
    axes.bar(at_min, windows["n_targets"], widths, color="#d9d9d9", label="left out")
    axes.bar(at_min, windows["n_kept"], widths, color=BLUE, label="kept")
    axes.set(ylabel="Trials")
    _time_axis(axes, windows)
    tidy(axes)


def plot_calibration(baseline: Baseline, window_s: float, title: str, advice: str) -> Figure:
    """Draw the difference wave, the channels that carry it, and the minimum detectable change.

    If no target ERP was sought, draw each channel's spectral measures instead.
    """
    figure = new_figure(12, 4.8, title)
    if baseline.response is None:
        for place, axes in enumerate(figure.subplots(1, len(_SPECTRAL_LABELS))):
            _draw_spectral_measure(axes, baseline, place)
    else:
        wave, channels, drop = figure.subplots(1, 3, width_ratios=(5, 3, 3))
        draw_difference(wave, baseline)
        draw_channels(channels, baseline)
        _draw_detectable_change(drop, baseline, window_s)
    if advice:
        figure.supxlabel(literal(advice), size="medium", wrap=True)
    return figure


def _draw_spectral_measure(axes: Axes, baseline: Baseline, place: int) -> None:
    axes.set(xlabel=_SPECTRAL_LABELS[place])
    if not baseline.spectra:
        say_empty(axes, "No EEG spectrum")
        axes.set_xticks([])
        return
    axes.barh(
        [literal(name) for name in baseline.spectra], [own[place] for own in baseline.spectra.values()], color=BLUE
    )
    tidy(axes)


def draw_difference(axes: Axes, baseline: Baseline) -> None:
    """Draw targets minus non-targets on every channel, naming the strongest."""
    axes.set(xlabel="Time from stimulus (ms)", ylabel="Targets minus non-targets (µV)", xlim=(0, 800))
    if not baseline.response or not (model := baseline.discriminant):
        say_empty(axes, "Too few clean trials")
        return
    order = model.channel_shares.argsort()[::-1]
    axes.axhline(0, color=GREY, linewidth=0.5)
    for at in order[_NAMED:]:
        axes.plot(TIMES_MS, model.difference_uv[at], color=GREY, alpha=0.35, linewidth=0.8)
    for at, colour in zip(order[:_NAMED], COLOURS, strict=False):
        axes.plot(
            TIMES_MS, model.difference_uv[at], color=colour, linewidth=2, label=literal(baseline.response.channels[at])
        )
    tidy(axes)


def draw_channels(axes: Axes, baseline: Baseline) -> None:
    """Draw the channels' shares of the difference."""
    axes.set(xlabel="Share of the difference (%)")
    if not baseline.response or not baseline.response.has_response or not (model := baseline.discriminant):
        say_empty(axes, "No response")
        axes.set_xticks([])
        return
    shares = model.channel_shares
    order = shares.argsort()[-_MOST_BARS:]
    axes.barh([literal(baseline.response.channels[at]) for at in order], 100 * shares[order], color=BLUE)
    tidy(axes)


def _draw_detectable_change(axes: Axes, baseline: Baseline, window_s: float) -> None:
    """Draw the smallest drop that a window would show, by its length."""
    axes.set(xlabel="Length of a window (s)", ylabel="Minimum detectable change (%)", xlim=(0, _LENGTHS_S[-1]))
    if not baseline.response or not baseline.response.has_response:
        say_empty(axes, "No response")
        axes.set_xticks([])
        return
    axes.plot(_LENGTHS_S, [baseline.detectable_change_pct(length_s) for length_s in _LENGTHS_S], color=BLUE)
    usual_pct = baseline.detectable_change_pct(window_s)
    axes.plot(window_s, usual_pct, "o", color=RED, label="the default")
    axes.set_ylim(0, max(100, 1.1 * usual_pct))
    tidy(axes)

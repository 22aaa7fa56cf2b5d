"""Draw one recording: its score over time, and the inputs of its rules."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.core.status import SCORED, Status
from vigilfuzzy.core.windows import is_remainder, without_remainders
from vigilfuzzy.display.drawing import BLUE, COLOURS, GREEN, GREY, RED, Panel, literal, new_figure, say_empty, tidy
from vigilfuzzy.measures.blink_rate import BLINK_COLUMNS
from vigilfuzzy.measures.erp import PEAK_COLUMNS
from vigilfuzzy.result.scores import Scores, is_relative
from vigilfuzzy.result.summary import conclusions

# Up to this many windows get a marker and a waveform each.
_FEW_WINDOWS = 40
_LABELS = {
    "response_pct": "Target ERP\n(% of calibration)",
    "response_delay_ms": "ERP latency change (ms)",
    "blink_rate_relative": "Blink rate\n(× calibration)",
    "blink_duration_relative": "Blink duration\n(× calibration)",
    "theta_over_beta_relative": "Theta/beta ratio\n(× calibration)",
    "alpha_share_relative": "Alpha share\n(× calibration)",
    "theta_over_beta": "Theta/beta ratio",
    "blink_duration_ms": "Blink duration (ms)",
    "drowsy_epochs_pct": "Epochs with long blinks (%)",
    "spindle_time_pct": "Time in alpha spindles (%)",
}


def plot_recording(result: Scores, personal: Scores | None = None, truth: pd.DataFrame | None = None) -> Figure:
    """Draw the score over the inputs of the rules. For a simulation, add its truth and its `personal` track."""
    tracked, panels = personal or result, input_panels(result)
    rows = np.array_split(np.arange(len(panels)), -(-len(panels) // 3))
    figure = new_figure(11, 4.2 + 2.9 * len(rows), f"{result.origin.title}: {conclusions(tracked)[0]}")
    top, *others = figure.subfigures(1 + len(rows), squeeze=False, height_ratios=[4, *[2.9] * len(rows)])[:, 0]
    score = top.add_subplot()
    if truth is not None:
        score.plot(truth["onset_s"] / 60, truth["true_vigilance"], "k--", linewidth=1, label="ground truth (simulated)")
    draw_score(score, result, tracked)
    for row, part in zip(rows, others, strict=True):
        for place, axes in zip(row, part.subplots(1, len(row), squeeze=False)[0], strict=True):
            panels[place][0](axes)
    return figure


def input_panels(result: Scores) -> list[Panel]:
    """Return a panel for each input of the rules. The peaks share one, and so do the measures of the blink rate."""
    inputs, windows, panels = result.rules.inputs, result.windows, list[Panel]()
    if set(PEAK_COLUMNS) & set(inputs):
        draw = partial(_draw_erps, result=result)
        panels.append((draw, "Each window's target ERP with its peaks, over the means of the targets and non-targets."))
    if set(BLINK_COLUMNS) & set(inputs):
        panels.append((partial(draw_blinks, windows=windows, blinks=result.blinks), "The blink rate, and each blink."))
    for name in (name for name in inputs if name not in (*PEAK_COLUMNS, *BLINK_COLUMNS)):
        panels.append((partial(_draw_input, result=result, name=name), f"{' '.join(_LABELS.get(name, name).split())}."))
    return panels


def _draw_input(axes: Axes, result: Scores, name: str) -> None:
    """Draw an input's value in each window, over its track if it has one."""
    full = result.windows[~is_remainder(result.windows)]
    axes.set(ylabel=_LABELS.get(name, literal(name)))
    _time_axis(axes, result.windows)
    if full[name].isna().all():
        say_empty(axes, "This could not be measured.")
        return
    if is_relative(name):
        axes.axhline({"response_pct": 100, "response_delay_ms": 0}.get(name, 1), color=GREY, linewidth=0.5)
    if is_tracked := name in result.track:
        axes.plot(*_broken_at_blocks(result, name), color=GREEN, linewidth=1)
    axes.plot(
        _middles_min(full),
        full[name],
        "o" if is_tracked else "o-",
        color=BLUE,
        markersize=4 if len(full) <= _FEW_WINDOWS else 2,
    )
    tidy(axes)


def _broken_at_blocks(result: Scores, *names: str) -> list[Floats]:
    """Return the track's times in minutes and some of its columns, with a NaN between blocks."""
    track, starts_s = result.track, result.windows["start_s"].iloc[_block_starts(result.windows)[1:]]
    columns = (track["time_s"] / 60, *(track[name] for name in names))
    return [np.insert(values.to_numpy(), track["time_s"].searchsorted(starts_s), np.nan) for values in columns]


def _middles_min(windows: pd.DataFrame) -> Floats:
    return np.asarray((windows["start_s"] + windows["end_s"]) / 120)


def _time_axis(axes: Axes, windows: pd.DataFrame) -> None:
    axes.set(xlabel="Time (min)", xlim=(0, windows["end_s"].max() / 60))


def draw_score(axes: Axes, result: Scores, tracked: Scores | None = None) -> None:
    """Draw each window's score and CI over the track, which may be that of other rules."""
    windows, levels, tracked = result.windows, result.rules.levels, tracked or result
    names = ("", "") if tracked is result else (f", {result.rules.name}", f", {tracked.rules.name}")
    has_track = bool(tracked.track["vigilance"].notna().any())
    if has_track:
        _draw_track(axes, tracked, f"track and 95% band{names[1]}")
    scores, low, high = (
        without_remainders(windows)[name].to_numpy(dtype=float)
        for name in ("vigilance", "vigilance_low", "vigilance_high")
    )
    at_min, few = _middles_min(windows), len(windows) <= _FEW_WINDOWS
    if np.isfinite(low).any() and few:
        axes.vlines(at_min, low, high, color=BLUE, alpha=0.3, linewidth=6, label="_" * has_track + "95% CI")
    elif np.isfinite(low).any() and not has_track:
        axes.fill_between(at_min, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% CI")
    breaks = _block_starts(windows)[1:]
    line = (np.insert(values, breaks, np.nan) for values in (at_min, scores))
    axes.plot(
        *line,
        "o" if has_track else "o-",
        color=BLUE,
        markersize=5 if few else 2,
        label=f"window score and 95% CI{names[0]}" if has_track else "score",
    )
    _name_blocks(axes, windows)
    if (lapses := (windows["status"] == Status.NO_ERP).to_numpy()).any():
        axes.plot(at_min[lapses], scores[lapses], "o", color=RED, markersize=6 if few else 3, label="absent ERP")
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


def _draw_track(axes: Axes, result: Scores, label: str) -> None:
    """Draw the track with its band, broken between blocks, and each change with the interval of its time."""
    at_min, score, low, high = _broken_at_blocks(result, "vigilance", "vigilance_low", "vigilance_high")
    axes.fill_between(at_min, low, high, color=GREEN, alpha=0.18, linewidth=0)
    axes.plot(at_min, score, color=GREEN, label=literal(label))
    for order, change in enumerate(result.changes.to_dict("records")):
        time_min, middle = change["time_s"] / 60, (change["before"] + change["after"]) / 2
        reach_min = [[time_min - change["earliest_s"] / 60], [change["latest_s"] / 60 - time_min]]
        marker, name = "v" if change["after"] < change["before"] else "^", "_" * bool(order) + "change and its interval"
        axes.errorbar(
            time_min, middle, xerr=reach_min, fmt=marker, color="black", capsize=3, linewidth=1, label=name, zorder=5
        )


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
            zorder=0,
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


def amplitude_unit(inverted: bool) -> str:
    """Return the unit for an axis of ERP amplitudes."""
    return "µV, polarity inverted" if inverted else "µV"


def _draw_erps(axes: Axes, result: Scores) -> None:
    """Draw each window's average with its peaks, coloured by time, over the mean for targets and non-targets."""
    windows, erps, inputs = result.windows, result.erps, result.rules.inputs
    axes.set(xlabel="Time from stimulus (ms)", ylabel=f"Amplitude ({amplitude_unit(result.origin.inverted)})")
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
        if not any(own.startswith(name) for own in inputs):
            continue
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
    """Draw each window's targets, and the share of them that was accepted."""
    at_min = _middles_min(windows)
    spacing_min = np.median(np.diff(windows["start_s"])) / 60 if len(windows) > 1 else np.inf
    widths = 0.8 * np.minimum((windows["end_s"] - windows["start_s"]) / 60, spacing_min)
    axes.bar(at_min, windows["n_targets"], widths, color="#d9d9d9", label="rejected")
    axes.bar(at_min, windows["n_kept"], widths, color=BLUE, label="accepted")
    axes.set(ylabel="Target epochs")
    _time_axis(axes, windows)
    tidy(axes)

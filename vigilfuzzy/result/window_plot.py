"""Draw what lies behind one window's score: its ERP, its trials, its blinks, its spectrum and its rules."""

import textwrap
from dataclasses import dataclass
from functools import partial

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from vigilfuzzy.core.arrays import Floats, within
from vigilfuzzy.core.channels import rhythm_choices
from vigilfuzzy.core.signals import Window
from vigilfuzzy.display.drawing import BLUE, GREEN, GREY, RED, Panel, figure_of, literal, say_empty, tidy
from vigilfuzzy.errors import VigilfuzzyError, listing
from vigilfuzzy.fuzzy.inference import grades_of, strength_of
from vigilfuzzy.fuzzy.model import condition_text
from vigilfuzzy.io.recordings.recording import Source
from vigilfuzzy.measures.discriminant import TIMES_MS
from vigilfuzzy.measures.preprocessing import read_masked
from vigilfuzzy.measures.spectra import BANDS_HZ, epochs_of
from vigilfuzzy.result.plot import amplitude_unit
from vigilfuzzy.result.review import Review, shows_inverted
from vigilfuzzy.result.scores import Scores, is_personal, reads_peaks
from vigilfuzzy.result.summary import window_heading

# The standard errors on each side of a 95% CI.
_ERRORS = 1.96
# A scalp map needs this many channels, and is sought in this span if the window has no P300 latency.
_FEWEST_POSITIONS, _P300_MS = 4, (250, 600)
# The spectrum is the median over segments of this length, up to this frequency.
_SEGMENT_S, _TOP_HZ = 2, 30
# Rules that fire less than this, or beyond this number, are not drawn.
_LEAST_STRENGTH, _MOST_RULES = 0.01, 11
# The letters in one line of a rule.
_RULE_LETTERS = 64


@dataclass(frozen=True)
class _Trials:
    """A window's accepted epochs as trials × channels × times, and the channels whose mean is drawn."""

    targets_uv: Floats
    nontargets_uv: Floats
    times_ms: Floats
    names: list[str]
    shown: list[str]
    unit: str

    def mean_of_shown(self, epochs_uv: Floats) -> Floats:
        return np.asarray(epochs_uv[:, [self.names.index(name) for name in self.shown]].mean(axis=1))


def plot_window(result: Scores, place: int, source: Source | None, *, is_given: bool) -> Figure:
    """Draw all the panels of a window under its score, or the reason why it has none."""
    return figure_of(
        window_panels(result, place, source, is_given=is_given),
        f"{result.origin.title}. {window_heading(result, place)}",
        15,
    )


def window_panels(result: Scores, place: int, source: Source | None, *, is_given: bool = False) -> list[Panel]:
    """Return the panels that bear on the rules in use. Without the recording, only what the result holds is drawn."""
    rules = (partial(_draw_rules, result=result, place=place), "The rules that fired, table by table.")
    try:
        review = Review.of(result, source)
        of_erp = _erp_panels(review, place) if is_personal(result) or reads_peaks(result) else []
    except VigilfuzzyError as error:
        if is_given:
            raise
        stored = (partial(_draw_stored, result=result, place=place, why=str(error)), "The stored averages.")
        return [stored, rules]
    blinks = (partial(_draw_blinks, review=review, place=place), "The blink channel, with the detected blinks.")
    spectrum = (partial(_draw_spectrum, review=review, place=place), "The power spectrum.")
    return [*of_erp, blinks, spectrum, rules]


def _erp_panels(review: Review, place: int) -> list[Panel]:
    result, (trials, epochs_uv, bad) = review.result, review.accepted(place)
    is_target = (trials["kind"] == "target").to_numpy()
    shown = review.scored_channels(place) if reads_peaks(result) else _strongest_channel(review, place)
    if is_target.sum() < 2 or not shown:
        reasons = result.trials.loc[result.trials["window"].eq(place).fillna(False), "reason"].value_counts()
        rejected = listing(f"{count} for {why}" for why, count in reasons.items() if why) or "none"
        return [
            (
                partial(say_empty, message=f"Fewer than two targets were accepted.\nRejected epochs: {rejected}."),
                "The ERP.",
            )
        ]
    unit = amplitude_unit(shows_inverted(result))
    found = _Trials(epochs_uv[is_target], epochs_uv[~is_target], review.times_ms, review.names, shown, unit)
    row = result.windows.iloc[place]
    panels: list[Panel] = [
        (partial(_draw_waves, trials=found, result=result, row=row), "The averages with their 95% CIs."),
        (partial(_draw_image, trials=found), "The accepted target epochs as an ERP image, in the order of time."),
    ]
    info = review.info()
    placed = [
        at for at, each in enumerate(info["chs"]) if np.isfinite(each["loc"][:3]).all() and each["ch_name"] not in bad
    ]
    if len(placed) >= _FEWEST_POSITIONS:
        latency_ms = row["p300_latency_ms"] if reads_peaks(result) else _expected_peak_ms(result, row)
        draw = partial(_draw_scalp, trials=found, info=mne.pick_info(info, placed), latency_ms=latency_ms)
        panels.append((draw, "The scalp map at the latency of the P300."))
    return panels


def _expected_peak_ms(result: Scores, row: "pd.Series[float]") -> float:
    """Return the time of the calibration's peak in this window. The window's own largest value may be noise."""
    if not (fitted := result.calibration.baseline.discriminant if result.calibration else None):
        return np.nan
    return float(
        TIMES_MS[np.square(fitted.difference_uv).sum(axis=0).argmax()] + np.nan_to_num(row["response_delay_ms"])
    )


def _strongest_channel(review: Review, place: int) -> list[str]:
    """Return the working channel with the largest share of the calibration's ERP."""
    calibration = review.result.calibration
    fitted = calibration.baseline.discriminant if calibration else None
    ranked = (
        [calibration.channels[at] for at in fitted.channel_shares.argsort()[::-1]]
        if calibration and fitted
        else review.names
    )
    return [name for name in ranked if name in review.scored_channels(place)][:1]


def _draw_waves(axes: Axes, trials: _Trials, result: Scores, row: "pd.Series[float]") -> None:
    waves = {}
    for kind, epochs_uv, colour in (("targets", trials.targets_uv, BLUE), ("non-targets", trials.nontargets_uv, RED)):
        if len(own := trials.mean_of_shown(epochs_uv)) > 1:
            waves[f"{len(own)} {kind}"] = own.mean(axis=0), own.std(axis=0, ddof=1) / np.sqrt(len(own)), colour
    if len(waves) == 2:
        (target_uv, target_se, _), (nontarget_uv, nontarget_se, _) = waves.values()
        waves["difference"] = target_uv - nontarget_uv, np.hypot(target_se, nontarget_se), "black"
    for label, (mean_uv, error_uv, colour) in waves.items():
        axes.fill_between(
            trials.times_ms,
            mean_uv - _ERRORS * error_uv,
            mean_uv + _ERRORS * error_uv,
            color=colour,
            alpha=0.13,
            linewidth=0,
        )
        axes.plot(trials.times_ms, mean_uv, color=colour, label=label)
    for name, marker in (("n100", "v"), ("p300", "^")) if reads_peaks(result) else ():
        if not np.isnan(uv := row[f"{name}_amplitude_uv"]):
            at_ms = row[f"{name}_latency_ms"]
            axes.plot(
                at_ms, uv, marker, color=GREEN, markersize=9, label=f"{name.upper()}: {uv:.1f} µV, {at_ms:.0f} ms"
            )
    if not reads_peaks(result) and result.calibration and (fitted := result.calibration.baseline.discriminant):
        usual_uv = fitted.difference_uv[result.calibration.channels.index(trials.shown[0])]
        # The calibration's epochs are centred on their own mean, so the two are matched at the start.
        axes.plot(TIMES_MS, usual_uv - usual_uv[0], "--", color=GREEN, label="calibration's difference")
    _finish_waves(axes, trials.shown, trials.unit)


def _finish_waves(axes: Axes, names: list[str], unit: str) -> None:
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.axvline(0, color=GREY, linewidth=0.5)
    axes.margins(x=0)
    which = literal(f"{'Mean of ' * (len(names) > 1)}{listing(names, 8)}")
    axes.set(xlabel=f"Time from stimulus (ms)\n{which}", ylabel=f"Amplitude ({unit})")
    tidy(axes)


def _draw_stored(axes: Axes, result: Scores, place: int, why: str) -> None:
    erps = result.erps[result.erps["window"] == place]
    if erps.empty or not reads_peaks(result):
        say_empty(axes, why)
        return
    axes.plot(erps["time_ms"], erps["target_uv"], color=BLUE, label="targets")
    axes.plot(erps["time_ms"], erps["nontarget_uv"], color=RED, label="non-targets")
    _finish_waves(axes, list(result.channels.erp), amplitude_unit(result.origin.inverted))
    axes.set_xlabel(f"{axes.get_xlabel()}\n{literal(textwrap.fill(why, 70))}")


def _draw_image(axes: Axes, trials: _Trials) -> None:
    image_uv = trials.mean_of_shown(trials.targets_uv)
    limit_uv, extent = (
        np.percentile(np.abs(image_uv), 98),
        (trials.times_ms[0], trials.times_ms[-1], 0.5, len(image_uv) + 0.5),
    )
    shown = axes.imshow(image_uv, "RdBu_r", vmin=-limit_uv, vmax=limit_uv, aspect="auto", origin="lower", extent=extent)
    axes.axvline(0, color="black", linewidth=0.5)
    axes.set(xlabel="Time from stimulus (ms)", ylabel="Accepted target epoch")
    axes.figure.colorbar(shown, ax=axes, label=trials.unit)


def _draw_scalp(axes: Axes, trials: _Trials, info: mne.Info, latency_ms: float) -> None:
    has_nontargets = len(trials.nontargets_uv) > 0
    wave_uv = trials.targets_uv.mean(axis=0) - (trials.nontargets_uv.mean(axis=0) if has_nontargets else 0)
    wave_uv = wave_uv[[trials.names.index(name) for name in info.ch_names]]
    strongest = np.argmax(np.abs(wave_uv).mean(axis=0) * within(trials.times_ms, *_P300_MS))
    at = strongest if np.isnan(latency_ms) else np.abs(trials.times_ms - latency_ms).argmin()
    limit_uv, names = (
        1.25 * np.abs(wave_uv[:, at]).max(),
        list(map(literal, info.ch_names)) if len(wave_uv) <= 20 else None,
    )
    shown, _ = mne.viz.plot_topomap(
        wave_uv[:, at], info, axes=axes, show=False, cmap="RdBu_r", vlim=(-limit_uv, limit_uv), names=names
    )
    axes.set_xlabel(f"Targets{' minus non-targets' * has_nontargets} at {trials.times_ms[at]:.0f} ms")
    axes.figure.colorbar(shown, ax=axes, label=trials.unit, shrink=0.7)


def _draw_blinks(axes: Axes, review: Review, place: int) -> None:
    found, window, signals = review.blinks[place], review.windows[place], review.recording.signals
    if (name := found.channel or next(iter(found.bad_channels), None)) is None:
        say_empty(axes, "There is no frontal channel for blinks.")
        return
    span = window.samples(signals.sfreq)
    samples_uv = signals.read([name], span.start, min(span.stop, signals.n_samples))[0]
    times_s = (span.start + np.arange(len(samples_uv))) / signals.sfreq
    samples_uv -= np.nanmedian(samples_uv) if np.isfinite(samples_uv).any() else 0
    axes.plot(times_s, samples_uv, color=GREY, linewidth=0.4)
    events = found.table[found.rows]
    for closure, colour, label in ((False, BLUE, "blinks"), (True, RED, "long closures")):
        if len(peaks_s := events["peak_s"][events["long_closure"] == closure]):
            axes.plot(
                peaks_s,
                np.interp(peaks_s, times_s, samples_uv),
                "o",
                color=colour,
                fillstyle="none",
                label=f"{label}: {len(peaks_s)}",
            )
    problem = "" if found.channel else f"\nNo blinks could be counted: {found.bad_channels[name]}."
    axes.set(xlabel=f"Time (s){problem}", ylabel=f"{literal(name)} (µV)", xlim=(window.start_s, window.end_s))
    tidy(axes)


def _draw_spectrum(axes: Axes, review: Review, place: int) -> None:
    result, signals = review.result, review.recording.signals
    baseline = result.calibration.baseline if result.calibration else None
    choices = [
        tuple(baseline.spectra) if baseline else (),
        result.settings.rhythm_channels or (),
        *rhythm_choices(signals.eeg),
    ]
    names = next(filter(None, ([name for name in own if name in signals.names] for own in choices)), [])
    periods = {"this window": (review.windows[place], BLUE)}
    if period_s := result.origin.calibration_period_s:
        periods["calibration period"] = Window(*period_s), GREEN
    elif baseline:
        densities = [
            baseline.usual.get(f"{band}_power_uv2", np.nan) / (high - low) for band, (low, high) in BANDS_HZ.items()
        ]
        axes.hlines(
            densities, *zip(*BANDS_HZ.values(), strict=True), color=GREEN, label="calibration, mean of each band"
        )
    elif place:
        periods["first window"] = review.windows[0], GREEN
    for label, (window, colour) in periods.items():
        span = window.samples(signals.sfreq)
        channels_uv = (
            read_masked(signals, names, span.start, min(span.stop, signals.n_samples)) if names else np.zeros((0, 0))
        )
        segments = [
            own for row in channels_uv for own in epochs_of(row, signals.sfreq, _SEGMENT_S) if np.isfinite(own).all()
        ]
        if segments:
            hz, density = signal.periodogram(np.array(segments), signals.sfreq, "hann", detrend="linear")
            # The median of a periodogram is ln 2 times its mean.
            shown = within(hz, 1, _TOP_HZ)
            axes.semilogy(hz[shown], np.median(density, axis=0)[shown] / np.log(2), color=colour, label=label)
    if not axes.has_data():
        say_empty(axes, "There is no usable EEG for a spectrum.")
        return
    axes.set(xlabel=f"Frequency (Hz)\n{literal(listing(names, 8))}", ylabel="Power (µV²/Hz)")
    tidy(axes)


def _draw_rules(axes: Axes, result: Scores, place: int) -> None:
    row, rules, fired = result.windows.iloc[place], result.rules, []
    for table in rules.tables if row["level"] else ():
        inputs, name = [np.array([row[each.name]], dtype=float) for each in table.inputs], table.output.name
        if np.isnan(inputs).any():
            fired += [(f"an input is missing → {name} = {row[name]:.1f}", 0.0)]
            continue
        for rule in table.rules:
            strength = float(strength_of(rule, rules.operators, grades_of(table, inputs))[0])
            words = f"{condition_text(rule.condition, table)} → {name} is {table.output.terms[rule.outcome].name}"
            fired += [(words, strength)] * (strength >= _LEAST_STRENGTH)
    if not fired:
        say_empty(axes, f"The window has no score ({row['status']}), so no rule was used.")
        return
    least = sorted(strength or 1 for _, strength in fired)[-_MOST_RULES:][0]
    fired = [(words, strength) for words, strength in fired if (strength or 1) >= least]
    axes.barh(range(len(fired)), [strength for _, strength in fired], color=BLUE, alpha=0.3)
    for at, (words, _) in enumerate(fired):
        axes.text(0.01, at, literal(textwrap.fill(words, _RULE_LETTERS)), va="center", size=8, linespacing=0.9)
    axes.set(xlabel="Firing strength of the rule", xlim=(0, 1), ylim=(len(fired) - 0.5, -0.5), yticks=[])
    tidy(axes)

"""Put a task's log on a recording's clock, by a given offset, by shared markers or by absolute time.

Markers are matched to the log with a straight line between the two clocks, which allows for drift and for events that
either side has lost. An alignment that does not fit, or that is one of several, is refused.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats, Indices, within
from vigilfuzzy.core.trials import EARLIEST_UNIX_S, checked_trials, on_other_clock
from vigilfuzzy.errors import InputError, check_number, listing, naming, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.io.logs.trials import read_trials
from vigilfuzzy.io.raw.markers import TARGET_WORDS, Markers, Target, choose_targets, is_response
from vigilfuzzy.io.recordings.recording import Recording, Source, open_recording

# Only this many of the most common markers are tried, since each costs a fit.
_MAX_LABELS = 8
# An unnamed marker is compared with the log only if the smaller of their counts is this share of the larger.
_ALIKE = 0.75
# The clocks of two machines that are set over a network agree to well within this.
_SAME_TIME_S = 10.0
_GIVE_OFFSET = (
    "Check that the two files belong together, and give or correct offset_s, which is added to the log's times"
)

# A marker matches a logged event within this time. The RMS error must be smaller, or the ERP would be blurred.
_TOLERANCE_S = 0.1
_MAX_RESIDUAL_S = 0.04
# A headset's real rate can be about 1% off its nominal one.
_MAX_DRIFT = 0.012
# Fewer events than this could fit a line by chance.
_MIN_EVENTS = 5

# A fit starts from an anchor of neighbouring markers, which is short enough for drift to stay small.
_ANCHOR_SIZE = 20
_GUESSES_PER_ANCHOR = 3
# A fit must match the first share of the markers and the second of the log. A rival may reach the third of its matches.
_EXPLAINED, _FOUND, _RIVAL = 0.8, 0.5, 0.8

# Every offset from UTC that is in use, in hours.
_ZONES_H = np.array(sorted([*range(-11, 15), -9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5, 12.75, 13.75]))


@dataclass(frozen=True)
class _ClockFit:
    """A marker's time is `slope` times the log's time plus `offset_s`."""

    slope: float
    offset_s: float
    n_matched: int
    residual_s: float

    def apply(self, log_s: Floats) -> Floats:
        """Return the log's times on the recording's clock."""
        return self.slope * log_s + self.offset_s


@dataclass(frozen=True, eq=False)
class Alignment:
    """A log on a recording's clock. It serves as `events` for `estimate_vigilance`, and so does its table.

    Attributes
    ----------
    trials : DataFrame
        The whole log, with `onset_s` in seconds from the recording's first sample.
    method : {"markers", "absolute time", "offset", "as given"}
        How the clocks were aligned.
    offset_s : float
        What was added to the log's first onset.
    drift_ppm : float
        How much faster the recording's clock runs, in parts per million.
    residual_ms : float
        The root mean square distance between matched markers and their trials; missing without markers.
    n_matched, n_inside : int
        The markers that were matched, and the trials that fall inside the recording.
    """

    trials: pd.DataFrame
    method: str
    offset_s: float
    drift_ppm: float
    residual_ms: float
    n_matched: int
    n_inside: int

    def __repr__(self) -> str:
        fit = f", {self.n_matched} markers matched, residual {self.residual_ms:.1f} ms" if self.n_matched else ""
        return (
            f"<Alignment by {self.method}: offset {self.offset_s:.3f} s, drift {self.drift_ppm:.0f} ppm{fit}; "
            f"{self.n_inside} of {len(self.trials)} trials inside the recording>"
        )


def align_trials(
    trials: pd.DataFrame | PathLike, recording: Source, *, target: Target | None = None, offset_s: float | None = None
) -> Alignment:
    """Align a trial log with a recording: by the given offset, else by shared markers, else by absolute time.

    A log whose onsets count from the recording's start, as BIDS events do, is used unchanged if there are no markers to
    check it against. An alignment that does not fit, or that is ambiguous, raises an error.

    Parameters
    ----------
    trials : DataFrame or path
        From `read_trials`, or a file that it can read.
    recording : path or mne.io.Raw
        The EEG.
    target : str, int or several, optional
        The marker of the targets. By default every frequent marker is tried.
    offset_s : float, optional
        Seconds to add to the log's times.
    """
    table = trials if isinstance(trials, pd.DataFrame) else read_trials(trials)
    return align(table, open_recording(recording), target, offset_s)


def align(trials: pd.DataFrame, recording: Recording, target: Target | None, offset_s: float | None) -> Alignment:
    """Do the work of `align_trials` on an open recording."""
    table = checked_trials(trials, ("onset_s", "target"))
    if "run" in table and table["run"].nunique() > 1:
        raise InputError(
            f"The log contains {table['run'].nunique()} runs, each on its own clock; choose one with run, as in "
            "read_trials(path, run=1) or in a manifest."
        )
    logged_s, fit = table["onset_s"].to_numpy(), None
    with naming(recording.source):
        if offset_s is not None:
            method, placed_s = "offset", logged_s + check_number("offset_s", offset_s)
        elif fit := _fit_by_time_and_markers(table, recording, target):
            method, placed_s = "markers", fit.apply(logged_s)
        else:
            method, placed_s = _without_markers(table, recording)
        # Rounding errors must not move a trial on a window's edge into the window before.
        placed_s = placed_s.round(6)
        n_inside = int(within(placed_s, 0, recording.signals.duration_s).sum())
        if not n_inside:
            raise InputError(
                f"by {method}, the log runs from {placed_s.min():.0f} to {placed_s.max():.0f} s, outside the "
                f"recording's {recording.signals.duration_s:.0f} s. {_GIVE_OFFSET}."
            )
        aligned = table.assign(onset_s=placed_s)
        fit = fit or _confirmed(aligned, recording.markers, target, trusted=method != "as given")
    aligned.attrs = {}
    drift_ppm = 1e6 * (np.ptp(placed_s) / np.ptp(logged_s) - 1) if np.ptp(logged_s) else 0.0
    residual_ms, n_matched = (1000 * fit.residual_s, fit.n_matched) if fit else (np.nan, 0)
    return Alignment(
        aligned, method, float(placed_s[0] - logged_s[0]), float(drift_ppm), residual_ms, n_matched, n_inside
    )


def _target_markers(markers: Markers, target: Target | None) -> Floats:
    chosen = markers.matching_any(TARGET_WORDS) if target is None else choose_targets(markers, target)
    return np.unique(markers.onsets_s[chosen])


def _pairings(trials: pd.DataFrame, markers: Markers, target: Target | None) -> list[tuple[Floats, Floats]]:
    """Return the series of logged times and of markers that could be the same events."""
    onsets_s, targets = trials["onset_s"].to_numpy(), trials["target"].to_numpy()
    if (named := _target_markers(markers, target)).size:
        return [(np.unique(onsets_s[targets]), named)]
    stimuli = [onsets_s[targets], onsets_s[~targets], onsets_s]
    presses = [(trials["onset_s"] + trials["rt_ms"] / 1000).dropna().to_numpy()] if "rt_ms" in trials else []
    labels = np.array(markers.labels, dtype=object)
    common = [label for label, count in Counter(markers.labels).most_common(_MAX_LABELS) if count >= _MIN_EVENTS]
    return [
        (np.unique(log_s), np.unique(markers.onsets_s[labels == label]))
        for label in common
        for log_s in (presses if is_response(label) else stimuli + presses)
    ]


def fit_markers(trials: pd.DataFrame, markers: Markers, target: Target | None) -> _ClockFit | None:
    """Return the line that puts a log on the markers, if there is just one."""
    fits = (_fit_clocks(*pairing) for pairing in _pairings(trials, markers, target))
    # A key's markers also follow the targets, loosely. The tightest fit is the one between like events.
    return min(filter(None, fits), key=lambda fit: fit.residual_s, default=None)


def _fit_by_time_and_markers(trials: pd.DataFrame, recording: Recording, target: Target | None) -> _ClockFit | None:
    """Try the markers of the log's own time first. A task that is run again with one seed fits in several places."""
    logged_s, clock, markers = trials["onset_s"].to_numpy(), recording.clock, recording.markers
    if clock is None or clock.local or logged_s.min() < EARLIEST_UNIX_S:
        return fit_markers(trials, markers, target)
    placed_s = clock.times_of(logged_s)
    near = within(markers.onsets_s, placed_s.min() - _SAME_TIME_S, placed_s.max() + _SAME_TIME_S)
    # A target that is absent from that time is no error yet, and is pointed out below if it is absent altogether.
    with suppress(InputError):
        if fit := fit_markers(trials, markers.only(near), target):
            return fit
    fit = fit_markers(trials, markers, target)
    if fit and abs(shift_s := float(np.median(fit.apply(logged_s) - placed_s))) > _SAME_TIME_S:
        warn(
            f"The log matches the markers only if its times are shifted by {abs(shift_s):.0f} s. Unless a clock was "
            "wrong, it comes from another run with the same order of trials; check that the two files belong together."
        )
    return fit


def _without_markers(trials: pd.DataFrame, recording: Recording) -> tuple[str, Floats]:
    logged_s, clock = trials["onset_s"].to_numpy(), recording.clock
    if not on_other_clock(trials):
        return "as given", logged_s
    if logged_s.min() > EARLIEST_UNIX_S and clock:
        if len(clock.stamps_s) == 1 and clock.stamps_s[0].is_integer():
            warn("The recording's start is known only to the nearest second, which may be too coarse for an ERP.")
        placed_s = clock.times_of(logged_s)
        if clock.local:
            placed_s = _in_its_zone(placed_s, recording.signals.duration_s, placed_s[0] - logged_s[0])
        return "absolute time", placed_s
    raise InputError(
        "the log cannot be aligned: it uses its own clock, and no marker matches its trials unambiguously. "
        f"{recording.markers.describe()} {_GIVE_OFFSET}."
    )


def _confirmed(aligned: pd.DataFrame, markers: Markers, target: Target | None, *, trusted: bool) -> _ClockFit | None:
    """Check an alignment that was made without the markers against them.

    Markers that are not known to be the targets may be of anything, so they can refute only an untrusted one.
    """
    named = _target_markers(markers, target).size
    pairings = [
        (log_s, marked_s)
        for log_s, marked_s in _pairings(aligned, markers, target)
        if min(len(log_s), len(marked_s)) >= _MIN_EVENTS and (named or _ALIKE < len(marked_s) / len(log_s) < 1 / _ALIKE)
    ]
    fits = [(_measure_fit(1.0, 0.0, *pairing), pairing) for pairing in pairings]
    fit = next((fit for fit, pairing in fits if _explains(fit, *pairing)), None)
    if fit is None and fits and (named or not trusted):
        raise InputError(
            f"the log does not fit the recording: the markers do not coincide with its trials. {_GIVE_OFFSET}."
        )
    return fit


# The straight line between two clocks


def _fit_clocks(log_s: Floats, markers_s: Floats) -> _ClockFit | None:
    """Return the one line that explains the markers, or None if none does or several do. Both are sorted."""
    if min(len(log_s), len(markers_s)) < _MIN_EVENTS:
        return None
    starts = np.unique(np.linspace(0, max(0, len(markers_s) - _ANCHOR_SIZE), 5).astype(int))
    anchors = [markers_s[start : start + _ANCHOR_SIZE] for start in starts]
    fits = [_grow(guess, anchor, log_s, markers_s) for anchor in anchors for guess in _guesses(log_s, anchor)]
    best = max(fits, key=lambda fit: (fit.n_matched, -fit.residual_s))
    # Evenly spaced events fit as well when shifted by one step, and then nothing says which shift is right.
    ends = log_s[[0, -1]]
    rivals = [fit.n_matched for fit in fits if np.abs(fit.apply(ends) - best.apply(ends)).min() > 3 * _TOLERANCE_S]
    unique = max(rivals, default=0) <= min(_RIVAL * best.n_matched, best.n_matched - 2)
    return best if unique and _explains(best, log_s, markers_s) else None


def _explains(fit: _ClockFit, log_s: Floats, markers_s: Floats) -> bool:
    """Tell whether, where the two overlap, most markers are in the log and the log is mostly marked."""
    placed = fit.apply(log_s)
    n_markers, n_logged = (
        np.count_nonzero((own > other[0] - _TOLERANCE_S) & (own < other[-1] + _TOLERANCE_S))
        for own, other in ((markers_s, placed), (placed, markers_s))
    )
    needed = max(_MIN_EVENTS, _EXPLAINED * n_markers, _FOUND * n_logged, _FOUND * min(len(log_s), len(markers_s)))
    return bool(fit.n_matched >= needed and fit.residual_s <= _MAX_RESIDUAL_S and abs(fit.slope - 1) <= _MAX_DRIFT)


def _measure_fit(slope: float, offset_s: float, log_s: Floats, markers_s: Floats) -> _ClockFit:
    """Count the markers that a given line explains."""
    logged, marked = _pairs(slope * log_s + offset_s, markers_s)
    errors = markers_s[marked] - (slope * log_s[logged] + offset_s)
    return _ClockFit(slope, offset_s, len(errors), float(np.sqrt(np.mean(errors**2))) if len(errors) else np.inf)


def _guesses(log_s: Floats, anchor: Floats) -> list[tuple[float, float]]:
    """Return the lines, as slope and offset, on which most of a few neighbouring markers meet a logged event."""
    middle, reach = anchor.mean(), max(float(np.ptp(anchor)), 1.0) / 2
    steps = min(20, int(_MAX_DRIFT * reach / (_TOLERANCE_S / 2)))
    ranked = []
    for slope in 1 + np.linspace(-_MAX_DRIFT, _MAX_DRIFT, 2 * steps + 1) * bool(steps):
        # Each pairing says which logged time would fall on the anchor's middle. The right ones agree.
        votes = np.sort((log_s[:, np.newaxis] - (anchor - middle) / slope).ravel())
        support = np.searchsorted(votes, votes + _TOLERANCE_S) - np.arange(len(votes))
        for at in np.argsort(-support, kind="stable")[: _ANCHOR_SIZE * _GUESSES_PER_ANCHOR]:
            agreeing = votes[at : at + support[at]]
            ranked.append((-support[at], float(np.ptp(agreeing)), float(agreeing.mean()), float(slope)))
    chosen: dict[float, float] = {}
    for _, _, logged_s, slope in sorted(ranked):
        if len(chosen) < _GUESSES_PER_ANCHOR and all(abs(logged_s - other) > 3 * _TOLERANCE_S for other in chosen):
            chosen[logged_s] = slope
    return [(slope, middle - slope * logged_s) for logged_s, slope in chosen.items()]


def _grow(line: tuple[float, float], anchor: Floats, log_s: Floats, markers_s: Floats) -> _ClockFit:
    """Refit on ever more markers around the anchor, so that drift is known before it can mislead."""
    (slope, offset_s), reach = line, max(float(np.ptp(anchor)), 1.0) / 2
    while reach < 4 * max(float(np.ptp(markers_s)), 1.0):
        near = markers_s[np.abs(markers_s - anchor.mean()) <= reach]
        logged, marked = _pairs(slope * log_s + offset_s, near)
        if len(logged) >= 3:
            slope, offset_s = np.polyfit(log_s[logged] - log_s[0], near[marked], 1)
            offset_s -= slope * log_s[0]
        reach *= 2
    return _measure_fit(float(slope), float(offset_s), log_s, markers_s)


def _pairs(placed_s: Floats, markers_s: Floats) -> tuple[Indices, Indices]:
    """Pair each marker with the nearest logged event within the tolerance, using no event twice."""
    nearest = np.searchsorted((placed_s[1:] + placed_s[:-1]) / 2, markers_s)
    marked = np.flatnonzero(np.abs(placed_s[nearest] - markers_s) <= _TOLERANCE_S)
    logged, first = np.unique(nearest[marked], return_index=True)
    return logged, marked[first]


# The time zone of a recording whose start is local time


def _in_its_zone(as_utc_s: Floats, duration_s: float, offset_s: float) -> Floats:
    """Return a log's times in the recording, if one zone alone puts the log inside it.

    Parameters
    ----------
    as_utc_s : array
        The times that the trials would have if the recording's clock had shown UTC.
    offset_s : float
        What was added to the log's times to give those.
    """
    inside = np.array([within(as_utc_s + 3600 * zone_h, 0, duration_s).sum() for zone_h in _ZONES_H])
    fitting_h = _ZONES_H[inside > inside.max() / 2]
    if len(fitting_h) == 1:
        zone = _zone_name(fitting_h[0])
        warn(f"The recording's start is local time. The log falls inside it only in {zone}, so that zone is used.")
        return np.asarray(as_utc_s + 3600 * fitting_h[0])
    cause = "its start is local time, and the log is in Unix time"
    if not fitting_h.size:
        raise InputError(
            f"{cause}. They do not overlap in any time zone; check that they belong together, or give offset_s to "
            "align_trials or in a manifest."
        )
    choices = listing((f"{offset_s + 3600 * zone_h:.3f} for {_zone_name(zone_h)}" for zone_h in fitting_h), 8)
    raise InputError(f"{cause}. Several time zones fit; give offset_s to align_trials or in a manifest: {choices}.")


def _zone_name(zone_h: float) -> str:
    hours, minutes = divmod(round(60 * abs(zone_h)), 60)
    return f"UTC{'-' if zone_h < 0 else '+'}{hours:02}:{minutes:02}"

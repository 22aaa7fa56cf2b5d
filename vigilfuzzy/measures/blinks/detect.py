"""Find blinks and long eye closures on one frontal channel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from vigilfuzzy.core.arrays import Bools, Floats, Indices, as_vector, blocks, runs
from vigilfuzzy.core.settings import BLINK_MIN_UV
from vigilfuzzy.errors import InputError, check_number
from vigilfuzzy.measures.blinks.deflections import (
    SHORTEST_S,
    Deflections,
    around,
    blink_table,
    half_height_span,
    is_brief,
    is_drift,
    is_square,
    no_blinks,
)
from vigilfuzzy.measures.blinks.likeness import resembles
from vigilfuzzy.measures.blinks.slow_waves import is_two_sided
from vigilfuzzy.measures.filters import band_filter, close_gaps
from vigilfuzzy.measures.quality import MOSTLY

BLOCK_S = 0.5
LOWPASS_HZ = 10.0
LOWEST_RATE_HZ = 25.0

_WORKING_HZ = 100
_GLITCH_S, _GLITCH_FACTOR = 0.012, 8.0
_PACKET_S, _STEEPEST_UV_PER_S = 0.15, 2000.0
# A pop makes this share of its height in one sample, and that step is this many times those around it.
_POP_SHARE, _POP_FACTOR, _POP_REACH_S = 0.8, 8.0, 0.1
_CLOSING_S = 0.5
_APART_S = 0.15
_BLINK_SPAN_S = 1.2
_BEFORE_S = 2.5
_NOISE_SPAN_S = 60.0
# Multiples of the noise floor. Noise with a 1/f spectrum reaches the first a few times an hour.
_CLEAR_FACTOR, _FAINT_FACTOR = 10.0, 6.0
_FEWEST_TYPICAL, _RAREST_TYPICAL_S = 3, 60.0
_CLEAR_SHARE, _FAINT_SHARE, _CLOSURE_SHARE = 0.4, 0.6, 0.75
_LARGEST_UV = 1500.0
_ORDINARY_UV = 100.0
_DEAD_UV = 0.15
# No live electrode is this quiet in µV, and none drifts further in volts.
_ROUNDING, _VOLTS_SPREAD = 1e-9, 0.05
# A deflection of this share of the floor, and this multiple of the noise, is a blink if something else says so.
_SMALL_SHARE, _SMALL_FACTOR = 0.5, 5.0


@dataclass(frozen=True)
class BlinkTrack:
    """The blinks on a channel.

    For each block, `present` says if it is live and `quiet` if a blink would show. `doubtful` holds the
    deflections that are too small to count unless another channel confirms them.
    """

    events: pd.DataFrame
    block_s: float
    present: Bools
    quiet: Bools
    trace: Floats
    rate: float
    doubtful: Deflections | None = None

    def rises_uv(self, events: pd.DataFrame) -> Floats:
        """Return how far this channel moves from the start to the peak of each of some events."""
        onsets, peaks = (
            np.round(events[name].to_numpy() * self.rate).astype(np.intp) for name in ("onset_s", "peak_s")
        )
        return np.asarray(self.trace.take(peaks, mode="clip") - self.trace.take(onsets, mode="clip"))

    def share_of(self, events: pd.DataFrame) -> float:
        """Return how much of another channel's deflections shows on this one, typically."""
        return abs(float(np.median(self.rises_uv(events) / events["amplitude_uv"].to_numpy())))


def detect_blinks(signal_uv: ArrayLike, sfreq: float, *, min_uv: float = BLINK_MIN_UV) -> pd.DataFrame:
    """Find blinks, whichever way they point, with a threshold that follows the person and the noise.

    Parameters
    ----------
    signal_uv : array
        One frontal or vertical EOG channel in µV, filtered or not. NaN marks missing samples.
    sfreq : float
        The sampling rate in Hz.
    min_uv : float
        The floor. Up to its default, deflections of half this size count too if they have the shape of the
        person's larger blinks.

    Returns
    -------
    DataFrame
        A row for each event: `onset_s`, `peak_s`, `duration_ms`, `closing_ms`, `reopening_ms`,
        `amplitude_uv` (always positive), `undershoot_uv` (the swing past the resting level afterwards) and
        `long_closure`, which is True where the eyes stayed at least half shut for over 500 ms.
    """
    rate = check_number("sfreq", sfreq, above=LOWEST_RATE_HZ)
    samples, floor_uv = as_vector("signal_uv", signal_uv), check_number("min_uv", min_uv, above=0)
    present = samples[~np.isnan(samples)]
    spread = float(np.subtract(*np.percentile(present, [95, 5]))) if present.size else 0.0
    if _ROUNDING < spread < _VOLTS_SPREAD < floor_uv:
        raise InputError(
            f"signal_uv varies by only {spread:.2g}, so it is not in µV; multiply volts by 1e6, or millivolts by 1e3."
        )
    return track_blinks(samples, rate, floor_uv).events


def track_blinks(samples: Floats, sfreq: float, min_uv: float) -> BlinkTrack:
    """Detect blinks, and say where the channel was fit to show them."""
    step = max(1, int(sfreq // _WORKING_HZ))
    rate = sfreq / step
    size = round(BLOCK_S * rate)
    missing = np.isnan(samples)
    present = blocks(missing, size * step).sum(axis=1) < MOSTLY * size * step
    if present.sum() < 2:
        return BlinkTrack(no_blinks(), size / rate, present & False, present & False, np.zeros(1), rate)
    unbroken = _without_glitches(close_gaps(_mended(samples, sfreq), sfreq), sfreq)
    trace = band_filter(unbroken, sfreq, None, LOWPASS_HZ)[::step]
    noise = _noise_floor(blocks(trace, size)[: len(present)], present)
    noise_uv = np.repeat(noise, size).take(np.arange(len(trace)), mode="clip")
    found, typical_uv = _standing_out(trace, rate, noise_uv, present, min_uv)
    small = found.where(np.zeros(0, dtype=np.intp))
    # Someone who raises the floor means it.
    if min_uv <= BLINK_MIN_UV and typical_uv < 2 * min_uv:
        small = _small(found, rate, np.maximum(_SMALL_SHARE * min_uv, _SMALL_FACTOR * noise_uv))
        small = small.where(present.take(small.peaks // size, mode="clip"))
        alike = resembles(small, found.where(is_brief(found, rate)), rate)
        found, small = found.merged(small.where(alike)), small.where(~alike)
    if sfreq >= _WORKING_HZ:
        found, small = (each.where(~_is_pop(each, samples, sfreq, step)) for each in (found, small))
    quiet = _FAINT_FACTOR * noise <= (typical_uv or _ORDINARY_UV * _FAINT_FACTOR / _CLEAR_FACTOR)
    return BlinkTrack(blink_table(found, rate), size / rate, present & (noise > _DEAD_UV), quiet, trace, rate, small)


def _standing_out(
    trace: Floats, rate: float, noise_uv: Floats, present: Bools, min_uv: float
) -> tuple[Deflections, float]:
    """Return the blinks and closures that their height gives away, and the person's usual blink in µV."""
    clear_uv, faint_uv = (np.maximum(min_uv, factor * noise_uv) for factor in (_CLEAR_FACTOR, _FAINT_FACTOR))
    either_way = [_deflections(sign * trace, rate, faint_uv) for sign in (1, -1)]
    found = max(either_way, key=lambda way: _blink_mass(way, rate))
    found = found.where(present.take(found.peaks // round(BLOCK_S * rate), mode="clip"))
    # Clear blinks show what this person's look like. Only then are fainter ones of that size believed.
    clear = found.amplitudes >= clear_uv[found.peaks]
    typical_uv = _typical_uv(found.where(clear), rate)
    found = found.where(_like_a_blink(found, clear, rate, typical_uv) if typical_uv else clear)
    if (waves := is_two_sided(found, noise_uv, rate)).any():
        found = found.where(~waves)
        typical_uv = _typical_uv(found.where(found.amplitudes >= clear_uv[found.peaks]), rate)
    return found, typical_uv


def _small(found: Deflections, rate: float, needed_uv: Floats) -> Deflections:
    """Return the other brief deflections that point the same way, outside the stretches of slow waves."""
    small = _deflections(found.trace, rate, needed_uv)
    begun, ended = (np.searchsorted(np.sort(edges), small.peaks) for edges in (found.rises, found.falls))
    small = small.where(is_brief(small, rate) & (begun == ended))
    return small.where(~is_two_sided(small, needed_uv / _SMALL_FACTOR, rate))


def _is_pop(found: Deflections, samples: Floats, sfreq: float, step: int) -> Bools:
    """Mark what rises within one sample, as an electrode does and no lid. `step` samples make one of the trace."""
    reach = round(_POP_REACH_S * sfreq)
    near = around(samples, np.round(found.rises * step).astype(np.intp), np.arange(-reach, reach + 1))
    steps = np.sort(np.abs(np.diff(near, axis=1)), axis=1)
    # A glitch goes up and comes down, so it has two large steps.
    largest, second, usual = steps[:, -1], steps[:, -2], steps[:, reach]
    return np.asarray((largest > _POP_SHARE * found.amplitudes) & (largest > np.fmax(2 * second, _POP_FACTOR * usual)))


def _mended(samples: Floats, sfreq: float) -> Floats:
    """Bridge the gaps that lost packets leave. Levelling the signal across one would tear a blink in two."""
    missing = np.isnan(samples)
    if not missing.any():
        return samples
    mended = samples.copy()
    for start, stop in runs(missing):
        if start and stop < len(samples) and stop - start <= _PACKET_S * sfreq:
            step_uv = samples[stop] - samples[start - 1]
            if abs(step_uv) <= _STEEPEST_UV_PER_S * (stop - start + 1) / sfreq + _ORDINARY_UV / 4:
                mended[start - 1 : stop + 1] = np.linspace(samples[start - 1], samples[stop], stop - start + 2)
    return mended


def _without_glitches(samples: Floats, sfreq: float) -> Floats:
    """Replace the samples that lie far from their neighbours' median. Replacing all would turn hum into noise."""
    medians = ndimage.median_filter(samples, 2 * max(1, round(_GLITCH_S * sfreq)) + 1, mode="mirror")
    distances = np.abs(samples - medians)
    usual = np.percentile(distances[:: 1 + len(samples) // 10_000], 75)
    return np.where(distances > _GLITCH_FACTOR * usual, medians, samples)


def _noise_floor(trace_blocks: Floats, present: Bools) -> Floats:
    """Return the spread of the quieter blocks nearby. The lower quartile holds even for a constant blinker."""
    spreads = trace_blocks.std(axis=1)[present]
    span = min(round(_NOISE_SPAN_S / BLOCK_S), len(spreads))
    floor = ndimage.percentile_filter(spreads, 25, size=span, mode="reflect")
    return np.asarray(np.interp(np.arange(len(present)), np.flatnonzero(present), floor))


def _deflections(trace: Floats, rate: float, needed_uv: Floats) -> Deflections:
    """Return the upward deflections that could be blinks or closures."""
    peaks: Indices = signal.find_peaks(trace, distance=max(1, round(_APART_S * rate)))[0]
    feet = around(trace, peaks, np.arange(-round(_CLOSING_S * rate), 0, 2)).min(axis=1)
    rising = trace[peaks] - feet >= needed_uv[peaks]
    peaks, feet = peaks[rising], feet[rising]

    def standing_on(rests: Floats) -> Deflections:
        tall = (trace[peaks] - rests >= needed_uv[peaks]) & (trace[peaks] - rests <= _LARGEST_UV)
        return half_height_span(trace, rate, peaks[tall], rests[tall])

    # A blink falls again at once. The way back from a downward glance rises as fast, but stays up.
    brief = standing_on(trace[peaks] - signal.peak_prominences(trace, peaks, wlen=round(_BLINK_SPAN_S * rate))[0])
    other = np.where(is_brief(brief, rate), is_square(brief, rate), is_drift(brief, rate))
    brief = brief.where((brief.half_widths >= SHORTEST_S * rate) & ~other)
    # A closure stays up too, but above the level of the seconds before it.
    before = around(trace, peaks, np.arange(-round(_BEFORE_S * rate), 0, round(rate / 10)))
    long = standing_on(np.maximum(feet, np.median(before, axis=1)))
    return _one_per_deflection(long.where(~is_brief(long, rate) & ~is_drift(long, rate)).merged(brief))


def _one_per_deflection(found: Deflections) -> Deflections:
    """Keep the first of the peaks that ride on one deflection, such as the ripples on a closure."""
    reached = np.maximum.accumulate(np.concatenate([[-1.0], found.falls[:-1]]))[: len(found.peaks)]
    return found.where(found.peaks > reached)


def _blink_mass(found: Deflections, rate: float) -> float:
    """Weigh the evidence for one polarity. The cap lets a huge artefact count as one large blink only."""
    weights = np.where(is_brief(found, rate), 1.0, 0.1)
    return float(weights @ np.minimum(found.amplitudes, 2 * _ORDINARY_UV) ** 2)


def _typical_uv(clear: Deflections, rate: float) -> float:
    """Return the person's usual blink, or 0 if there are too few to tell."""
    amplitudes = clear.amplitudes[is_brief(clear, rate)]
    enough = max(_FEWEST_TYPICAL, len(clear.trace) / rate / _RAREST_TYPICAL_S)
    return float(np.median(amplitudes)) if len(amplitudes) >= enough else 0.0


def _like_a_blink(found: Deflections, clear: Bools, rate: float, typical_uv: float) -> Bools:
    """Mark what is not small for this person. The rest are mostly glances, which move the eye less."""
    shares = np.where(is_brief(found, rate), np.where(clear, _CLEAR_SHARE, _FAINT_SHARE), _CLOSURE_SHARE)
    return found.amplitudes >= typical_uv * shares

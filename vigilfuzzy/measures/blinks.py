"""Detect blinks and long eye closures on one frontal channel.

The channel is low-pass filtered, and its deflections are compared with the local noise and with the person's usual
blink. Glances, drift, electrode pops and the slow waves of sleep are then told from blinks by their shape.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from vigilfuzzy.core.arrays import Bools, Floats, Indices, as_vector, blocks, detrended, median, quantile, runs
from vigilfuzzy.core.settings import BLINK_MIN_UV, Settings
from vigilfuzzy.errors import InputError, check_number
from vigilfuzzy.measures.preprocessing import MOSTLY, band_filter, close_gaps

# A blink lies under this frequency, and the sampling rate must leave room for the filter.
_LOWPASS_HZ, LOWEST_RATE_HZ = 10.0, 25.0
# The filtered trace is decimated to about this rate. An electrode pop can be seen only at this rate or above.
_WORKING_HZ = 100
# Input whose spread lies between these values is in volts: no live electrode is so quiet in µV.
_VOLTS_SPREAD = (1e-9, 0.05)
# A glitch lasts this long at most, and lies this many times further from the running median than other samples do.
_GLITCH_S, _GLITCH_FACTOR = 0.012, 8.0
# A gap is bridged if it is as short as a lost packet, and the step across it is no steeper than a blink.
_PACKET_S, _STEEPEST_UV_PER_S = 0.15, 2000.0

# The noise floor is the SD of blocks of this length, among those within this span. Below the last, a channel is dead.
_BLOCK_S, _NOISE_SPAN_S, _DEAD_UV = 0.5, 60.0, 0.15
# Multiples of the noise floor for a clear, a faint and a small blink. 1/f noise reaches the first a few times an hour.
_CLEAR_FACTOR, _FAINT_FACTOR, _SMALL_FACTOR = 10.0, 6.0, 5.0
# The least shares of the person's usual blink for a clear blink, a faint one and a closure. Glances are smaller.
_CLEAR_SHARE, _FAINT_SHARE, _CLOSURE_SHARE = 0.4, 0.6, 0.75
# The usual blink is known from this many clear ones.
_FEWEST_TYPICAL = 3
# An ordinary blink on the forehead, and a deflection that is too large for any eye.
_ORDINARY_UV, _LARGEST_UV = 100.0, 1500.0
# A small blink has at least this share of the floor and of the usual blink. Over this span around its peak, it
# correlates this well with the median of the known blinks, of which this many are needed.
_SMALL_SHARE, _TEMPLATE_S, _TEMPLATE_CORRELATION, _FEWEST_FOR_TEMPLATE = 0.5, (-0.3, 0.4), 0.88, 5

# At half its height a blink lasts longer than a muscle twitch or an alpha wave, and less than a closure.
_SHORTEST_S, _LONGEST_S, _LONGEST_CLOSURE_S = 0.06, 0.5, 30.0
# Two blinks are this far apart at least. A lid closes within the second time, and a blink ends within the third.
_APART_S, _CLOSING_S, _BLINK_SPAN_S = 0.15, 0.5, 1.2
# A closure is measured against the level over this time before it.
_BEFORE_S = 2.5
# A blink starts and ends at this share of its height. Its flanks and its undershoot are sought within these times.
_FOOT_SHARE, _SEARCH_S, _UNDERSHOOT_S = 0.1, 1.0, 0.4
# Between 30% and 70% of the height, a saccade takes less than the first time, and a closing lid less than the second.
_SACCADE_S, _SLOWEST_LID_S = 0.045, 0.18
# A glance rests at least this long before the eye jumps back.
_FIXATION_S = 0.2
# A pop makes this share of its height in one sample, and that step is this many times those within this time.
_POP_SHARE, _POP_FACTOR, _POP_REACH_S = 0.8, 8.0, 0.1

# Slow waves are sought every 10 s, in the 30 s on each side, around the running median of nine blocks of 0.25 s.
_WAVE_STEP_S, _WAVE_REACH_S, _LEVEL_BLOCK_S, _LEVEL_BLOCKS = 10.0, 30.0, 0.25, 9
# A wave counts from this share of the local deflections' height, and this far from the next one.
_WAVE_SHARE, _WAVE_APART_S = 0.6, 0.3
# After a deflection that is narrower than the first time, an opposite one within the second is the high-pass's rebound.
_NARROWEST_WAVE_S, _REBOUND_S = 0.15, 0.5
# Downward waves for each upward one. Among blinks there are mostly under a third, and in sleep about 1.
_TWO_SIDED_RATIO = 0.65
# Multiples of the noise floor: the usual height of slow waves, and a height that hardly any reaches.
_WAVE_FACTOR, _ABOVE_WAVES_FACTOR = 17.0, 30.0

# Samima et al. (2018), section 2.6: segments of 110 samples at 128 Hz, and blinks of about 400 ms.
_PUBLISHED_SEGMENT_S, _PUBLISHED_DURATION_S = 110 / 128, 0.4

# A channel's blinks and closures as a structured array, which is much quicker to make and to read than a DataFrame.
Events = NDArray[np.void]
_MEASURES = ("onset_s", "peak_s", "duration_ms", "closing_ms", "reopening_ms", "amplitude_uv", "undershoot_uv")
_EVENT = np.dtype([*((name, float) for name in _MEASURES), ("long_closure", bool)])
_PER_PEAK = ("peaks", "rests", "rises", "falls")


@dataclass(frozen=True)
class Deflections:
    """Upward deflections of a trace. `rises` and `falls` are the half-height crossings, in samples."""

    trace: Floats
    peaks: Indices
    rests: Floats
    rises: Floats
    falls: Floats

    @property
    def amplitudes(self) -> Floats:
        """Each peak's height above its resting level."""
        return self.trace[self.peaks] - self.rests

    @property
    def half_widths(self) -> Floats:
        """Each deflection's width at half its height, in samples."""
        return self.falls - self.rises

    def where(self, keep: Bools | Indices) -> Self:
        """Return the chosen deflections."""
        return replace(self, **{name: getattr(self, name)[keep] for name in _PER_PEAK})

    def merged(self, other: Self) -> Self:
        """Return these and others on the same trace, in order of time, with these first at the same peak."""
        joined = {name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _PER_PEAK}
        return replace(self, **joined).where(joined["peaks"].argsort(kind="stable"))


@dataclass(frozen=True)
class ChannelBlinks:
    """The blinks on a channel.

    For each block, `present` says if it is live and `quiet` if a blink would show. `unconfirmed` holds the
    deflections that are too small to count unless another channel confirms them.
    """

    events: Events
    block_s: float
    present: Bools
    quiet: Bools
    trace: Floats
    rate: float
    unconfirmed: Deflections | None = None

    def rises_uv(self, events: Events) -> Floats:
        """Return how far this channel moves from the start to the peak of each of some events."""
        onsets, peaks = (np.round(events[name] * self.rate).astype(np.intp) for name in ("onset_s", "peak_s"))
        return np.asarray(self.trace.take(peaks, mode="clip") - self.trace.take(onsets, mode="clip"))

    def share_of(self, events: Events) -> float:
        """Return how much of another channel's deflections shows on this one, typically."""
        return abs(float(np.median(self.rises_uv(events) / events["amplitude_uv"])))


def detect_blinks(signal_uv: ArrayLike, sfreq: float, *, min_uv: float = BLINK_MIN_UV) -> pd.DataFrame:
    """Detect blinks of either polarity, with a threshold that adapts to the person and the noise.

    Parameters
    ----------
    signal_uv : array
        One frontal or vertical EOG channel in µV, filtered or not. NaN marks missing samples.
    sfreq : float
        The sampling rate in Hz.
    min_uv : float
        The minimum amplitude of a blink in µV. If it is at or below its default, deflections of half this size count
        too if they have the shape of the person's larger blinks.

    Returns
    -------
    DataFrame
        A row for each event: `onset_s`, `peak_s`, `duration_ms`, `closing_ms`, `reopening_ms`,
        `amplitude_uv` (always positive), `undershoot_uv` (the excursion past the resting level afterwards) and
        `long_closure`, which is True where the eyes stayed at least half shut for over 500 ms.
    """
    rate = check_number("sfreq", sfreq, above=LOWEST_RATE_HZ)
    samples, floor_uv = as_vector("signal_uv", signal_uv), check_number("min_uv", min_uv, above=0)
    present = samples[~np.isnan(samples)]
    spread = float(np.subtract(*np.percentile(present, [95, 5]))) if present.size else 0.0
    if _VOLTS_SPREAD[0] < spread < _VOLTS_SPREAD[1] < floor_uv:
        raise InputError(
            f"signal_uv varies by only {spread:.2g}, so it is not in µV; multiply volts by 1e6, or millivolts by 1e3."
        )
    return pd.DataFrame(find_blinks(samples, rate, floor_uv).events)


def find_blinks(samples: Floats, sfreq: float, min_uv: float) -> ChannelBlinks:
    """Detect blinks, and say where the channel was fit to show them."""
    step = max(1, int(sfreq // _WORKING_HZ))
    rate = sfreq / step
    size = round(_BLOCK_S * rate)
    missing = np.isnan(samples)
    present = blocks(missing, size * step).sum(axis=1) < MOSTLY * size * step
    if present.sum() < 2:
        return ChannelBlinks(no_blinks(), size / rate, present & False, present & False, np.zeros(1), rate)
    unbroken = _without_glitches(close_gaps(_with_packets_bridged(samples, sfreq), sfreq), sfreq)
    trace = band_filter(unbroken, sfreq, None, _LOWPASS_HZ)[::step]
    noise = _noise_floor(blocks(trace, size)[: len(present)], present)
    noise_uv = np.repeat(noise, size).take(np.arange(len(trace)), mode="clip")
    found, typical_uv = _above_noise(trace, rate, noise_uv, present, min_uv)
    small = found.where(np.zeros(0, dtype=np.intp))
    # Someone who raises the floor means it.
    if min_uv <= BLINK_MIN_UV and typical_uv < 2 * min_uv:
        small = _small(found, rate, np.maximum(_SMALL_SHARE * min_uv, _SMALL_FACTOR * noise_uv))
        small = small.where(present.take(small.peaks // size, mode="clip"))
        alike = _matches_template(small, found.where(_is_brief(found, rate)), rate)
        found, small = found.merged(small.where(alike)), small.where(~alike)
    if sfreq >= _WORKING_HZ:
        found, small = (each.where(~_is_pop(each, samples, sfreq, step)) for each in (found, small))
    quiet = _FAINT_FACTOR * noise <= (typical_uv or _ORDINARY_UV * _FAINT_FACTOR / _CLEAR_FACTOR)
    return ChannelBlinks(blink_table(found, rate), size / rate, present & (noise > _DEAD_UV), quiet, trace, rate, small)


def find_published_blinks(samples: Floats, sfreq: float, settings: Settings) -> ChannelBlinks:
    """Detect as the paper does: a peak that exceeds its troughs by a fixed amount in a short segment."""
    size = round(_BLOCK_S * sfreq)
    present = blocks(np.isnan(samples), size).sum(axis=1) == 0
    closed = close_gaps(samples, sfreq)
    trace = band_filter(closed, sfreq, settings.highpass_hz, settings.lowpass_hz, settings.filter_family)
    duration = _PUBLISHED_DURATION_S * sfreq
    crests: Indices = signal.find_peaks(trace, distance=duration)[0]
    reach = np.arange(1, round(_PUBLISHED_SEGMENT_S * sfreq / 2))
    troughs = np.maximum(_around(trace, crests, -reach).min(axis=1), _around(trace, crests, reach).min(axis=1))
    tall = trace[crests] - troughs >= settings.blink_min_uv
    found = _half_height_span(trace, sfreq, crests[tall], troughs[tall])
    found = found.where((found.half_widths >= duration / 4) & (found.half_widths <= duration))
    return ChannelBlinks(blink_table(found, sfreq), size / sfreq, present, present, trace, sfreq)


def _with_packets_bridged(samples: Floats, sfreq: float) -> Floats:
    """Bridge the gaps that lost packets leave. Levelling the signal across one would tear a blink in two."""
    missing = np.isnan(samples)
    if not missing.any():
        return samples
    repaired = samples.copy()
    for start, stop in runs(missing):
        if start and stop < len(samples) and stop - start <= _PACKET_S * sfreq:
            step_uv = samples[stop] - samples[start - 1]
            if abs(step_uv) <= _STEEPEST_UV_PER_S * (stop - start + 1) / sfreq + _ORDINARY_UV / 4:
                repaired[start - 1 : stop + 1] = np.linspace(samples[start - 1], samples[stop], stop - start + 2)
    return repaired


def _without_glitches(samples: Floats, sfreq: float) -> Floats:
    """Replace the samples that lie far from their neighbours' median. Replacing all would turn hum into noise."""
    medians = ndimage.median_filter(samples, 2 * max(1, round(_GLITCH_S * sfreq)) + 1, mode="mirror")
    distances = np.abs(samples - medians)
    usual = quantile(distances[:: 1 + len(samples) // 10_000], 0.75)
    return np.where(distances > _GLITCH_FACTOR * usual, medians, samples)


def _noise_floor(trace_blocks: Floats, present: Bools) -> Floats:
    """Return the spread of the quieter blocks nearby. The lower quartile holds even for a constant blinker."""
    spreads = trace_blocks.std(axis=1)[present]
    span = min(round(_NOISE_SPAN_S / _BLOCK_S), len(spreads))
    floor = ndimage.percentile_filter(spreads, 25, size=span, mode="reflect")
    return np.asarray(np.interp(np.arange(len(present)), np.flatnonzero(present), floor))


def _above_noise(
    trace: Floats, rate: float, noise_uv: Floats, present: Bools, min_uv: float
) -> tuple[Deflections, float]:
    """Return the blinks and closures that their height gives away, and the person's usual blink in µV."""
    clear_uv, faint_uv = (np.maximum(min_uv, factor * noise_uv) for factor in (_CLEAR_FACTOR, _FAINT_FACTOR))
    either_way = [_deflections(sign * trace, rate, faint_uv) for sign in (1, -1)]
    found = max(either_way, key=lambda way: _blink_mass(way, rate))
    found = found.where(present.take(found.peaks // round(_BLOCK_S * rate), mode="clip"))
    # Clear blinks show what this person's look like. Only then are fainter ones of that size believed.
    clear = found.amplitudes >= clear_uv[found.peaks]
    typical_uv = _typical_uv(found.where(clear), rate)
    found = found.where(_like_a_blink(found, clear, rate, typical_uv) if typical_uv else clear)
    if (waves := _is_slow_wave(found, noise_uv, rate)).any():
        found = found.where(~waves)
        typical_uv = _typical_uv(found.where(found.amplitudes >= clear_uv[found.peaks]), rate)
    return found, typical_uv


def _deflections(trace: Floats, rate: float, needed_uv: Floats) -> Deflections:
    """Return the upward deflections that could be blinks or closures."""
    peaks: Indices = signal.find_peaks(trace, distance=max(1, round(_APART_S * rate)))[0]
    feet = _around(trace, peaks, np.arange(-round(_CLOSING_S * rate), 0, 2)).min(axis=1)
    rising = trace[peaks] - feet >= needed_uv[peaks]
    peaks, feet = peaks[rising], feet[rising]

    def standing_on(rests: Floats) -> Deflections:
        tall = (trace[peaks] - rests >= needed_uv[peaks]) & (trace[peaks] - rests <= _LARGEST_UV)
        return _half_height_span(trace, rate, peaks[tall], rests[tall])

    # A blink falls again at once. The way back from a downward glance rises as fast, but stays up.
    brief = standing_on(trace[peaks] - signal.peak_prominences(trace, peaks, wlen=round(_BLINK_SPAN_S * rate))[0])
    other = np.where(_is_brief(brief, rate), _is_glance(brief, rate), _is_drift(brief, rate))
    brief = brief.where((brief.half_widths >= _SHORTEST_S * rate) & ~other)
    # A closure stays up too, but above the level of the seconds before it.
    before = _around(trace, peaks, np.arange(-round(_BEFORE_S * rate), 0, round(rate / 10)))
    long = standing_on(np.maximum(feet, median(before)))
    return _one_per_deflection(long.where(~_is_brief(long, rate) & ~_is_drift(long, rate)).merged(brief))


def _one_per_deflection(found: Deflections) -> Deflections:
    """Keep the first of the peaks that ride on one deflection, such as the ripples on a closure."""
    reached = np.maximum.accumulate(np.concatenate([[-1.0], found.falls[:-1]]))[: len(found.peaks)]
    return found.where(found.peaks > reached)


def _blink_mass(found: Deflections, rate: float) -> float:
    """Weigh the evidence for one polarity. The cap lets a huge artefact count as one large blink only."""
    weights = np.where(_is_brief(found, rate), 1.0, 0.1)
    return float(weights @ np.minimum(found.amplitudes, 2 * _ORDINARY_UV) ** 2)


def _typical_uv(clear: Deflections, rate: float) -> float:
    """Return the person's usual blink, or 0 if there are too few to tell."""
    amplitudes = clear.amplitudes[_is_brief(clear, rate)]
    return float(np.median(amplitudes)) if len(amplitudes) >= _FEWEST_TYPICAL else 0.0


def _like_a_blink(found: Deflections, clear: Bools, rate: float, typical_uv: float) -> Bools:
    """Mark what is not small for this person. The rest are mostly glances, which move the eye less."""
    shares = np.where(_is_brief(found, rate), np.where(clear, _CLEAR_SHARE, _FAINT_SHARE), _CLOSURE_SHARE)
    return found.amplitudes >= typical_uv * shares


def _small(found: Deflections, rate: float, needed_uv: Floats) -> Deflections:
    """Return the other brief deflections that point the same way, outside the segments with slow waves."""
    small = _deflections(found.trace, rate, needed_uv)
    begun, ended = (np.searchsorted(np.sort(edges), small.peaks) for edges in (found.rises, found.falls))
    small = small.where(_is_brief(small, rate) & (begun == ended))
    return small.where(~_is_slow_wave(small, needed_uv / _SMALL_FACTOR, rate))


def _matches_template(small: Deflections, known: Deflections, rate: float) -> Bools:
    """Mark the deflections that have the shape of the known blinks, and at least half their usual size."""
    if len(known.peaks) < _FEWEST_FOR_TEMPLATE:
        return np.zeros(len(small.peaks), dtype=bool)
    offsets = np.arange(*(round(edge_s * rate) for edge_s in _TEMPLATE_S))
    waves = detrended(_around(known.trace, np.concatenate([small.peaks, known.peaks]), offsets))
    waves /= np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), 1e-12)
    usual = np.median(waves[len(small.peaks) :], axis=0)
    likeness = waves[: len(small.peaks)] @ usual / np.linalg.norm(usual)
    return np.asarray(
        (likeness >= _TEMPLATE_CORRELATION) & (small.amplitudes >= _SMALL_SHARE * np.median(known.amplitudes))
    )


def _is_slow_wave(found: Deflections, noise_uv: Floats, rate: float) -> Bools:
    """Mark the modest deflections in segments that deflect as often the other way. Blinks go one way only."""
    factors, waves = found.amplitudes / noise_uv[found.peaks].clip(1e-9), np.zeros(len(found.peaks), dtype=bool)
    if not np.any(factors < _WAVE_FACTOR):
        return waves
    centred = _about_its_level(found.trace, rate)
    steps, reach = found.peaks // round(_WAVE_STEP_S * rate), round(_WAVE_REACH_S * rate)
    for step in np.unique(steps[factors < _ABOVE_WAVES_FACTOR]):
        middle = round((step + 0.5) * _WAVE_STEP_S * rate)
        near = slice(*np.searchsorted(found.peaks, [middle - reach, middle + reach]))
        if median(factors[near]) < _WAVE_FACTOR:
            segment = centred[max(0, middle - reach) : middle + reach]
            height_uv = _WAVE_SHARE * median(centred[found.peaks[near]])
            ups, downs = (
                signal.find_peaks(sign * segment, height_uv, distance=_WAVE_APART_S * rate)[0] for sign in (1, -1)
            )
            if median(found.half_widths[near]) < _NARROWEST_WAVE_S * rate:
                ups, downs = _leading(ups, downs, rate), _leading(downs, ups, rate)
            waves[steps == step] = len(downs) >= _TWO_SIDED_RATIO * len(ups)
    return np.asarray(waves & (factors < _ABOVE_WAVES_FACTOR))


def _leading(own: Indices, opposite: Indices, rate: float) -> Indices:
    """Return the waves that are no rebound from an opposite one, as a high-pass leaves after each blink."""
    recent = np.searchsorted(opposite, own) - np.searchsorted(opposite, own - _REBOUND_S * rate)
    return np.asarray(own[recent == 0])


def _about_its_level(trace: Floats, rate: float) -> Floats:
    """Take off the running median of about two seconds, which a blink does not move as it would a mean."""
    size = round(_LEVEL_BLOCK_S * rate)
    levels = ndimage.median_filter(blocks(trace, size).mean(axis=1), _LEVEL_BLOCKS, mode="nearest")
    return np.asarray(trace - np.interp(np.arange(len(trace)), (np.arange(len(levels)) + 0.5) * size, levels))


def _is_pop(found: Deflections, samples: Floats, sfreq: float, step: int) -> Bools:
    """Mark what rises within one sample, as an electrode does and no lid. `step` samples make one of the trace."""
    reach = round(_POP_REACH_S * sfreq)
    near = _around(samples, np.round(found.rises * step).astype(np.intp), np.arange(-reach, reach + 1))
    steps = np.sort(np.abs(np.diff(near, axis=1)), axis=1)
    # A glitch goes up and comes down, so it has two large steps.
    largest, second, usual = steps[:, -1], steps[:, -2], steps[:, reach]
    return np.asarray((largest > _POP_SHARE * found.amplitudes) & (largest > np.fmax(2 * second, _POP_FACTOR * usual)))


def _half_height_span(trace: Floats, rate: float, peaks: Indices, rests: Floats) -> Deflections:
    """Find where each peak crosses half its height. A step that never comes back is no eye closure."""
    halves = (trace[peaks] + rests) / 2
    rises = peaks - _distance_to(trace, peaks, halves, -round(_SEARCH_S * rate))
    falls = peaks + _distance_to(trace, peaks, halves, round(_SEARCH_S * rate))
    for at in np.flatnonzero(np.isnan(falls)):
        one = slice(at, at + 1)
        falls[one] = peaks[one] + _distance_to(trace, peaks[one], halves[one], round(_LONGEST_CLOSURE_S * rate))
    return Deflections(trace, peaks, rests, rises, falls).where(np.isfinite(falls - rises))


def _is_brief(found: Deflections, rate: float) -> Bools:
    """Mark what is too short for a closure."""
    return found.half_widths <= _LONGEST_S * rate


def _is_glance(found: Deflections, rate: float) -> Bools:
    """Mark glances: the eye rests, then jumps back in one saccade, whereas a lid reopens gradually."""
    return (_flank_s(found, rate, 1) < _SACCADE_S) & (found.half_widths > _FIXATION_S * rate)


def _is_drift(found: Deflections, rate: float) -> Bools:
    """Mark swells that rise more slowly than a lid closes, or go on rising after their peak."""
    after: Floats = _walk(found.trace, found.peaks, round(_LONGEST_S * rate)).mean(axis=1)
    return (_flank_s(found, rate, -1) > _SLOWEST_LID_S) | (after > found.rests + (1 + _FOOT_SHARE) * found.amplitudes)


def _flank_s(found: Deflections, rate: float, direction: int) -> Floats:
    """Return the time between 70% and 30% of the height, after the peak (1) or before it (-1)."""
    reach = direction * round(_SEARCH_S * rate)
    upper, lower = (
        _distance_to(found.trace, found.peaks, found.rests + share * found.amplitudes, reach) for share in (0.7, 0.3)
    )
    return (lower - upper) / rate


def _distance_to(trace: Floats, starts: Indices, levels: Floats, reach: int) -> Floats:
    """Return how many samples on, or back if `reach` is negative, the trace first sinks to each level."""
    above = _walk(trace, starts, reach) - levels[:, np.newaxis]
    rows, first = np.arange(len(starts)), (above <= 0).argmax(axis=1)
    before, after = above[rows, first - 1], above[rows, first]
    share = np.divide(before, before - after, out=np.full(len(starts), np.nan), where=first > 0)
    distances: Floats = first - 1 + share
    return distances


def _around(trace: Floats, peaks: Indices, offsets: Indices) -> Floats:
    """Return peaks × offsets: the trace around each peak."""
    return trace.take(peaks[:, np.newaxis] + offsets, mode="clip")


def _walk(trace: Floats, starts: Indices, reach: int) -> Floats:
    return trace.take(starts[:, np.newaxis] + np.arange(0, reach, np.sign(reach)), mode="clip")


def _foot(found: Deflections, crossings: Floats, reach: int) -> Floats:
    """Follow each flank outwards from half height, down to a tenth of the height or to where it turns."""
    starts = (np.floor(crossings) if reach > 0 else np.ceil(crossings)).astype(np.intp)
    turn = (np.diff(_walk(found.trace, starts, reach), axis=1, append=np.inf) >= 0).argmax(axis=1)
    low = _distance_to(found.trace, starts, found.rests + _FOOT_SHARE * found.amplitudes, reach)
    feet: Floats = starts + np.sign(reach) * np.fmin(low, turn)
    return feet


def blink_table(found: Deflections, rate: float) -> Events:
    """Return the columns that `detect_blinks` describes."""
    reach = round(_SEARCH_S * rate)
    onsets, ends = _foot(found, found.rises, -reach), _foot(found, found.falls, reach)
    troughs = _walk(found.trace, ends.astype(np.intp), round(_UNDERSHOOT_S * rate)).min(axis=1)
    events = np.zeros(len(found.peaks), _EVENT)
    events["onset_s"], events["peak_s"] = onsets / rate, found.peaks / rate
    events["duration_ms"] = 1000 * (ends - onsets) / rate
    events["closing_ms"] = 1000 * (found.peaks - onsets) / rate
    events["reopening_ms"] = 1000 * (ends - found.peaks) / rate
    events["amplitude_uv"], events["undershoot_uv"] = found.amplitudes, np.maximum(found.rests - troughs, 0.0)
    events["long_closure"] = found.half_widths > _LONGEST_S * rate
    return events


def no_blinks() -> Events:
    """Return those columns without rows."""
    return np.zeros(0, _EVENT)

"""What an indicator is: a function that adds columns to the window table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from statistics import fmean

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.channels import find_channels, rhythm_choices
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.errors import listing
from vigilfuzzy.measures.baseline import Baseline
from vigilfuzzy.measures.blink_rate import WindowBlinks
from vigilfuzzy.measures.erp import WindowErp
from vigilfuzzy.measures.preprocessing import read_masked
from vigilfuzzy.measures.projection import WindowResponse
from vigilfuzzy.measures.spectra import Spectrum

# The name of `Spectrum` in version 0.2.
Slowing = Spectrum


@dataclass(frozen=True)
class Measured:
    """A recording and what has been measured in each of its windows so far.

    `erps` is empty without markers, and `baseline` and `responses` need a calibration. Of several windows, the
    last spans the others, for `result.pooled`.
    """

    signals: Signals
    windows: Sequence[Window]
    settings: Settings
    blinks: Sequence[WindowBlinks]
    erps: Sequence[WindowErp]
    baseline: Baseline | None = None
    responses: Sequence[WindowResponse] = ()
    ica_components: Mapping[str, int] = field(default_factory=dict)
    # Two indicators and the sleep cap each ask for a window's spectrum, so it is kept. The name is from 0.2.
    slowings: dict[int, Spectrum] = field(default_factory=dict, init=False, repr=False, compare=False)


@dataclass(frozen=True)
class Reading:
    """An indicator's values for one window. Any that it omits are missing, and `reason` says why.

    With no values at all, the signal was unusable, and rules that read the indicator give no score. If the reason
    `concerns` only one column, it is given only where the rules read that column or the user asked for the indicator.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    reason: str = ""
    concerns: str | None = None


@dataclass(frozen=True)
class Indicator:
    """The columns that `measure` fills, with one reading for each window, and a sentence on its method."""

    columns: tuple[str, ...]
    measure: Callable[[Measured], list[Reading]]
    method: str
    needs_erp: bool = False
    needs_baseline: bool = False


def rhythm_names(signals: Signals, settings: Settings) -> tuple[str, ...]:
    """Return the channels on which the spectrum is measured as long as they work."""
    return rhythm_sets(signals, settings)[0]


def rhythm_sets(signals: Signals, settings: Settings) -> list[tuple[str, ...]]:
    """Return the sets of channels to try in turn. Channels that the user named are never replaced."""
    if settings.rhythm_channels is not None:
        return [find_channels(settings.rhythm_channels, signals.names)]
    choices = rhythm_choices([name for name in signals.eeg if name not in signals.marked_bad])
    return choices if settings.safeguards else choices[:1]


def standing_in(names: Sequence[str], usual: Sequence[str]) -> str:
    """Say that a window's rhythms come from other channels than the usual ones, if they do."""
    return "" if names == usual else f"rhythms measured on {listing(names)} in place of {listing(usual)}"


def rhythm_readings(
    measured: Measured, measure: Callable[[str], Sequence[Mapping[str, float]]], count: int, what: str
) -> list[Reading]:
    """Return `count` windows' readings, each from the first set of channels that works in it.

    `measure` gives one channel's values in every window, and is called only for the channels that are needed.
    """
    sets, of_channel = rhythm_sets(measured.signals, measured.settings), cache(measure)

    def reading(place: int) -> Reading:
        for names in sets:
            if (found := mean_over_channels([of_channel(name)[place] for name in names], what)).values:
                return Reading(found.values, standing_in(names, sets[0]))
        return found

    return [reading(place) for place in range(count)]


def sound_samples(signals: Signals, name: str) -> Floats:
    """Return a whole channel in µV, with NaN wherever it is flat, saturated or marked as bad."""
    return np.asarray(read_masked(signals, [name])[0])


def mean_over_channels(readings: Sequence[Mapping[str, float]], what: str) -> Reading:
    """Average the readings of the channels that worked in a window, each value over those that have it."""
    if not (working := [values for values in readings if values]):
        return Reading(reason=f"no channel is usable for {what}")
    names = dict.fromkeys(name for values in working for name in values)
    return Reading({name: fmean(values[name] for values in working if name in values) for name in names})


def channel_of_kind(signals: Signals, kind: str, named: str | None) -> str | None:
    """Return the channel that the user named, else the first of a type."""
    return next(iter(find_channels(named, signals.names) if named else signals.of_kind(kind)), None)

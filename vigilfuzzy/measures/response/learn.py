"""Learn a person's response from the alert stretches of one recording or several."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.measures.blinks.rate import WindowBlinks
from vigilfuzzy.measures.quality import MOSTLY
from vigilfuzzy.measures.response.discriminant import APART_S, LEAST_Z, Discriminant, fit_discriminant
from vigilfuzzy.measures.response.span import Span, span_of
from vigilfuzzy.measures.response.stretch import TIMES_MS, Stretch, centred, onsets_in, read_stretch
from vigilfuzzy.measures.response.timing import SENSORY_MS, marker_shift_ms

FEWEST_TRIALS = 15

_FAULTY_SHARE = 0.34


@dataclass(frozen=True)
class AlertRun:
    """A recording's alert windows, with their blinks."""

    signals: Signals
    stimuli: Stimuli | None
    windows: Sequence[Window]
    blinks: Sequence[WindowBlinks]


@dataclass(frozen=True, eq=False)
class Learnt:
    """A person's response. With too few clean trials there is no `discriminant`.

    Attributes
    ----------
    between : bool
        With no non-targets, the targets were compared with the EEG between them.
    sensory_uv : array
        Channels × `SENSORY_MS`: the non-targets' average.
    blinks_uv : dict
        The typical blink's height on each channel that counted them, as a witness of the gain.
    """

    channels: tuple[str, ...]
    n_targets: int
    n_others: int
    between: bool
    sensory_uv: Floats
    spans: tuple[Span, ...]
    discriminant: Discriminant | None = None
    bad_channels: dict[str, str] = field(default_factory=dict)
    blinks_uv: dict[str, float] = field(default_factory=dict)

    @property
    def has_response(self) -> bool:
        """Whether a response holds in the blocks that were left out."""
        return self.discriminant is not None and self.discriminant.z >= LEAST_Z


@dataclass(frozen=True)
class _Part:
    run: int
    stretch: Stretch
    targets_s: Floats
    others_s: Floats


def learn_response(runs: Sequence[AlertRun], names: Sequence[str], settings: Settings) -> Learnt:
    """Fit the discriminant on those of the channels that work in most of the baseline."""
    between = not all(run.stimuli and run.stimuli.others_s.size for run in runs)
    parts = [
        _Part(
            number,
            read_stretch(run.signals, names, window, blinks.spans, settings),
            *onsets_in(run.stimuli, window, between=between),
        )
        for number, run in enumerate(runs)
        if run.stimuli
        for window, blinks in zip(run.windows, run.blinks, strict=True)
    ]
    faults = [
        part.stretch.faults(np.concatenate([part.targets_s, part.others_s]), settings.reject_uv) for part in parts
    ]
    failed = np.array(faults) != ""
    # Where most channels fail at once, the fault is that stretch's and no channel's.
    weights = np.array([len(part.targets_s) for part in parts]) * (failed.mean(axis=1) <= MOSTLY) + 1e-9
    shares = np.average(failed, axis=0, weights=weights)
    used = shares <= _FAULTY_SHARE
    bad = {name: max(each[at] for each in faults) for at, name in enumerate(names) if not used[at]}
    sound = [part for part, own in zip(parts, faults, strict=True) if not (np.array(own)[used] != "").any()]
    cleaned = [_cleaned(part, used, settings) for part in (sound if used.any() else [])]
    sensory_uv = _sensory_uv([] if between else cleaned, used)
    return _fitted(_aligned(cleaned, sensory_uv, used, settings), runs, names, used, sensory_uv, between, bad)


def _cleaned(part: _Part, used: Bools, settings: Settings, shift_s: float = 0) -> _Part:
    onsets_s = (part.stretch.clean(own + shift_s, used, settings.reject_uv) for own in (part.targets_s, part.others_s))
    return _Part(part.run, part.stretch, *onsets_s)


def _sensory_uv(parts: Sequence[_Part], used: Bools) -> Floats:
    """Return the non-targets' average in the first recording. The markers of a later one may lie otherwise."""
    trials = [part.stretch.at(part.others_s, SENSORY_MS)[:, used] for part in parts if part.run == parts[0].run]
    if not sum(map(len, trials)):
        return np.zeros((used.sum(), len(SENSORY_MS)))
    return centred(np.concatenate(trials).mean(axis=0))


def _aligned(parts: Sequence[_Part], sensory_uv: Floats, used: Bools, settings: Settings) -> list[_Part]:
    picking = np.eye(len(used))[used]
    shifts_ms = [marker_shift_ms(part.stretch, part.others_s, sensory_uv, picking) for part in parts]
    return [
        _cleaned(part, used, settings, ms / 1000) if ms else part for part, ms in zip(parts, shifts_ms, strict=True)
    ]


def _fitted(
    parts: Sequence[_Part],
    runs: Sequence[AlertRun],
    names: Sequence[str],
    used: Bools,
    sensory_uv: Floats,
    between: bool,
    bad: dict[str, str],
) -> Learnt:
    channels = tuple(name for name, kept in zip(names, used, strict=True) if kept)
    spans = _spans(runs, (channels or names)[0])
    n_targets, n_others = sum(len(part.targets_s) for part in parts), sum(len(part.others_s) for part in parts)
    discriminant = None
    if min(n_targets, n_others) >= FEWEST_TRIALS:
        trials, is_target, times_s = [], [], []
        for part in parts:
            onsets_s = np.concatenate([part.targets_s, part.others_s])
            trials.append(centred(part.stretch.at(onsets_s, TIMES_MS)[:, used]))
            is_target.append(np.arange(len(onsets_s)) < len(part.targets_s))
            times_s.append(onsets_s + spans[part.run].offset_s)
        discriminant = fit_discriminant(
            np.concatenate(trials), np.concatenate(is_target), np.concatenate(times_s), channels
        )
    return Learnt(channels, n_targets, n_others, between, sensory_uv, spans, discriminant, bad, _blinks_uv(runs))


def _blinks_uv(runs: Sequence[AlertRun]) -> dict[str, float]:
    heights_uv = defaultdict(list)
    for blinks in (blinks for run in runs for blinks in run.blinks):
        if blinks.channel and blinks.typical_uv() > 0:
            heights_uv[blinks.channel].append(blinks.typical_uv())
    return {name: float(np.median(own)) for name, own in heights_uv.items()}


def _spans(runs: Sequence[AlertRun], channel: str) -> tuple[Span, ...]:
    spans, offset_s = [], 0.0
    for run in runs:
        spans.append(span_of(run.signals, channel, Window(run.windows[0].start_s, run.windows[-1].end_s), offset_s))
        offset_s += run.windows[-1].end_s + 2 * APART_S
    return tuple(spans)

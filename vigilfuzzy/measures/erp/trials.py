"""Gather the clean trials of one window, or of many."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, within
from vigilfuzzy.core.channels import groups_of
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.core.status import Status
from vigilfuzzy.measures.blinks.rate import WindowBlinks
from vigilfuzzy.measures.erp.epochs import Epochs, epoch_times_ms, filter_piece
from vigilfuzzy.measures.quality import MOSTLY, describe_problems

# Markers closer than this cut the same noise twice, which a test would take for two trials that agree.
_DISTINCT_S = 0.1
# Trials that wait to be pooled are thinned to about this rate, so that a night's fit in memory.
_POOLED_HZ = 100


@dataclass(frozen=True)
class Trials:
    """Clean trials of one kind, in µV.

    Attributes
    ----------
    waves : array
        Trials × times: the mean of the ERP channels.
    groups : array
        Trials × groups × times: the mean of each left-right pair, and each channel that has no partner.
    eye : array
        Trials × times on the blink channel, or zeros if there is none.
    """

    onsets_s: Floats
    waves: Floats
    groups: Floats
    eye: Floats

    def __len__(self) -> int:
        return len(self.onsets_s)

    def turned(self) -> "Trials":
        """Return the trials upside down."""
        return Trials(self.onsets_s, -self.waves, -self.groups, -self.eye)


@dataclass(frozen=True)
class WindowTrials:
    """A window's trials. `sites` names a channel of each group, and `failure` says why they are too few to test."""

    n_targets: int
    times_ms: Floats
    sites: tuple[str, ...]
    targets: Trials
    others: Trials
    bad_channels: dict[str, str] = field(default_factory=dict)
    failure: tuple[Status, str] | None = None


def distinct_onsets(onsets_s: Floats, window: Window) -> Floats:
    """Return the onsets in a window, with a marker that was sent twice taken once."""
    own_s = onsets_s[within(onsets_s, window.start_s, window.end_s)]
    return own_s[np.diff(own_s, prepend=-np.inf) >= _DISTINCT_S]


def gather_trials(
    signals: Signals,
    channels: Sequence[str],
    stimuli: Stimuli,
    window: Window,
    blinks: WindowBlinks,
    settings: Settings,
) -> WindowTrials:
    """Cut a window's trials, and leave out the faulty channels and the spoilt trials."""
    names = list(dict.fromkeys([*channels, blinks.channel or channels[0]]))
    spoilt = [signals.marked_blinks, *([blinks.spans] if settings.safeguards and not settings.ica else [])]
    piece = filter_piece(signals, names, window, np.concatenate(spoilt), settings)
    targets, others = (
        piece.epochs(distinct_onsets(onsets_s, window), settings) for onsets_s in (stimuli.targets_s, stimuli.others_s)
    )
    bad = _bad_channels(channels, piece.problems, targets, settings)
    used = [place for place, name in enumerate(channels) if name not in bad]
    groups = [[used[at] for at in group] for group in groups_of([channels[place] for place in used])]
    eye = names.index(blinks.channel) if blinks.channel else None
    kept, kept_others = (_clean_trials(epochs, used, groups, eye, settings) for epochs in (targets, others))
    n_targets, failure = int(within(stimuli.targets_s, window.start_s, window.end_s).sum()), None
    if not used:
        failure = Status.BAD_SIGNAL, f"no ERP channel works ({describe_problems(bad)})"
    elif len(kept) < settings.min_trials:
        failure = too_few(n_targets, targets, used, settings)
    sites = tuple(channels[group[0]] for group in groups)
    return WindowTrials(n_targets, epoch_times_ms(signals.sfreq, settings), sites, kept, kept_others, bad, failure)


def _clean_trials(
    epochs: Epochs, used: list[int], groups: list[list[int]], eye: int | None, settings: Settings
) -> Trials:
    if not used:
        nothing = epochs.data[0, :0]
        return Trials(np.zeros(0), nothing, nothing[:, np.newaxis], nothing)
    kept = clean(epochs, used, settings)
    data = epochs.data[:, kept]
    waves = data[used].mean(axis=0)
    by_group = np.stack([data[group].mean(axis=0) for group in groups], axis=1)
    return Trials(epochs.onsets_s[kept], waves, by_group, np.zeros_like(waves) if eye is None else data[eye])


def _too_large(epochs: Epochs, settings: Settings) -> Bools:
    return np.asarray(np.ptp(epochs.data, axis=2) > (settings.reject_uv or np.inf))


def _intact(epochs: Epochs, used: list[int]) -> Bools:
    return np.asarray(~(epochs.broken[used].any(axis=0) | epochs.blinked))


def clean(epochs: Epochs, used: list[int], settings: Settings) -> Bools:
    """Mark the trials that touch no blink or gap, and hold no large swing, on the channels at these places."""
    return _intact(epochs, used) & ~_too_large(epochs, settings)[used].any(axis=0)


def _bad_channels(channels: Sequence[str], problems: list[str], epochs: Epochs, settings: Settings) -> dict[str, str]:
    """Name the faulty channels, and those that would cost most of the trials that another channel keeps."""
    bad = {name: problem for name, problem in zip(channels, problems, strict=False) if problem}
    sound = [place for place, name in enumerate(channels) if name not in bad]
    if settings.safeguards and sound:
        kept = (~(epochs.broken | _too_large(epochs, settings) | epochs.blinked)).sum(axis=1)
        if (best := kept[sound].max()) >= settings.min_trials:
            bad |= {channels[place]: "noisy" for place in sound if kept[place] < MOSTLY * best}
    return bad


def too_few(n_targets: int, epochs: Epochs, used: list[int], settings: Settings) -> tuple[Status, str]:
    """Return the status and the reason for a window with too few clean targets."""
    needed = f"{settings.min_trials} clean trials are needed"
    if n_targets < settings.min_trials:
        return Status.FEW_TRIALS, f"too few targets; {needed}"
    if _intact(epochs, used).sum() >= settings.min_trials:
        return Status.NOISY, f"nearly every trial swings by over {settings.reject_uv:g} µV; {needed}"
    if epochs.blinked.sum() > epochs.broken[used].any(axis=0).sum():
        return Status.FEW_TRIALS, f"too many targets coincide with a blink; {needed}"
    return Status.FEW_TRIALS, f"too many targets fall on a gap or a stretch marked as bad; {needed}"


def for_pooling(gathered: WindowTrials, from_s: float) -> WindowTrials:
    """Return a thinned copy of the trials from a time on. The earlier ones belong to the window before."""
    step = max(1, int(1000 / (gathered.times_ms[1] - gathered.times_ms[0]) / _POOLED_HZ))

    def thinned(trials: Trials) -> Trials:
        new = trials.onsets_s >= from_s
        return Trials(
            trials.onsets_s[new], *(part[new, ..., ::step] for part in (trials.waves, trials.groups, trials.eye))
        )

    return replace(
        gathered, times_ms=gathered.times_ms[::step], targets=thinned(gathered.targets), others=thinned(gathered.others)
    )


def pool(parts: Sequence[WindowTrials], n_targets: int, settings: Settings) -> WindowTrials:
    """Join windows' trials. Where a window lacks a group of channels, the mean of its others stands in."""
    sound = [part for part in parts if part.sites]
    if not sound:
        return replace(parts[0], n_targets=n_targets)
    sites = max((part.sites for part in sound), key=len)
    targets = _joined([_on_sites(part.targets, part.sites, sites) for part in sound])
    others = _joined([_on_sites(part.others, part.sites, sites) for part in sound])
    few = len(targets) < settings.min_trials
    failure = Status.FEW_TRIALS, f"too few clean targets; {settings.min_trials} are needed"
    return WindowTrials(n_targets, sound[0].times_ms, sites, targets, others, failure=failure if few else None)


def _on_sites(trials: Trials, own: tuple[str, ...], sites: tuple[str, ...]) -> Trials:
    if own == sites:
        return trials
    groups = [trials.groups[:, own.index(site)] if site in own else trials.waves for site in sites]
    return replace(trials, groups=np.stack(groups, axis=1))


def _joined(parts: Sequence[Trials]) -> Trials:
    return Trials(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])})

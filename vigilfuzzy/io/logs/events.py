"""Make trials of a table that has a row for each event, in which stimuli and key presses are told by their labels."""

import re

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.errors import FileError, listing
from vigilfuzzy.io.raw.markers import (
    NONTARGET_WORDS,
    TARGET_WORDS,
    Markers,
    Target,
    choose_named,
    choose_targets,
    is_response,
)
from vigilfuzzy.io.raw.spans import is_marker

_NO_TRIAL = re.compile(
    r"(?<![a-z])(ignore|start|begin|end|block|rest|break|pause|instruction|fixation|feedback|offset)s?(?![a-z])"
)
# This share of a label's rows counts as all of them, and this many rows show a pattern.
_NEARLY_ALL, _SEVERAL = 0.9, 10
# A key press that is logged within this time of a stimulus is stamped with that stimulus's onset.
_SAME_S = 1e-4


def press_rows(events: Markers, response: Target | None) -> Bools:
    """Mark the key presses: the events that the user named, or else those whose labels say so."""
    if response is not None:
        return choose_named(events, response, "response")
    return np.array([is_response(label) for label in events.labels], dtype=bool)


def stimulus_rows(events: Markers, presses: Bools) -> Bools:
    """Mark the events that may be trials. The end of a key press is none, even if only a code names it."""
    named = [
        is_marker(label) and not (is_response(label) or _NO_TRIAL.search(label.lower())) for label in events.labels
    ]
    stimuli, kinds, order = ~presses & named, _names(events), events.onsets_s.argsort(kind="stable")
    follows, precedes = np.zeros((2, len(presses)), dtype=bool)
    follows[order[1:]], precedes[order[:-1]] = presses[order[:-1]], presses[order[1:]]
    for kind in set(kinds[stimuli & follows]):
        own = kinds == kind
        ends_presses = np.sum(own & follows) >= max(_SEVERAL, _NEARLY_ALL * max(presses.sum(), own.sum()))
        if ends_presses and precedes[own].mean() < 1 - _NEARLY_ALL:
            stimuli &= ~own
    return np.asarray(stimuli)


def target_rows(events: Markers, stimuli: Bools, target: Target | None) -> Bools:
    """Mark the targets. With one kind of stimulus, as in a psychomotor vigilance task, every stimulus is one."""
    if target is None and len(set(np.array(events.labels)[stimuli])) == 1 == len(set(_names(events)[stimuli])):
        return stimuli
    if target is None and not events.matching_any(TARGET_WORDS).any():
        raise FileError(
            f"no event is named 'target'. {events.describe()} Name the targets' values with target (--target)."
        )
    return choose_targets(events, target)


def trial_rows(events: Markers, stimuli: Bools, targets: Bools) -> Bools:
    """Mark the trials. Where the non-targets are named as such, only events of their type are further non-targets."""
    if not (named := events.matching_any(NONTARGET_WORDS)).any():
        return targets | stimuli
    types = np.array([label.partition("/")[0] for label in events.labels])
    return np.asarray(targets | named | (stimuli & np.isin(types, types[named])))


def reaction_times_ms(onsets_s: Floats, durations_s: Floats, trials: Bools, presses: Bools) -> Floats:
    """Give each trial the first press before the next trial.

    A press that has its stimulus's own onset gives the reaction time as its duration, or else not at all (infinity).
    """
    times_ms, rows = np.full(len(onsets_s), np.nan), np.flatnonzero(trials & np.isfinite(onsets_s))
    rows = rows[onsets_s[rows].argsort()]
    for press in np.flatnonzero(presses & np.isfinite(onsets_s)):
        if before := np.searchsorted(onsets_s[rows], onsets_s[press] + _SAME_S):
            trial = rows[before - 1]
            if (delay_s := onsets_s[press] - onsets_s[trial]) < _SAME_S:
                delay_s = durations_s[press] if durations_s[press] > 0 else np.inf
            times_ms[trial] = np.fmin(times_ms[trial], 1000 * delay_s)
    return times_ms


def missing_targets(events: Markers, trials: Bools, targets: Bools, responded: Bools) -> str:
    """Warn if the labels or the presses suggest that some targets were taken for non-targets, or return nothing."""
    names, others = _names(events), trials & ~targets
    for name in dict.fromkeys(names[targets]):
        if (share := responded[names == name].mean()) not in (0, 1):
            continue
        for other in dict.fromkeys(names[others]):
            if _are_similar(name, other) and (responded[names == other] != share).all():
                return (
                    f"{'Every' if share else 'No'} {name!r} trial had a key press, but {'no' if share else 'every'} "
                    f"{other!r} trial had one. If hits and misses have different labels, name both as the target."
                )
    unnamed = not events.matching_any(NONTARGET_WORDS).any()
    if unnamed and others.sum() >= _SEVERAL and min(responded[others].mean(), responded[targets].mean()) > _NEARLY_ALL:
        found = listing(map(repr, dict.fromkeys(names[others])))
        return (
            f"Nearly all trials had a response, including the non-targets {found}. If these require a response too, "
            "name them as the target as well."
        )
    return ""


def _names(events: Markers) -> "np.ndarray[tuple[int], np.dtype[np.object_]]":
    """Return each event's value, or its label if it has none."""
    return np.array([code or label for label, code in zip(events.labels, events.codes, strict=True)], dtype=object)


def _are_similar(first: str, second: str) -> bool:
    """Tell whether two labels share their first or last word, as `oddball` and `oddball_hit` do."""
    one, other = (re.findall(r"[a-z]+|[0-9]+", name.lower()) or [name] for name in (first, second))
    is_opposite = {"non", "no", "not"} & {*one, *other}
    return not is_opposite and any(one[at] == other[at] and len(one[at]) > 2 for at in (0, -1))

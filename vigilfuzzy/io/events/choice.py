"""Choose the stimuli among a recording's markers."""

from collections import Counter

import numpy as np

from vigilfuzzy.core.signals import Stimuli
from vigilfuzzy.errors import listing
from vigilfuzzy.io.raw.markers import NONTARGET_WORDS, Markers, Target, choose_targets, is_response, marker_key


def stimuli_from_markers(markers: Markers, target: Target | None) -> Stimuli:
    """Return the targets, and the marker that most plausibly stands for the non-targets."""
    chosen = choose_targets(markers, target)
    labels = np.array(markers.labels, dtype=object)
    others = markers.matching_any(NONTARGET_WORDS) & ~chosen
    rest = Counter(labels[~chosen]).most_common()
    # An oddball's standard is at least as common as its target, and has a similar code.
    common = [label for label, count in rest if count >= chosen.sum() and not is_response(label)]
    if common and not others.any():
        others = labels == min(common, key=lambda label: _code_distance(label, labels[chosen][0]))
    return Stimuli(
        targets_s=np.unique(markers.onsets_s[chosen]),
        others_s=np.unique(markers.onsets_s[others]),
        target_label=listing(dict.fromkeys(labels[chosen])),
        other_label=listing(dict.fromkeys(labels[others])),
    )


def _code_distance(label: str, other: str) -> float:
    first, second = marker_key(label), marker_key(other)
    return abs(int(first) - int(second)) if first.isdecimal() and second.isdecimal() else np.inf

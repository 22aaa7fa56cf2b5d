"""Keep eye movements that follow the targets out of a discriminant, which would gladly learn them."""

from collections.abc import Sequence

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.core.channels import BEHIND_EARS, FRONTAL, NEAR_EYES

_STEEP_RATIO = 1.5
_SURE_Z = 3.5
_MOST_PATTERNS = 3
_SAME_PATTERN = 0.8
# Where no electrode lies by the eyes, or the reference does, a brain response can peak where blinks do. But
# it stays smaller than this.
_LARGEST_RESPONSE_UV = 12.0


def eye_filter(targets: Floats, others: Floats, names: Sequence[str]) -> Floats:
    """Return the channels × channels projection that removes each pattern of the difference that peaks at the eyes."""
    difference = targets.mean(axis=0) - others.mean(axis=0)
    errors = np.sqrt(targets.var(axis=0) / len(targets) + others.var(axis=0) / len(others))
    projection = np.eye(len(names))
    for _ in range(min(_MOST_PATTERNS, len(names) - 1)):
        left = projection @ difference
        sizes_uv = _ocular_sizes_uv(np.abs(left), np.abs(left) > _SURE_Z * errors, names)
        if not sizes_uv.any():
            break
        pattern = _pattern(left, int(sizes_uv.argmax()))
        projection -= np.outer(pattern, pattern) @ projection
    return projection


def _pattern(difference: Floats, time: int) -> Floats:
    """Return the pattern at one time, from all the times that share it. One time's noise would leave a trace."""
    own = difference[:, time] / np.linalg.norm(difference[:, time])
    shared = np.linalg.svd(difference, full_matrices=False)[0][:, 0]
    return np.asarray(shared if abs(shared @ own) > _SAME_PATTERN else own)


def _ocular_sizes_uv(sizes_uv: Floats, sure: Bools, names: Sequence[str]) -> Floats:
    """Return, for each time, the difference at the eyes if it fades steeply from there, and else 0."""
    found = np.zeros(sizes_uv.shape[1])
    places = (((*NEAR_EYES, "F7", "F8"), 0.0), (FRONTAL, _LARGEST_RESPONSE_UV), (BEHIND_EARS, _LARGEST_RESPONSE_UV))
    for sites, least_uv in places:
        near = np.isin(names, sites)
        if near.any():
            at_eyes_uv = np.where(sure, sizes_uv, 0)[near].max(axis=0)
            elsewhere_uv = sizes_uv[~near].max(axis=0) if not near.all() else _LARGEST_RESPONSE_UV
            steep = at_eyes_uv > np.maximum(_STEEP_RATIO * elsewhere_uv, least_uv)
            found = np.maximum(found, at_eyes_uv * steep)
    return found

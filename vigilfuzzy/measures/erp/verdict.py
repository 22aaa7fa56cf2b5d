"""Decide whether a window's clean trials show a response, show none, or leave it open."""

from collections.abc import Sequence

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.channels import NEAR_EYES, groups_of
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.status import Status
from vigilfuzzy.measures.erp.evidence import component_p, response_p, rules_out_ordinary_p300

# The second test only asks which way a proven response points, so it can be lenient.
_DIRECTION_ALPHA = 0.2
# A blink fades to under a half at F3, and to a tenth at the back of the head.
_STEEP_RATIO, _FADED_RATIO, _GONE_RATIO = 1.6, 2.2, 3.0


def judge(
    data: Floats, names: Sequence[str], eye: Floats | None, times_ms: Floats, settings: Settings
) -> tuple[Status, str, float]:
    """Return the status, the reason and `erp_p` of channels × trials × times. `eye` is the blink channel's average."""
    members = groups_of(names)
    groups = np.stack([data[group].mean(axis=0) for group in members], axis=1)
    p = response_p(groups, times_ms, settings)
    if not settings.safeguards:
        return Status.OK, "", p
    far = [names[group[0]] not in NEAR_EYES for group in members]
    if eye is not None and _is_ocular(eye, groups.mean(axis=0), far, settings):
        return Status.NOISY, "the average is an eye movement locked to the targets", p
    if p <= settings.alpha and component_p(groups, times_ms, settings) > _DIRECTION_ALPHA:
        return Status.NOISY, "the response is neither an N100 nor a P300; check the reference and the marker delay", p
    if p <= settings.alpha:
        return Status.OK, "", p
    if rules_out_ordinary_p300(groups.mean(axis=1), times_ms, settings):
        return Status.NO_ERP, f"no response, though a P300 of {settings.ordinary_p300_uv:g} µV would have shown", p
    return Status.NOISY, "too noisy to tell whether there is a response", p


def _is_ocular(eye: Floats, averages: Floats, far: list[bool], settings: Settings) -> bool:
    """Catch target-locked blinks that are too small to detect one by one, by how they fade from the eyes."""
    eye_uv, sizes_uv = np.abs(eye).max(), np.abs(averages).max(axis=1)
    if any(far) and eye_uv > _STEEP_RATIO * sizes_uv[far].max():
        return bool(eye_uv > max(settings.blink_min_uv / 4, _FADED_RATIO * sizes_uv.min()))
    # A frontal P300 is as large at F3 as at AF3, and can be missing at the back too, but it is smaller.
    return bool(eye_uv > max(settings.blink_min_uv / 2, _GONE_RATIO * sizes_uv.min()))

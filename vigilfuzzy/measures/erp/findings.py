"""Run the tests on a window's trials, and keep what its verdict and its peaks will need."""

from dataclasses import dataclass, replace

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.core.channels import BEHIND_EARS, NEAR_EYES
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.measures.erp.contrast import difference_p
from vigilfuzzy.measures.erp.evidence import component_p, response_p
from vigilfuzzy.measures.erp.profile import Profile, profile_of, tops_uv
from vigilfuzzy.measures.erp.trials import WindowTrials

# A blink fades to under a half at F3, and to a tenth at the back of the head.
_STEEP_RATIO, _FADED_RATIO, _GONE_RATIO = 1.6, 2.2, 3.0
_OWN_SHARE = 0.5
# The least ratio of the difference's rise to its deepest dip: ordinarily, and where the targets are frequent.
_NO_FLANK, _DOMINANT = 1 / 3, 1.5
_FREQUENT = 2.0


@dataclass(frozen=True)
class Findings:
    """What the tests found in one set of trials.

    Attributes
    ----------
    p, n100_p, p300_p : float
        The chance that noise gives so large a response of any kind, so deep an N100, and so high a P300.
    own, contrast : Profile
        Of the targets, and of the targets less the non-targets. They are the same if `n_compared` is 0.
    n_compared : int
        The non-targets that the targets were tested against.
    is_own : array
        For each latency of a profile, whether the difference there is the targets' rise, not the others' dip.
    ocular : bool
        The average is an eye movement.
    turned : Findings or None
        The same for the trials upside down, where the reference leaves the response's sign open.
    """

    p: float
    n100_p: float
    p300_p: float
    own: Profile
    contrast: Profile
    n_compared: int
    is_own: Bools
    ocular: bool
    turned: "Findings | None" = None


def examine(trials: WindowTrials, settings: Settings) -> Findings:
    """Test the targets against the non-targets or, with too few of those, against their own noise."""
    found = _upright(trials, settings)
    # A Muse has its reference on the forehead, so a wave that is positive over the head can be negative on it.
    compared = found.n_compared and not is_frequent(len(trials.targets), found.n_compared)
    if compared and set(trials.sites) <= set(BEHIND_EARS):
        turned = replace(trials, targets=trials.targets.turned(), others=trials.others.turned())
        return replace(found, turned=_upright(turned, settings))
    return found


def _upright(trials: WindowTrials, settings: Settings) -> Findings:
    targets, others, times_ms = trials.targets, trials.others, trials.times_ms
    own = profile_of(targets.waves, times_ms, settings)
    n100_p, p300_p = component_p(targets.waves, times_ms, settings)
    far = [site not in NEAR_EYES for site in trials.sites]
    ocular = _is_ocular(targets.eye.mean(axis=0), targets.groups.mean(axis=0), far, settings)
    if len(others) < settings.min_trials or not settings.safeguards:
        p = response_p(targets.groups, times_ms, settings)
        return Findings(p, n100_p, p300_p, own, own, 0, own.heights_uv > 0, ocular)
    p, p300_p = difference_p(targets.groups, others.groups, times_ms, settings)
    contrast = own.less(profile_of(others.waves, times_ms, settings))
    is_own = _is_own(trials, settings) & (contrast.heights_uv > 0)
    return Findings(p, n100_p, p300_p, own, contrast, len(others), is_own, ocular)


def _is_own(trials: WindowTrials, settings: Settings) -> Bools:
    average = trials.targets.waves.mean(axis=0)
    difference = average - trials.others.waves.mean(axis=0)
    own_uv, more_uv = (tops_uv(wave, trials.times_ms, settings) for wave in (average, difference))
    # The flank of a dip looks like a rise to a filter. So does the rare marker's N2, once it is subtracted.
    ratio = _DOMINANT if is_frequent(len(trials.targets), len(trials.others)) else _NO_FLANK
    deepest_uv = tops_uv(-difference, trials.times_ms, settings).max()
    return np.asarray((own_uv >= _OWN_SHARE * more_uv) & (more_uv > ratio * deepest_uv))


def is_frequent(n_targets: int, n_compared: int) -> bool:
    """Tell whether the non-targets are so much the rarer that a difference is likely to be their response."""
    return 0 < _FREQUENT * n_compared < n_targets


def _is_ocular(eye: Floats, averages: Floats, far: list[bool], settings: Settings) -> bool:
    """Catch target-locked blinks that are too small to detect one by one, by how they fade from the eyes."""
    eye_uv, sizes_uv = np.abs(eye).max(), np.abs(averages).max(axis=1)
    if any(far) and eye_uv > _STEEP_RATIO * sizes_uv[far].max():
        return bool(eye_uv > max(settings.blink_min_uv / 4, _FADED_RATIO * sizes_uv.min()))
    # A frontal P300 is as large at F3 as at AF3, and can be missing at the back too, but it is smaller.
    return bool(eye_uv > max(settings.blink_min_uv / 2, _GONE_RATIO * sizes_uv.min()))

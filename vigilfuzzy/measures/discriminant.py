"""Fit a shrinkage discriminant of targets from non-targets, and cross-validate it in contiguous blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import linalg

from vigilfuzzy.core.arrays import Bools, Floats, Indices
from vigilfuzzy.core.channels import BEHIND_EARS, FRONTAL, NEAR_EYES
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Stimuli, Window
from vigilfuzzy.measures.epochs import Epoching, Segment, Trials, trials_in
from vigilfuzzy.measures.preprocessing import Band

# The band of the P300 and of the sensory ERP, without drift, and the width of the bins that are the features.
BAND_HZ, BIN_MS = (0.5, 15.0), 40.0
# The middles of those bins. They start early, for markers that come late.
TIMES_MS = np.arange(20.0, 800.0, BIN_MS)
# An artefact in this span rejects a trial. It is a little wider than the bins, because the filter spreads one.
EPOCH_MS = (-95.0, 850.0)
# Without non-targets, the EEG is sampled at this step, which keeps no rhythm with stimuli at round intervals.
_BETWEEN_STEP_S = 0.437

# The number of contiguous blocks in the cross-validation.
FOLDS = 5
# Trials this close to a held-out block are not fitted, because they share samples or the filter's memory of them.
APART_S = 1.5
# The z that shows a target ERP. Shuffled labels reach it in under 1% of tries.
LEAST_Z = 3.5
# A cross-validated z spreads this much more widely than a normal one, because every two folds test each other.
_FOLD_FACTOR = 1.25
# The least shrinkage, which keeps the covariance invertible.
_LEAST_SHRINKAGE = 1e-3

# A difference is ocular where it has this z by the eyes, and is this many times as large there as anywhere else.
_OCULAR_Z, _OCULAR_RATIO = 3.5, 1.5
# A scalp pattern is an ERP if it has this z, and is by the eyes at most this many times as large as elsewhere.
_CLEAR_Z, _ERP_RATIO = 7.0, 1.25
# Where no electrode lies by the eyes, or the reference does, an ERP can peak where blinks do, but it stays under this.
_LARGEST_ERP_UV = 12.0
# Blinks, and vertical and horizontal eye movements.
_MOST_PATTERNS = 3
# Two scalp patterns are the same if their cosine exceeds this.
_SAME_PATTERN = 0.8


def discriminant_epoching(sfreq: float, settings: Settings) -> Epoching:
    """Return how the epochs of the discriminant are made."""
    band = Band(BAND_HZ[0], min(BAND_HZ[1], 0.45 * sfreq), smoothing_ms=BIN_MS)
    # A discriminant cannot be fitted to a flat channel, so the channels are checked even with the safeguards off.
    return Epoching(band, EPOCH_MS, np.inf, replace(settings, safeguards=True))


def discriminant_trials(stimuli: Stimuli, window: Window, *, between: bool) -> Trials:
    """Return a window's targets, with its non-targets or, if `between`, with moments between the stimuli."""
    if not between:
        return trials_in(window, stimuli.targets_s, stimuli.others_s)
    moments_s, reach_s = np.arange(window.start_s, window.end_s, _BETWEEN_STEP_S), EPOCH_MS[1] / 1000
    near = np.diff(np.searchsorted(stimuli.targets_s, moments_s[:, np.newaxis] + [-reach_s, reach_s]))[:, 0] > 0
    trials = trials_in(window, stimuli.targets_s, moments_s[~near])
    # Where targets leave no room between them, moments at every distance from them average the ERP away.
    return trials if trials.n_accepted[1] >= trials.n_accepted[0] else trials_in(window, stimuli.targets_s, moments_s)


def features(segment: Segment, onsets_s: Floats, times_ms: Floats = TIMES_MS) -> Floats:
    """Return trials × channels × times."""
    return centred(segment.resampled(onsets_s, times_ms).transpose(0, 2, 1))


def centred(epochs: Floats) -> Floats:
    """Subtract each epoch's own mean from each channel, so that drift is no feature."""
    return np.asarray(epochs - epochs.mean(axis=-1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Discriminant:
    """Weights on channels × times that tell a person's targets from their non-targets.

    Attributes
    ----------
    edges_s, fold_weights : array
        The borders between the blocks, and for each block the weights that were fitted without it.
    transfer : array
        Channels × channels: the held-out projection that the weights of one channel draw from the ERP of another.
        Its trace is `difference`, and the rest gives what is left when a channel has to be interpolated.
    sd, error : float
        The held-out SD of the non-targets' projections, and the standard error of `difference`.
    covariance_uv2 : array
        Of the channels.
    difference_uv : array
        Channels × times: targets minus non-targets, without any eye movement.
    n_ocular : int
        How many patterns of eye movement were removed.
    """

    weights: Floats
    edges_s: Floats
    fold_weights: Floats
    transfer: Floats
    sd: float
    error: float
    covariance_uv2: Floats
    difference_uv: Floats
    n_ocular: int

    @property
    def difference(self) -> float:
        """The targets' mean projection minus the non-targets', held out."""
        return float(np.trace(self.transfer))

    @property
    def z(self) -> float:
        """`difference` in standard errors."""
        return self.difference / self.error

    @property
    def relative_error(self) -> float:
        """The uncertainty of `difference`, as a share of it."""
        return _FOLD_FACTOR / self.z

    @property
    def channel_shares(self) -> Floats:
        """Each channel's share of the difference wave, measured against that channel's own noise."""
        powers = np.sum(self.difference_uv**2, axis=1) / self.covariance_uv2.diagonal()
        return np.asarray(powers / powers.sum())


def fit_discriminant(trials: Floats, is_target: Bools, times_s: Floats, names: Sequence[str]) -> Discriminant:
    """Fit to trials × channels × times, and find how much of the ERP holds in held-out blocks."""
    projection = _ocular_projection(trials[is_target], trials[~is_target], names)
    cleaned = projection @ trials
    edges_s = np.quantile(times_s[is_target], np.arange(1, FOLDS) / FOLDS)
    bounds_s = np.concatenate([[-np.inf], edges_s, [np.inf]])
    fold_weights = []
    for start_s, end_s in pairwise(bounds_s):
        apart = (times_s < start_s - APART_S) | (times_s >= end_s + APART_S)
        fold_weights.append(projection @ _fisher_weights(cleaned[apart], is_target[apart]))
    transfer, sd, error = _held_out(trials, is_target, np.searchsorted(edges_s, times_s), np.array(fold_weights))
    return Discriminant(
        weights=projection @ _fisher_weights(cleaned, is_target),
        edges_s=edges_s,
        fold_weights=np.array(fold_weights),
        transfer=transfer,
        sd=sd,
        error=error,
        covariance_uv2=np.einsum("nct,ndt->cd", trials, trials, optimize=True) / (len(trials) * trials.shape[2]),
        difference_uv=cleaned[is_target].mean(axis=0) - cleaned[~is_target].mean(axis=0),
        n_ocular=round(len(names) - np.trace(projection)),
    )


def _held_out(trials: Floats, is_target: Bools, folds: Indices, fold_weights: Floats) -> tuple[Floats, float, float]:
    """Return `transfer`, `sd` and `error`. Each block's targets are set against its own non-targets."""
    transfer, targets, nontargets = np.zeros((trials.shape[1],) * 2), [], []
    for fold, weights in enumerate(fold_weights):
        own, compared = trials[(folds == fold) & is_target], trials[(folds == fold) & ~is_target]
        level = compared.mean(axis=0) if len(compared) > 1 else trials[~is_target].mean(axis=0)
        transfer += weights @ (own - level).sum(axis=0).T
        targets.append(np.tensordot(own - level, weights))
        nontargets.append(np.tensordot(compared - level, weights))
    on_targets, on_nontargets = np.concatenate(targets), np.concatenate(nontargets)
    error = np.sqrt(on_targets.var(ddof=1) / len(on_targets) + on_nontargets.var(ddof=FOLDS) / len(on_nontargets))
    return transfer / len(on_targets), float(on_nontargets.std(ddof=FOLDS)), float(max(error, 1e-12))


def _fisher_weights(trials: Floats, is_target: Bools) -> Floats:
    """Return channels × times, scaled so that the trials' projections have an SD of about 1."""
    from sklearn.covariance import ledoit_wolf_shrinkage

    if np.bincount(is_target, minlength=2).min() < 2:
        return np.zeros(trials.shape[1:])
    means = np.array([trials[~is_target].mean(axis=0), trials[is_target].mean(axis=0)])
    noise = trials - means[is_target.astype(np.intp)]
    # Shrinkage pulls every channel towards one size, so they start from one.
    scales = np.maximum(noise.std(axis=(0, 2)), 1e-3 * noise.std())[:, np.newaxis]
    rows = (noise / scales).reshape(len(noise), -1)
    shrinkage = max(ledoit_wolf_shrinkage(rows, assume_centered=True), _LEAST_SHRINKAGE)
    covariance = _stationary(rows.T @ rows / len(rows), *trials.shape[1:])
    difference = ((means[1] - means[0]) / scales).ravel()
    shrunk = (1 - shrinkage) * covariance + shrinkage * np.eye(len(covariance))
    weights = linalg.cho_solve(linalg.cho_factor(shrunk), difference)
    return np.asarray(weights.reshape(trials.shape[1:]) / scales / np.sqrt(weights @ difference))


def _stationary(covariance: Floats, n_channels: int, n_times: int) -> Floats:
    """Give each pair of channels one value for each lag, since the noise does not know when the stimulus came."""
    pairs = covariance.reshape(n_channels, n_times, n_channels, n_times)
    by_lag = np.array([pairs.trace(lag, axis1=1, axis2=3) for lag in range(1 - n_times, n_times)]) / n_times
    lags = np.arange(n_times) - np.arange(n_times)[:, np.newaxis] + n_times - 1
    return np.asarray(by_lag[lags].transpose(2, 0, 3, 1).reshape(covariance.shape))


def _ocular_projection(targets: Floats, nontargets: Floats, names: Sequence[str]) -> Floats:
    """Return the channels × channels projection that removes each pattern of the difference that peaks at the eyes.

    A discriminant would gladly learn the eye movements that follow the targets.
    """
    difference = targets.mean(axis=0) - nontargets.mean(axis=0)
    errors = np.sqrt(targets.var(axis=0) / len(targets) + nontargets.var(axis=0) / len(nontargets))
    projection = np.eye(len(names))
    for _ in range(min(_MOST_PATTERNS, len(names) - 1)):
        if (pattern := _ocular_pattern(projection @ difference, errors, names)) is None:
            break
        projection -= np.outer(pattern, pattern) @ projection
    return projection


def _ocular_pattern(difference: Floats, errors: Floats, names: Sequence[str]) -> Floats | None:
    """Return the scalp pattern of the largest eye movement in a difference wave, if there is one."""
    main = np.linalg.svd(difference, full_matrices=False)[0][:, 0]
    fitted, significant = np.outer(main, main @ difference), np.abs(difference) > _OCULAR_Z * errors
    may_be_ocular = _ocular_sizes_uv(np.abs(fitted), True, names, _ERP_RATIO).any()
    main_is_erp = not may_be_ocular and np.any(np.abs(fitted) > _CLEAR_Z * errors)
    if main_is_erp:
        # A clear frontal P300 resembles a blink, and noise makes it look steep at one time or another.
        significant &= np.abs(difference - fitted) > _OCULAR_Z * errors
    sizes_uv = _ocular_sizes_uv(np.abs(difference), significant, names, _OCULAR_RATIO)
    if not sizes_uv.any():
        return None
    own = difference[:, sizes_uv.argmax()] / np.linalg.norm(difference[:, sizes_uv.argmax()])
    # The main pattern is estimated from all times. One time's noise would leave a trace of the eye movement.
    return np.asarray(main if not main_is_erp and abs(main @ own) > _SAME_PATTERN else own)


def _ocular_sizes_uv(sizes_uv: Floats, significant: Bools | bool, names: Sequence[str], ratio: float) -> Floats:
    """Return, for each time, the difference at the eyes if it fades steeply from there, and else 0."""
    regions = [((*NEAR_EYES, "F7", "F8"), 0.0), (BEHIND_EARS, _LARGEST_ERP_UV)]
    if not set(names) & set(NEAR_EYES):
        regions.append((FRONTAL, _LARGEST_ERP_UV))
    found = np.zeros(sizes_uv.shape[1])
    for sites, least_uv in regions:
        if (near := np.isin(names, sites)).any():
            elsewhere_uv = sizes_uv[~near].max(axis=0) if not near.all() else _LARGEST_ERP_UV
            at_eyes_uv = np.where(significant, sizes_uv, 0)[near].max(axis=0)
            found = np.maximum(found, at_eyes_uv * (at_eyes_uv > np.maximum(ratio * elsewhere_uv, least_uv)))
    return found

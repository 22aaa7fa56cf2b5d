"""A shrinkage discriminant of targets from non-targets, cross-validated in contiguous blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, Indices
from vigilfuzzy.measures.response.ocular import eye_filter
from vigilfuzzy.measures.response.weights import fisher_weights

FOLDS = 5
# Cross-validated z spreads more widely than a normal one, as every two folds test each other.
LEAST_Z, _FOLD_FACTOR = 3.5, 1.25
# Trials this close share samples, or the filter's memory of them.
APART_S = 1.5


@dataclass(frozen=True, eq=False)
class Discriminant:
    """Weights on channels × times that tell a person's targets from their non-targets.

    Attributes
    ----------
    edges_s, fold_weights : array
        The borders between the baseline's blocks, and for each block the weights that were fitted without it.
    through : array
        Channels × channels: the held-out response that the weights of one channel draw from the wave of another.
        Its trace is the whole response, and the rest gives what is left when a channel has to be made up.
    spread, error : float
        The held-out SD of the non-targets' projections, and the standard error of the response.
    covariance_uv2 : array
        Of the channels.
    difference_uv : array
        Channels × times: targets less non-targets, without any eye movement.
    n_ocular : int
        How many patterns of eye movement were removed.
    """

    weights: Floats
    edges_s: Floats
    fold_weights: Floats
    through: Floats
    spread: float
    error: float
    covariance_uv2: Floats
    difference_uv: Floats
    n_ocular: int

    @property
    def response(self) -> float:
        """The targets' mean projection less the non-targets', held out."""
        return float(np.trace(self.through))

    @property
    def z(self) -> float:
        """The response in standard errors."""
        return self.response / self.error

    @property
    def relative_error(self) -> float:
        """The uncertainty of the response, as a share of it."""
        return _FOLD_FACTOR / self.z


def fit_discriminant(trials: Floats, is_target: Bools, times_s: Floats, names: Sequence[str]) -> Discriminant:
    """Fit to trials × channels × times, and find how much of the response holds in blocks that were left out."""
    projection = eye_filter(trials[is_target], trials[~is_target], names)
    cleaned = projection @ trials
    edges_s = np.quantile(times_s[is_target], np.arange(1, FOLDS) / FOLDS)
    bounds_s = np.concatenate([[-np.inf], edges_s, [np.inf]])
    fold_weights = []
    for start_s, end_s in pairwise(bounds_s):
        apart = (times_s < start_s - APART_S) | (times_s >= end_s + APART_S)
        fold_weights.append(projection @ fisher_weights(cleaned[apart], is_target[apart]))
    through, spread, error = _held_out(trials, is_target, np.searchsorted(edges_s, times_s), np.array(fold_weights))
    return Discriminant(
        weights=projection @ fisher_weights(cleaned, is_target),
        edges_s=edges_s,
        fold_weights=np.array(fold_weights),
        through=through,
        spread=spread,
        error=error,
        covariance_uv2=np.einsum("nct,ndt->cd", trials, trials, optimize=True) / (len(trials) * trials.shape[2]),
        difference_uv=cleaned[is_target].mean(axis=0) - cleaned[~is_target].mean(axis=0),
        n_ocular=round(len(names) - np.trace(projection)),
    )


def _held_out(trials: Floats, is_target: Bools, folds: Indices, fold_weights: Floats) -> tuple[Floats, float, float]:
    """Return `through`, `spread` and `error`. Each block's targets are set against its own non-targets."""
    through, targets, others = np.zeros((trials.shape[1],) * 2), [], []
    for fold, weights in enumerate(fold_weights):
        own, compared = trials[(folds == fold) & is_target], trials[(folds == fold) & ~is_target]
        level = compared.mean(axis=0) if len(compared) > 1 else trials[~is_target].mean(axis=0)
        through += weights @ (own - level).sum(axis=0).T
        targets.append(np.tensordot(own - level, weights))
        others.append(np.tensordot(compared - level, weights))
    on_targets, on_others = np.concatenate(targets), np.concatenate(others)
    error = np.sqrt(on_targets.var(ddof=1) / len(on_targets) + on_others.var(ddof=FOLDS) / len(on_others))
    return through / len(on_targets), float(on_others.std(ddof=FOLDS)), float(max(error, 1e-12))

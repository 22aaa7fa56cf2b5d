import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from vigilfuzzy.measures.discriminant import LEAST_Z, TIMES_MS, centred, fit_discriminant
from vigilfuzzy.measures.projection import channel_mapping

NAMES = ["AF3", "F3", "Cz", "Pz"]
P300 = np.outer([0.3, 0.5, 0.9, 1], np.exp(-0.5 * ((TIMES_MS - 400) / 60) ** 2))


def drawn(count, uv, seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, 2, (count, 4, len(TIMES_MS))).cumsum(axis=2) + rng.normal(0, 4, (count, 1, len(TIMES_MS)))
    is_target = rng.random(count) < 0.25
    return centred(noise + uv * P300 * is_target[:, np.newaxis, np.newaxis]), is_target


def fitted(count, uv, seed):
    return fit_discriminant(*drawn(count, uv, seed), np.arange(count, dtype=float), NAMES)


def d_prime(projections, is_target):
    return (projections[is_target].mean() - projections[~is_target].mean()) / projections[~is_target].std()


def test_on_new_trials_it_does_as_well_as_scikit_learns_own_and_as_it_promised():
    (trials, is_target), (new, new_is_target) = drawn(400, 8, 0), drawn(5000, 8, 1)
    theirs = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(trials.reshape(400, -1), is_target)
    model = fitted(400, 8, 0)
    ours = d_prime(np.tensordot(new, model.weights), new_is_target)
    assert ours > 0.95 * d_prime(theirs.decision_function(new.reshape(5000, -1)), new_is_target) > 1
    assert model.difference / model.sd == pytest.approx(ours, rel=0.2)


def test_noise_does_not_stand_cross_validation():
    z_values = np.array([fitted(150, 0, seed).z for seed in range(100)])
    assert np.mean(z_values >= LEAST_Z) <= 0.02
    assert abs(z_values.mean()) < 0.5


@pytest.mark.parametrize("change", ["nothing", "a channel lost", "an average reference"])
def test_the_expected_response_follows_a_change_of_channels(change):
    model, (new, is_target) = fitted(2000, 8, 0), drawn(20_000, 8, 1)
    used = np.array([True, True, True, change != "a channel lost"])
    seen = new[:, used] - (new.mean(axis=1, keepdims=True) if change == "an average reference" else 0)
    restoring, passing, _ = channel_mapping(np.tensordot(seen, seen, ((0, 2), (0, 2))), model.covariance_uv2, used)
    projections = np.tensordot(restoring @ seen, model.weights)
    measured = projections[is_target].mean() - projections[~is_target].mean()
    assert measured == pytest.approx(np.sum(passing * model.transfer), rel=0.12)

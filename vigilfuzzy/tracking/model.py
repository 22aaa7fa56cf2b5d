"""The state-space model of one measure, with its filter and its smoother. docs/track.md has the equations.

The true value of a measure moves by a slow random walk, and now and then it jumps. It is held on a grid, so the model
is a hidden Markov model, and the forward-backward algorithm gives its exact posterior (Rabiner 1989,
doi:10.1109/5.18626). The state of the target ERP has a second dimension, which is its delay against the markers.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from vigilfuzzy.core.arrays import Floats, within

STEP_S = 5.0

# The probability of a jump in one step, which is one jump in 20 minutes. It can land anywhere on the grid.
_JUMP = STEP_S / 1200
# The grid has this many points in one SD of the wander, which resolves the random walk of one step.
_POINTS_PER_SD = 3
# At the start of a run, the value is as likely to lie anywhere as to lie within this many SDs of the wander.
_START_SDS = 2.0
# The probabilities in one step that the delay moves to a neighbouring one, and that it jumps. The latter is taken as
# likelier than a jump of the value, so that an ambiguous change is attributed to the markers and not to the person.
_DELAY_DRIFT, _DELAY_JUMP = 0.02, 8 * _JUMP
# The non-targets of one step give a delay this log likelihood at most. In a fast sequence the next stimulus matches
# nearly as well, and the cap makes the two tie, so that the targets decide.
_MOST_DELAY_EVIDENCE = 2.0
# A state stays possible however strongly one step speaks against it, so that no posterior is all zeros.
_LEAST_LOG_LIKELIHOOD = -50.0


@dataclass(frozen=True)
class Observations:
    """Single measurements, such as trials, or their sums in each step. All but the times can be added up.

    Attributes
    ----------
    precisions : array
        One over the variance of each one's noise.
    weighted : array
        Observations × delays: the values times their precisions.
    delay_logs : array
        Observations × delays: the log likelihood of each delay, whatever the value is.
    """

    times_s: Floats
    precisions: Floats
    weighted: Floats
    delay_logs: Floats

    @classmethod
    def of(cls, times_s: Floats, values: Floats, variances: Floats | float) -> Self:
        """Return observations of a value, given at one delay (a vector) or at several (a row each)."""
        precisions = np.broadcast_to(1 / variances, len(times_s))
        weighted = np.column_stack([values]) * precisions[:, np.newaxis]
        return cls(times_s, precisions, weighted, np.zeros_like(weighted))

    def moved(self, by_s: float) -> Self:
        """Return the same on a clock that reads this much more."""
        return replace(self, times_s=self.times_s + by_s)

    def between(self, start_s: float, end_s: float) -> Self:
        """Return those from one time up to another."""
        chosen = within(self.times_s, start_s, end_s)
        return type(self)(*(values[chosen] for values in vars(self).values()))

    def in_steps(self, edges_s: Floats) -> Self:
        """Return their sums in each step, at its middle."""
        times_s, *parts = vars(self.between(edges_s[0], edges_s[-1])).values()
        sums = [np.zeros((len(edges_s) - 1, *part.shape[1:])) for part in parts]
        for total, part in zip(sums, parts, strict=True):
            np.add.at(total, np.searchsorted(edges_s, times_s, "right") - 1, part)
        return type(self)((edges_s[1:] + edges_s[:-1]) / 2, *sums)


@dataclass(frozen=True)
class Model:
    """How one measure behaves. A belief is an array of probabilities, values × delays.

    Attributes
    ----------
    limits : (float, float)
        The ends of the grid.
    alert : float
        The value in the calibration period.
    wander : float
        The SD of an alert person's slow variation. The random walk moves by this much in a minute.
    reach_s : float
        Further than this from any observation, the measure is missing.
    n_delays : int
        The delays at which each observation is given. The middle one is that of the calibration.
    vanishing : float
        The share of the jumps that land on 0, since an ERP can be absent altogether.
    """

    limits: tuple[float, float]
    alert: float
    wander: float
    reach_s: float = 30.0
    n_delays: int = 1
    vanishing: float = 0.0

    @cached_property
    def grid(self) -> Floats:
        """The values that the state can take."""
        return np.linspace(*self.limits, round(_POINTS_PER_SD * (self.limits[1] - self.limits[0]) / self.wander) + 1)

    @cached_property
    def start(self) -> Floats:
        """The belief before any data."""
        near = _normalised(np.exp(-0.5 * ((self.grid - self.alert) / (_START_SDS * self.wander)) ** 2))
        return np.outer((near + 1 / len(self.grid)) / 2, self._delay_prior)

    @cached_property
    def _moves(self) -> Floats:
        """The probability of going from each value (row) to each value (column) in one step."""
        walk = np.exp(-0.5 * (self.grid - self.grid[:, np.newaxis]) ** 2 / (self.wander**2 * STEP_S / 60))
        landing = (1 - self.vanishing) / len(self.grid) + self.vanishing * np.isclose(self.grid, 0)
        return np.asarray((1 - _JUMP) * _normalised(walk) + _JUMP * landing)

    @cached_property
    def _delay_prior(self) -> Floats:
        """Half of the probability is on the calibration's delay, and the other half is spread evenly."""
        return np.asarray((np.eye(self.n_delays)[self.n_delays // 2] + 1 / self.n_delays) / 2)

    @cached_property
    def _delay_moves(self) -> Floats:
        drift = np.eye(self.n_delays) + _DELAY_DRIFT / 2 * (np.eye(self.n_delays, k=1) + np.eye(self.n_delays, k=-1))
        return np.asarray((1 - _DELAY_JUMP) * _normalised(drift) + _DELAY_JUMP * self._delay_prior)

    def joined(self, parts: Iterable[Observations]) -> Observations:
        """Return several sets of observations as one. There may be none."""
        every = [Observations.of(np.zeros(0), np.zeros((0, self.n_delays)), 1), *parts]
        return Observations(*(np.concatenate([vars(part)[name] for part in every]) for name in vars(every[0])))

    def _likelihood(self, steps: Observations, at: int) -> Floats:
        """Return values × delays for one step. At every other delay than its own, a state expects a mean of 0."""
        values = self.grid[:, np.newaxis]
        of_delay = steps.delay_logs[at].clip(-_MOST_DELAY_EVIDENCE, _MOST_DELAY_EVIDENCE)
        return _from_logs(values * (steps.weighted[at] - values * steps.precisions[at] / 2) + of_delay)

    def filtered(self, belief: Floats, steps: Observations) -> Iterator[Floats]:
        """Yield the belief after each step, given the observations up to it."""
        for at in range(len(steps.times_s)):
            belief = (self._moves.T @ belief @ self._delay_moves) * self._likelihood(steps, at)
            belief /= belief.sum()
            yield belief

    def smoothed(self, steps: Observations) -> Floats:
        """Return steps × values: the probability of each value, given all the observations of a run."""
        beliefs = [belief.astype(np.float32) for belief in self.filtered(self.start, steps)]
        later, posterior = np.ones_like(self.start), np.empty((len(beliefs), len(self.grid)))
        for at in reversed(range(len(beliefs))):
            posterior[at] = np.vecdot(beliefs.pop(), later)
            later = self._moves @ (later * self._likelihood(steps, at)) @ self._delay_moves.T
            later /= later.max()
        return _normalised(posterior)

    def filtered_means(self, means: Floats, precision: float) -> Floats:
        """Filter many runs at once (steps × runs) at a known delay, and return the posterior mean of each step."""
        beliefs, estimates = np.tile(self.start.sum(axis=1), (means.shape[1], 1)), np.empty(means.shape)
        for step, own in enumerate(means):
            logs = -0.5 * precision * (own[:, np.newaxis] - self.grid) ** 2
            beliefs = _normalised(beliefs @ self._moves * _from_logs(logs, axis=1))
            estimates[step] = beliefs @ self.grid
        return estimates

    def quantiles(self, posterior: Floats, shares: Floats) -> Floats:
        """Return steps × shares. Each point of the grid stands for the values that lie nearest to it."""
        half = (self.grid[1] - self.grid[0]) / 2
        edges = np.append(self.grid - half, self.grid[-1] + half)
        return np.array([np.interp(shares, np.append(0, row), edges) for row in posterior.cumsum(axis=1)])


def _from_logs(logs: Floats, axis: int | None = None) -> Floats:
    return np.asarray(np.exp(np.maximum(logs - logs.max(axis=axis, keepdims=True), _LEAST_LOG_LIKELIHOOD)))


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

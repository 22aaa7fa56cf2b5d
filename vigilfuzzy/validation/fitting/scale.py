"""Put a truth on the scale of the score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vigilfuzzy.core.arrays import Floats, as_vector
from vigilfuzzy.errors import InputError
from vigilfuzzy.files.table import key
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.validation.behaviour import BANDS_PCT

# Words in the name of a truth that is higher when vigilance is lower.
_FALLING = {"rt", "lapses", "misses", "alarms", "errors", "kss", "sleepiness", "fatigue"}
# The percentiles that stand for the worst and the best, so that one wild value does not set the scale.
_ENDS_PCT = (2.5, 97.5)


@dataclass(frozen=True)
class Scale:
    """Values of the truth, rising, and the scores that they stand for, with straight lines between."""

    truths: tuple[float, ...]
    scores: tuple[float, ...]

    def as_scores(self, truth: Floats) -> Floats:
        """Return the score that each value of the truth calls for."""
        scores: Floats = np.interp(truth, self.truths, self.scores)
        return scores

    def __str__(self) -> str:
        return ", ".join(f"{truth:.4g} as {score:g}" for truth, score in zip(self.truths, self.scores, strict=True))


def scale_of(
    name: str, truth: Floats, score: Variable, levels: dict[str, float], given: Sequence[float] | None
) -> Scale:
    """Return the scale that was given as the worst and the best value, or else the likeliest."""
    if given is not None:
        ends = as_vector("scale", given)
        if len(ends) != 2 or not abs(ends[1] - ends[0]) > 0:
            raise InputError(f"scale is {given!r}; give the truth's worst and its best value, such as (9, 1).")
        return _between(ends[0], ends[1], score)
    if key(name) == "accuracy_pct":
        if not 1 < truth.max() <= 100:
            raise InputError(f"{name} reaches {truth.max():g}; give it in per cent, or give its scale.")
        # Each band of accuracy starts where the level of its name does, as a validation compares them.
        if list(levels) == list(BANDS_PCT):
            return Scale((*BANDS_PCT.values(), 100), (score.low, *list(levels.values())[1:], score.high))
        return _between(0, 100, score)
    lowest, highest = np.percentile(truth, _ENDS_PCT)
    if lowest == highest:
        lowest, highest = truth.min(), truth.max()
    if _FALLING & set(key(name).split("_")):
        return _between(highest, lowest, score)
    # Noise can carry a rating a little past its scale. A share, or d prime, fits inside that scale without being on it.
    span = score.high - score.low
    is_inside = score.low - span / 10 <= lowest and score.low + span / 2 <= highest <= score.high + span / 10
    if is_inside and key(name) != "d_prime":
        return _between(score.low, score.high, score)
    return _between(lowest, highest, score)


def _between(worst: float, best: float, score: Variable) -> Scale:
    truths, scores = zip(*sorted([(float(worst), score.low), (float(best), score.high)]), strict=True)
    return Scale(truths, scores)

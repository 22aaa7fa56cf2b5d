"""What a calibration holds. Its words, its plot and its stored form are each made from this alone."""

from dataclasses import dataclass

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.measures.baseline import Baseline
from vigilfuzzy.measures.response.discriminant import Discriminant

# The one-sided 95 % limit, with four chances in five of reaching it.
_DETECTABLE_ERRORS = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The data of a `Calibration`, which describes each field."""

    baseline: Baseline
    sources: tuple[str, ...]
    target: str
    nontarget: str
    simulated: bool

    @property
    def has_response(self) -> bool:
        """Whether a response to the targets stands cross-validation."""
        return self.baseline.response is not None and self.baseline.response.has_response

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels on which the response was learnt."""
        return self.baseline.response.channels if self.baseline.response else ()

    @property
    def z(self) -> float:
        """The cross-validated response in standard errors, or NaN if the trials were too few."""
        model = discriminant_of(self)
        return model.z if model else np.nan


def discriminant_of(record: Record) -> Discriminant | None:
    """Return the discriminant, if one could be fitted."""
    return record.baseline.response.discriminant if record.baseline.response else None


def error_pct(record: Record, window_s: float) -> float:
    """Return the standard error of `response_pct` in a window whose trials are like the baseline's."""
    return float(100 / record.z * np.sqrt(record.baseline.duration_s / window_s))


def smallest_drop_pct(record: Record, window_s: float) -> float:
    """Return the drop in `response_pct` that one window would show four times in five."""
    return _DETECTABLE_ERRORS * error_pct(record, window_s)


def channel_shares(model: Discriminant) -> Floats:
    """Return each channel's share of the difference wave, measured against that channel's own noise."""
    powers = np.sum(model.difference_uv**2, axis=1) / model.covariance_uv2.diagonal()
    return np.asarray(powers / powers.sum())

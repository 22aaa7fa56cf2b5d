"""A person's usual blinking and rhythms while alert, and all that a calibration learns."""

from dataclasses import dataclass, field

import numpy as np

from vigilfuzzy.measures.response.learn import Learnt


@dataclass(frozen=True, eq=False)
class Baseline:
    """What was measured while the person was alert.

    Attributes
    ----------
    usual : dict
        Their blinking and band powers, under the names of the window table's columns. What could not be measured
        is left out.
    response : Learnt or None
        Their response to targets, if there were markers.
    """

    duration_s: float
    usual: dict[str, float] = field(default_factory=dict)
    response: Learnt | None = None

    def relative(self, name: str, value: float, least: float = 0) -> float:
        """Return a value over the usual one, with both taken as `least` at the least."""
        return float(np.maximum(value, least) / np.maximum(self.usual.get(name, np.nan), least))

"""How simulated people differ, as real ones and their set-ups do."""

from dataclasses import dataclass

import numpy as np

from vigilfuzzy.core.arrays import Floats

_P300_UV = (2.0, 20.0)
_SENSORY_UV = (1.0, 8.0)
_LATEST_MS = 150.0
_INVERTED_SHARE = 0.25


@dataclass(frozen=True)
class Traits:
    """One person with one set-up.

    Attributes
    ----------
    p300_uv : float
        The P300 at a vigilance of 10. It is negative where the reference turns it over.
    focus, slant : float
        Where it is largest, from 0 (frontal) to 1 (occipital), and how far it leans to the right.
    delay_ms : float
        How long after its marker a stimulus appears.
    sensory_uv : float
        A wave at 230 ms that every stimulus gets, whatever the vigilance.
    """

    p300_uv: float
    focus: float
    slant: float
    delay_ms: float
    sensory_uv: float

    def p300_shares(self, depths: Floats, sides: Floats) -> Floats:
        """Return the P300's share at sites that lie `depths` from front (0) to back (1), and left (-1) or right (1)."""
        shares = np.exp(-0.5 * ((depths - self.focus) / 0.45) ** 2) * (1 + self.slant * sides)
        return np.asarray(shares / shares.max())


def draw_traits(person: int) -> Traits:
    """Return the traits of the person with this number."""
    rng = np.random.default_rng([person, 1])
    size_uv = np.exp(rng.uniform(*np.log(_P300_UV)))
    return Traits(
        p300_uv=float(-size_uv if rng.random() < _INVERTED_SHARE else size_uv),
        focus=rng.uniform(0.25, 1),
        slant=rng.uniform(-0.3, 0.3),
        delay_ms=rng.uniform(0, _LATEST_MS),
        sensory_uv=rng.uniform(*_SENSORY_UV),
    )

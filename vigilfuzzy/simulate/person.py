"""How a simulated person's brain, eyes and hand follow their vigilance, which runs from 0 to 10.

The alert ends of these lines are near the means in Samima et al. (2018), Tables 4 and 5. The slopes are
invented. A score that recovers them shows that the pipeline works, and nothing about people.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats

Course = Callable[[Floats], Floats]

# The paper's clock: a step each second, and a double jump with this probability.
TICK_S = 1.0
JUMP_PROBABILITY = 0.4

# The P300 at a vigilance of 10.
ALERT_P300_UV = 15.0

_FIRST_TICK_S = 1.0
_LATENCY_JITTER_MS = 25.0
_REFRACTORY_S = 0.7


def clock_trials(rng: np.random.Generator, duration_s: float, course: Course) -> pd.DataFrame:
    """Return a row for each tick: the stimulus, the answer, the true vigilance and the true components."""
    onsets_s = np.arange(_FIRST_TICK_S, duration_s - TICK_S / 2, TICK_S)
    count, vigilance = len(onsets_s), course(onsets_s)
    fatigue = 10 - vigilance
    target = rng.random(count) < JUMP_PROBABILITY
    responded = rng.random(count) < np.where(target, 0.05 + 0.094 * vigilance, 0.01 + 0.015 * fatigue)
    rt_ms = np.minimum((370 + 18 * fatigue) * rng.lognormal(0, 0.13, count), 950)
    return pd.DataFrame(
        {
            "onset_s": onsets_s,
            "target": target,
            "responded": responded,
            "rt_ms": np.where(responded, rt_ms, np.nan),
            "true_vigilance": vigilance,
            "n100_amplitude_uv": -0.38 * vigilance,
            "n100_latency_ms": 120 + 2.5 * fatigue + rng.normal(0, _LATENCY_JITTER_MS / 5, count),
            "p300_amplitude_uv": np.where(target, ALERT_P300_UV / 10, 0.2) * vigilance,
            "p300_latency_ms": 350 + 16 * fatigue + rng.normal(0, _LATENCY_JITTER_MS, count),
        }
    )


def draw_blinks(rng: np.random.Generator, duration_s: float, course: Course) -> pd.DataFrame:
    """Return a row for each blink. They come more often, and last longer, as vigilance falls."""
    rows: list[tuple[float, ...]] = []
    at_s = 0.0
    while True:
        fatigue = 10 - float(course(np.array([at_s]))[0])
        mean_interval_s = 60 / (4 + 2 * fatigue)
        at_s += _REFRACTORY_S + rng.gamma(3, (mean_interval_s - _REFRACTORY_S) / 3)
        if at_s > duration_s - 1:
            return pd.DataFrame(rows, columns=["peak_s", "closing_ms", "reopening_ms", "amplitude_uv"], dtype=float)
        slowness, size = rng.lognormal(0, 0.12, 2)
        rows.append((at_s, (110 + 4 * fatigue) * slowness, (200 + 22 * fatigue) * slowness, 140 * size))

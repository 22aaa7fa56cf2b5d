"""Know again the stretch that a calibration was learnt from, so that its trials are scored held out.

It is known by the rises and falls of one channel, which outlast cropping, filtering, another gain or another rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.signals import Signals, Window

_BIN_S = 0.25
_PHASES = 5
_SURE_Z = 7.0
_LEAST_AGREEMENT = 0.3
_SIGNS = "-0+"


@dataclass(frozen=True)
class Span:
    """The part of a recording that was learnt from. `offset_s` moves its times onto the discriminant's."""

    channel: str
    steps: str
    start_s: float
    end_s: float
    offset_s: float

    def moved(self, by_s: float) -> "Span":
        """Return the same span on a clock that reads this much more."""
        return replace(self, start_s=self.start_s + by_s, end_s=self.end_s + by_s, offset_s=self.offset_s - by_s)


def span_of(signals: Signals, channel: str, window: Window, offset_s: float) -> Span:
    """Describe a part of a recording."""
    own = window.samples(signals.sfreq)
    steps = _steps(_running_sum(signals.read([channel], own.start, own.stop)[0]), signals.sfreq, 0.0)
    return Span(channel, "".join(_SIGNS[int(step) + 1] for step in steps), window.start_s, window.end_s, offset_s)


def find_spans(signals: Signals, spans: Sequence[Span]) -> list[Span]:
    """Return the spans that this recording holds, wholly or in part, on its own clock."""
    found = (_located(signals, span) for span in spans if span.channel in signals.names and span.steps)
    return [span for span in found if span]


def _located(signals: Signals, span: Span) -> Span | None:
    wanted = np.array([_SIGNS.find(sign) - 1.0 for sign in span.steps])
    sums, best_z, best = _running_sum(signals.read([span.channel])[0]), _SURE_Z, None
    for phase_s in np.arange(_PHASES) * _BIN_S / _PHASES:
        steps = _steps(sums, signals.sfreq, phase_s)
        agreed = signal.correlate(steps, wanted)
        compared = np.maximum(signal.correlate(np.abs(steps), np.abs(wanted)), 1)
        z = np.where(agreed > _LEAST_AGREEMENT * compared, agreed / np.sqrt(compared), 0)
        if z.max() > best_z:
            start_s = float(phase_s + _BIN_S * (z.argmax() - len(wanted) + 1))
            best_z, best = z.max(), span.moved(start_s - span.start_s)
    return best


def _running_sum(samples: Floats) -> Floats:
    return np.cumsum(np.nan_to_num(samples))


def _steps(sums: Floats, sfreq: float, from_s: float) -> Floats:
    """Return -1, 0 or 1 as the signal bends down or up from bin to bin. Bends, unlike rises, hold no drift."""
    edges = np.arange(from_s * sfreq, len(sums) - 1, _BIN_S * sfreq)
    return np.asarray(np.sign(np.diff(np.interp(edges, np.arange(len(sums)), sums), 3).round(3)))

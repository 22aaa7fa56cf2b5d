"""The response to targets, against the person's own in their baseline."""

from vigilfuzzy.indicators.base import Indicator, Measured, Reading
from vigilfuzzy.measures.response.window import RESPONSE_COLUMNS


def _measure(measured: Measured) -> list[Reading]:
    return [
        Reading(dict(zip(RESPONSE_COLUMNS, (each.pct, each.delay_ms), strict=True)), each.reason)
        for each in measured.responses
    ]


INDICATOR = Indicator(
    RESPONSE_COLUMNS,
    _measure,
    "The response was the targets' mean projection less the non-targets', on a linear discriminant (all usable "
    "channels, 0.5-15 Hz, means of 40 ms up to 800 ms, a stationary Ledoit-Wolf covariance) "
    "fitted to the person's alert baseline, "
    "as a share of the same figure cross-validated in five contiguous blocks of that baseline.",
    needs_erp=True,
    needs_baseline=True,
)

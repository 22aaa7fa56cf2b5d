"""Further columns for the window table. A new indicator is a module here and a line in this list."""

from vigilfuzzy.indicators import bands, blink_shape, heart, p3, relative, spindles, wakefulness

INDICATORS = {
    "spindles": spindles.INDICATOR,
    "bands": bands.INDICATOR,
    "p3": p3.INDICATOR,
    "blink_shape": blink_shape.INDICATOR,
    "heart": heart.INDICATOR,
    "wakefulness": wakefulness.INDICATOR,
    "response": relative.RESPONSE,
    "relative": relative.RELATIVE,
}

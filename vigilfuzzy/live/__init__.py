"""Work with live streams. Only `lsl` and `clock.screen` need the extra."""

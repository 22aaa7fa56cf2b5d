"""Write numbers, counts and times for people."""

import math

MISSING = "-"


class Text(str):
    """A string that shows as plain lines, not as a quoted literal, at a prompt or in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def number(value: float, decimals: int = 1) -> str:
    """Round a number, or give a dash for a missing one."""
    return MISSING if math.isnan(value) else f"{value:z.{decimals}f}"


def counted(count: float, noun: str) -> str:
    """Return `1 window` or `2 windows`."""
    return f"{count:.0f} {noun}{'' if count == 1 else 's'}"


def clock_time(seconds: float) -> str:
    """Return `4:05` or `1:04:05`."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"

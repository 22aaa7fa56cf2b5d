"""An alert that needs a lasting change to come on or go off."""

from dataclasses import dataclass


@dataclass
class Latch:
    """Comes on when its condition has held for `hold_s`, and goes off when the opposite one has."""

    hold_s: float
    on: bool = False
    _since_s: float | None = None

    def observe(self, time_s: float, *, raises: bool, clears: bool) -> None:
        """Take one observation. One that does neither breaks a run, and leaves the alert as it is."""
        if not (clears if self.on else raises):
            self._since_s = None
            return
        self._since_s = time_s if self._since_s is None else self._since_s
        if time_s - self._since_s >= self.hold_s:
            self.on, self._since_s = not self.on, None

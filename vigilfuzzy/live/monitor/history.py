"""Remember what a stream's earlier windows showed, since a missing response is a lapse only after a present one."""

from collections import deque

from vigilfuzzy.core.signals import Window
from vigilfuzzy.measures.erp import ErpTest

# The first windows are kept for good, as they are the likeliest to be alert ones.
_FIRST, _LATEST = 10, 30


class History:
    """The findings of windows that share no trial, in bounded memory."""

    def __init__(self) -> None:
        self._first: list[ErpTest] = []
        self._latest: deque[ErpTest] = deque(maxlen=_LATEST)
        self._free_from_s = 0.0

    def add(self, window: Window, found: ErpTest | None) -> None:
        """Keep a window's findings, unless it overlaps the last one kept."""
        if found is not None and window.start_s >= self._free_from_s - 1e-6:
            (self._first if len(self._first) < _FIRST else self._latest).append(found)
            self._free_from_s = window.end_s

    @property
    def findings(self) -> list[ErpTest]:
        """What has been kept."""
        return [*self._first, *self._latest]

"""The clock test's window, drawn with pygame."""

import math
import os
import time
import warnings
from collections.abc import Callable

from vigilfuzzy.errors import InputError, import_extra
from vigilfuzzy.live.clock.session import QUIT, RESPONSE

_BLACK, _GREY, _WHITE, _RED = (0, 0, 0), (110, 110, 110), (230, 230, 230), (255, 0, 0)
_WINDOW = (900, 900)
# Sleeping can overrun by about this much, so the last stretch before a tick is spent awake.
_AWAKE_S = 0.003
_POLL_S = 0.0005


class PygameScreen:
    """A `Screen` in a window, or on the whole display."""

    def __init__(self, positions: int, now: Callable[[], float], *, fullscreen: bool) -> None:
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        self._pygame = pygame = import_extra("pygame", "live")
        self._positions, self._now = positions, now
        try:
            pygame.display.init()
            pygame.font.init()
            if pygame.display.get_driver() in ("offscreen", "dummy") and "SDL_VIDEODRIVER" not in os.environ:
                raise pygame.error("there is no display")
            desktop = pygame.display.get_desktop_sizes()[0]
            size = desktop if fullscreen else (min(*_WINDOW, desktop[1]),) * 2
            # Waiting for the display's refresh makes a flip return when the picture changes. Not every driver can.
            with warnings.catch_warnings(action="ignore"):
                self._surface = pygame.display.set_mode(size, pygame.SCALED | pygame.FULLSCREEN * fullscreen, vsync=1)
        except pygame.error as error:
            raise InputError(f"The clock cannot open a window ({error}); run it on a machine with a screen.") from error
        pygame.display.set_caption("vigilfuzzy clock")
        pygame.mouse.set_visible(False)
        self._side = min(self._surface.get_size())
        self._font = pygame.font.Font(None, self._side // 24)
        self._font.align = pygame.FONT_CENTER

    def now(self) -> float:
        """Return the time."""
        return self._now()

    def prepare(self, position: int, caption: str) -> None:
        """Draw the clock out of sight."""
        self._write(caption)
        (x, y), radius = self._surface.get_rect().center, 0.4 * self._side
        dot = min(self._side / 80, 0.4 * math.tau * radius / self._positions)
        for place in range(self._positions):
            angle = math.tau * place / self._positions
            at = x + radius * math.sin(angle), y - radius * math.cos(angle)
            self._pygame.draw.circle(self._surface, *((_RED, at, dot) if place == position else (_GREY, at, dot, 1)))

    def flip(self) -> float:
        """Show what was prepared, and return when it appeared."""
        self._pygame.display.flip()
        return self._now()

    def say(self, text: str) -> None:
        """Show a message."""
        self._write(text)
        self.flip()

    def next_key(self, until: float) -> tuple[str, float] | None:
        """Return the next press of the space bar or of Escape, with its time, or None once it is `until`."""
        pygame = self._pygame
        while (left_s := until - self._now()) > 0:
            event = pygame.event.poll()
            key = event.key if event.type == pygame.KEYDOWN else None
            if event.type == pygame.QUIT or key in (pygame.K_ESCAPE, pygame.K_SPACE):
                return RESPONSE if key == pygame.K_SPACE else QUIT, self._now()
            if event.type == pygame.NOEVENT and left_s > _AWAKE_S:
                time.sleep(_POLL_S)
        return None

    def close(self) -> None:
        """Close the window."""
        self._pygame.quit()

    def _write(self, text: str) -> None:
        self._surface.fill(_BLACK)
        if text:
            lines = self._font.render(text, True, _WHITE)
            self._surface.blit(lines, lines.get_rect(center=self._surface.get_rect().center))

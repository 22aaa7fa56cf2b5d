"""Present the Mackworth Clock Test: its schedule, its window, its markers and its log.

A `Session` is given its screen and its marker stream, so that it can run without a display or LSL.
"""

import itertools
import math
import os
import re
import time
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from vigilfuzzy.errors import InputError, check_number, check_whole, import_extra
from vigilfuzzy.files.writing import GrowingFile
from vigilfuzzy.live import lsl

RESPONSE, QUIT = "response", "quit"

_HEADER = "trial,onset_s,target,responded,rt_ms,position,late_ms\n"
_INSTRUCTIONS = (
    "A red pointer steps around the clock.\nNow and then it jumps two places instead of one.\n\n"
    "Press the SPACE BAR as soon as you see a double jump.\nSit still, and blink as you usually do.\n\n"
    "Press the space bar to {}. Escape stops the test."
)

_BLACK, _GREY, _WHITE, _RED = (0, 0, 0), (110, 110, 110), (230, 230, 230), (255, 0, 0)
_WINDOW_PX = (900, 900)
# Sleeping can overrun by about this much, so the last moments before a tick are spent awake.
_AWAKE_S = 0.003
_POLL_S = 0.0005

_STREAM = "vigilfuzzy-clock"


class Screen(Protocol):
    """Where the test is shown. Times are on one clock, that of the markers."""

    def now(self) -> float:
        """Return the time."""

    def prepare(self, position: int, caption: str) -> None:
        """Draw the clock out of sight."""

    def flip(self) -> float:
        """Show what was prepared, and return when it appeared."""

    def say(self, text: str) -> None:
        """Show a message."""

    def next_key(self, until: float) -> tuple[str, float] | None:
        """Return the next RESPONSE or QUIT and its time, or None once it is `until`."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The protocol. The defaults are those of Samima et al. (2018), sections 2.3 and 2.4."""

    phases_s: tuple[float, ...] = (1200, 600)
    rest_s: float = 300
    practice_s: float = 30
    tick_s: float = 1.0
    jump_probability: float = 0.4
    positions: int = 60
    seed: int = 0

    def __post_init__(self) -> None:
        check_number("The tick", self.tick_s, above=0.049)
        check_number("The jump probability", self.jump_probability, above=0, below=1)
        check_whole("The number of positions", self.positions, least=4)
        check_whole("The seed", self.seed, least=0)
        for name, length_s in (("The rest", self.rest_s), ("The practice", self.practice_s)):
            check_number(f"{name} in seconds", length_s, above=-1e-9)
        for length_s in self.phases_s:
            if not self.tick_s - 1e-9 < length_s <= 86_400:
                raise InputError(f"A phase lasts {length_s / 60:g} minutes; give a length from one step to 24 hours.")


@dataclass
class Session:
    """One session of the test. `logs` and `late_ms`, how long after its time each tick appeared, fill as it runs."""

    plan: Plan
    participant: str
    folder: Path
    screen: Screen
    mark: Callable[[str, float], None]
    unix_offset_s: float
    logs: list[Path] = field(default_factory=list)
    late_ms: list[float] = field(default_factory=list)

    def run(self) -> bool:
        """Run the whole protocol, and return False if it was stopped early."""
        practice_rng, *rngs = np.random.default_rng(self.plan.seed).spawn(1 + len(self.plan.phases_s))
        try:
            if self.plan.practice_s:
                self._prompt(_INSTRUCTIONS.format("practise"))
                self._block(self.plan.practice_s, practice_rng, None)
            for phase, (length_s, rng) in enumerate(zip(self.plan.phases_s, rngs, strict=True), 1):
                if phase > 1:
                    self._rest()
                self._prompt(_INSTRUCTIONS.format(f"start part {phase} of {len(rngs)}"))
                with closing(self._new_log(phase)) as log:
                    self._block(length_s, rng, log)
            self.screen.say("That was all. Thank you.")
            self._first_press(self.screen.now() + 2, None)
        except (_StoppedError, KeyboardInterrupt):
            return False
        return True

    def _new_log(self, phase: int) -> GrowingFile:
        names = (f"clock-{self.participant}-phase{phase}{f'-{n}' * (n > 1)}.csv" for n in itertools.count(1))
        log = GrowingFile(next(self.folder / name for name in names if not (self.folder / name).exists()), _HEADER)
        self.logs.append(log.path)
        return log

    def _prompt(self, text: str) -> None:
        self.screen.say(text)
        while (key := self.screen.next_key(self.screen.now() + 1)) is None:
            self.screen.say(text)
        if key[0] == QUIT:
            raise _StoppedError

    def _rest(self) -> None:
        end = self.screen.now() + self.plan.rest_s
        while (left_s := end - self.screen.now()) > 0:
            self.screen.say(f"Rest.\n\nThe next part comes in {int(left_s) // 60}:{int(left_s) % 60:02}.")
            self._first_press(min(end, self.screen.now() + 1), None)

    def _block(self, length_s: float, rng: np.random.Generator, log: GrowingFile | None) -> None:
        plan, prefix, caption = self.plan, "" if log else "practice_", "" if log else "Practice"
        jumps = rng.random(max(1, round(length_s / plan.tick_s))) < plan.jump_probability
        positions = np.cumsum(1 + jumps) % plan.positions
        self.screen.prepare(0, caption)
        # Each tick has its own time on one schedule, so lateness never adds up.
        schedule = self.screen.flip() + plan.tick_s * np.arange(1, len(jumps) + 2)
        self.screen.prepare(positions[0], caption)
        self._first_press(schedule[0], None)
        onset = self.screen.flip()
        for number, jump in enumerate(jumps):
            self.mark(prefix + ("target" if jump else "nontarget"), onset)
            self.screen.prepare(positions[min(number + 1, len(jumps) - 1)], caption)
            press = self._first_press(schedule[number + 1], prefix + RESPONSE)
            # The next tick goes first, so that a slow disk cannot delay it.
            shown, onset = onset, self.screen.flip()
            if log:
                self.late_ms.append(1000 * (shown - schedule[number]))
                rt_ms = "" if press is None else f"{1000 * (press - shown):.1f}"
                row = number + 1, f"{shown + self.unix_offset_s:.4f}", int(jump), int(press is not None), rt_ms
                log.append(",".join(map(str, (*row, positions[number], f"{self.late_ms[-1]:.2f}"))) + "\n")

    def _first_press(self, until: float, label: str | None) -> float | None:
        first = None
        while key := self.screen.next_key(until):
            if key[0] == QUIT:
                raise _StoppedError
            first = key[1] if first is None else first
            if label:
                self.mark(label, key[1])
        return first

    def timing(self) -> str:
        """Say how closely the ticks kept to their schedule."""
        if not self.late_ms:
            return "No tick was logged."
        late_ms = np.array(self.late_ms)
        return (
            f"Timing of {len(late_ms)} ticks: {late_ms.mean():.2f} ms late on average, jitter (SD) "
            f"{late_ms.std():.2f} ms, worst {late_ms.max():.2f} ms. The display's own delay is not included."
        )


class _StoppedError(Exception):
    """The person pressed Escape or closed the window."""


def check_participant(name: str) -> str:
    """Return a participant's code if it can be part of a file's name."""
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise InputError(f"The participant {name!r} cannot be part of a file's name; use letters, digits, _ and -.")
    return name


class _PygameScreen:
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
            size = desktop if fullscreen else (min(*_WINDOW_PX, desktop[1]),) * 2
            # Waiting for the display's refresh makes a flip return when the picture changes. Not every driver can.
            with warnings.catch_warnings(action="ignore"):
                self._surface = pygame.display.set_mode(size, pygame.SCALED | pygame.FULLSCREEN * fullscreen, vsync=1)
        except pygame.error as error:
            raise InputError(
                f"The Mackworth Clock Test cannot open a window ({error}); run it on a machine with a screen."
            ) from error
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


def present_clock(plan: Plan, participant: str, folder: Path, *, fullscreen: bool, network: bool) -> list[str]:
    """Run the test, and return what to tell the experimenter."""
    check_participant(participant)
    pylsl = lsl.load(network=network)
    outlet = lsl.marker_outlet(pylsl, _STREAM)
    with closing(_PygameScreen(plan.positions, pylsl.local_clock, fullscreen=fullscreen)) as screen:
        session = Session(
            plan,
            participant,
            folder,
            screen,
            mark=lambda label, at: outlet.push_sample([label], at),
            unix_offset_s=time.time() - pylsl.local_clock(),
        )
        finished = session.run()
    outcome = "Finished" if finished else "Stopped early"
    return [f"{outcome}, with seed {plan.seed}.", *(f"Wrote {path}" for path in session.logs), session.timing()]

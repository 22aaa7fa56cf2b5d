"""The Mackworth clock test: its schedule, its markers and its log. The screen and the stream are passed in."""

import itertools
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from vigilfuzzy.errors import InputError, check_number, check_whole
from vigilfuzzy.files.writing import GrowingFile

RESPONSE, QUIT = "response", "quit"

_HEADER = "trial,onset_s,target,responded,rt_ms,position,late_ms\n"
_INSTRUCTIONS = (
    "A red pointer steps around the clock.\nNow and then it jumps two places instead of one.\n\n"
    "Press the SPACE BAR as soon as you see a double jump.\nSit still, and blink as you usually do.\n\n"
    "Press the space bar to {}. Escape stops the test."
)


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
            check_number("A phase in seconds", length_s, above=self.tick_s - 1e-9, below=86_401)


@dataclass
class Session:
    """One sitting. `logs` and `late_ms`, how long after its time each tick appeared, fill as it runs."""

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
            f"Timing of {len(late_ms)} ticks: {late_ms.mean():.2f} ms late on average, "
            f"jitter (SD) {late_ms.std():.2f} ms, worst {late_ms.max():.2f} ms. The display's own delay comes on top."
        )


class _StoppedError(Exception):
    """The person pressed Escape or closed the window."""


def check_participant(name: str) -> str:
    """Return a participant's code if it can be part of a file's name."""
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise InputError(f"The participant {name!r} cannot be part of a file's name; use letters, digits, _ and -.")
    return name

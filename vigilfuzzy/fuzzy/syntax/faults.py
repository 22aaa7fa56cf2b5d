"""Read the values of a TOML document while collecting its faults, so that all can be shown at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeGuard

from vigilfuzzy.core.names import fold
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import suggest

# Far beyond any measure, and small enough that no product of two such numbers overflows.
_LARGEST = 1e100


@dataclass(frozen=True)
class Faults:
    """The faults found so far. Each reading method gives None, or nothing, for a faulty value."""

    lines: list[str] = field(default_factory=list)
    format: int = 2

    def add(self, place: str, problem: str) -> None:
        """Record a fault at a dotted place such as `tables.erp.grid`."""
        self.lines.append(f"{place}: {problem}")

    def needs_format_2(self, place: str, feature: str) -> None:
        """Keep out of format 1 what the releases that read only format 1 would stumble over."""
        if self.format == 1:
            self.add(place, f"{feature} needs format 2; write format = 2 at the top")

    def section(self, place: str, value: object, keys: Sequence[str] | None = None) -> dict[str, object]:
        """Return a TOML table with its keys folded, noting any that are repeated or not among `keys`."""
        if not isinstance(value, dict) or not value:
            self.add(place, "is missing or empty; add it" if not value else "must be a table of name = value")
            return {}
        entries: dict[str, object] = {}
        for key, item in value.items():
            spot = f"{place}.{key}".removeprefix(".")
            if keys is not None and fold(key) not in keys:
                self.add(spot, f"unknown key '{key}'; {suggest(fold(key), keys)}")
            elif fold(key) in entries:
                self.add(spot, "is given twice (letter case does not count); remove one")
            else:
                entries[fold(key)] = item
        return entries

    def choice(self, place: str, value: object, kind: str, choices: Iterable[str]) -> str | None:
        """Return the folded value if it is one of the choices."""
        if isinstance(value, str) and fold(value) in choices:
            return fold(value)
        problem = "is missing" if value is None or not fold(value) else f"unknown {kind} {value!r}"
        self.add(place, f"{problem}; {suggest(fold(value or ''), list(choices))}")
        return None

    def points(self, place: str, value: object, counts: Sequence[int]) -> list[float] | None:
        """Return a list of numbers if it has a valid length, never falls, and ends above its start."""
        if not (isinstance(value, list) and len(value) in counts and all(map(is_number, value))):
            wanted = " or ".join(map(str, counts))
            self.add(place, f"is {'missing' if value is None else value}; give a list of {wanted} finite numbers")
        elif value != sorted(value):
            self.add(place, f"the points {value} are out of order; write them from lowest to highest")
        elif value[0] == value[-1]:
            self.add(place, f"{value} has no width; the last point must lie above the first")
        else:
            return [float(point) for point in value]
        return None


def fault_list(source: object, lines: Sequence[str]) -> str:
    """Return the message that lists a file's faults."""
    return "\n  ".join([f"{source} has {counted(len(lines), 'fault')}:", *lines])


def is_number(value: object) -> TypeGuard[float]:
    """Tell whether a TOML value is a finite number of a workable size."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _LARGEST

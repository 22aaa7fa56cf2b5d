"""The errors and the warning that the library raises, and the helpers that word them."""

import difflib
import importlib
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType


class VigilfuzzyError(Exception):
    """The input is invalid. The message gives the cause and how to fix it."""


class FileError(VigilfuzzyError):
    """A file cannot be read or written, or does not have the expected content."""


class InputError(VigilfuzzyError, ValueError):
    """An argument, a setting or the data is not valid for this analysis."""


class RuleError(VigilfuzzyError, ValueError):
    """A rule file has errors. The message lists them all."""


class MissingExtraError(VigilfuzzyError, ImportError):
    """An optional dependency is not installed."""


class VigilfuzzyWarning(UserWarning):
    """Something in the input was corrected or ignored, and the analysis continued."""


# A context variable, unlike `warnings.catch_warnings`, keeps the threads of a study apart.
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Tell the user about something that was corrected or excluded."""
    if (notes := _collected.get()) is None:
        warnings.warn(message, VigilfuzzyWarning, stacklevel=3)
    elif message not in notes:
        notes.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather the messages of `warn` in a list instead of issuing them."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file before any of our errors raised inside, unless it is there already."""
    try:
        yield
    except VigilfuzzyError as error:
        if source and str(source) not in str(error):
            error.args = (f"{source}: {error}",)
        raise


def is_out_of_memory(error: BaseException) -> bool:
    """Tell whether an error means a lack of memory, which the system, pandas and threads report in their own ways."""
    signs = ("out of memory", "allocate memory", "can't start new thread", "failed to map segment", "bad_alloc")
    return isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in signs)


def listing(items: Iterable[object], most: int = 20) -> str:
    """Join items with commas, cutting a long list short."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def suggest(word: object, choices: Sequence[str]) -> str:
    """Name the nearest of the valid choices, if one is near, and then all of them."""
    near = difflib.get_close_matches(str(word), choices, n=1)
    guess = f"did you mean '{near[0]}'? " if near else ""
    return f"{guess}Choose from: {listing(choices)}" if guess else f"choose from: {listing(choices)}"


def check_number(name: str, value: object, *, above: float = -math.inf, below: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number strictly between the limits."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and above < float(value) < below:
        return float(value)
    limits = [f" {word} {limit:g}" for word, limit in (("above", above), ("below", below)) if math.isfinite(limit)]
    raise InputError(f"{name} is {value!r}; give a finite number{' and'.join(limits)}.")


def check_whole(name: str, value: object, *, least: int) -> int:
    """Return `value` if it is a whole number of at least `least`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(f"{name} is {value!r}; give a whole number of at least {least}.")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not one of the choices."""
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}; {suggest(value, choices)}.")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'This needs {module}, which is not installed. In vigilfuzzy\'s folder, run: pip install ".[{extra}]"'
        ) from error

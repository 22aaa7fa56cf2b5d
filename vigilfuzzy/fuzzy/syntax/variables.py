"""Read a variable's range and terms."""

from dataclasses import dataclass, fields

from vigilfuzzy.core.names import fold
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.syntax.faults import Faults, is_number
from vigilfuzzy.fuzzy.terms import CURVES, Curve, Sigmoid, Term, Trapezoid

MAX_TERMS = 25


@dataclass(frozen=True)
class Declared:
    """A variable's term names, against which rules are checked even if its numbers are faulty.

    An empty list means that the names are not known either.
    """

    terms: list[str]
    variable: Variable | None


UNKNOWN = Declared([], None)


def read_variable(faults: Faults, place: str, name: str, value: object) -> Declared:
    """Read the section that holds `range` and `terms`."""
    if not name:
        faults.add(place, "the variable has no name; give it one")
    section = faults.section(place, value, ("range", "terms"))
    limits = faults.points(f"{place}.range", section.get("range"), (2,))
    entries = faults.section(f"{place}.terms", section.get("terms"))
    if len(entries) > MAX_TERMS:
        faults.add(f"{place}.terms", f"there are {len(entries)}; the limit is {MAX_TERMS}")
        return UNKNOWN
    found = [_term(faults, f"{place}.terms.{key}", key, shape, limits) for key, shape in entries.items()]
    terms = tuple(term for term in found if term)
    sound = limits and terms and len(terms) == len(entries)
    return Declared(list(entries), Variable(name, limits[0], limits[1], terms) if limits and sound else None)


def _term(faults: Faults, place: str, name: str, value: object, limits: list[float] | None) -> Term | None:
    if isinstance(value, dict):
        faults.needs_format_2(place, "a curved term")
        return _curve(faults, place, name, {fold(key).replace("center", "centre"): value[key] for key in value})
    points = faults.points(place, value, (3, 4))
    if points is None:
        return None
    if faults.format == 1 and limits and (points[0] < limits[0] or points[-1] > limits[1]):
        span = f"{limits[0]:g} to {limits[1]:g}"
        faults.add(place, f"{value} reaches outside the range {span}; widen the range, or write format = 2")
    return Trapezoid(name, points[0], points[1], points[-2], points[-1])


def _curve(faults: Faults, place: str, name: str, section: dict[str, object]) -> Curve | None:
    shape = faults.choice(f"{place}.shape", section.get("shape"), "shape", CURVES)
    if shape is None:
        return None
    keys = parameter_names(CURVES[shape])
    faults.section(place, section, ("shape", *keys))
    numbers = []
    for key in keys:
        number = section.get(key)
        if is_number(number):
            numbers.append(float(number))
        else:
            faults.add(f"{place}.{key}", f"is {'missing' if number is None else repr(number)}; give a finite number")
    return checked_curve(faults, place, CURVES[shape], name, numbers) if len(numbers) == len(keys) else None


def parameter_names(kind: type[Curve]) -> list[str]:
    """Return the names of a curve's numbers, in MATLAB's order."""
    return [field.name for field in fields(kind)[1:]]


def checked_curve(faults: Faults, place: str, kind: type[Curve], name: str, numbers: list[float]) -> Curve | None:
    """Return the curve, unless its width or slope makes none."""
    n_faults = len(faults.lines)
    for key, number in zip(parameter_names(kind), numbers, strict=True):
        if key != "centre" and (number == 0 or (number < 0 and kind is not Sigmoid)):
            faults.add(place, f"its {key} is {number:g}; give one {'other than' if kind is Sigmoid else 'above'} 0")
    return kind(name, *numbers) if len(faults.lines) == n_faults else None

"""Read an [Input] or [Output] section."""

import math
import re

from vigilfuzzy.errors import listing
from vigilfuzzy.fuzzy.fis.names import CURVES, POINT_COUNTS
from vigilfuzzy.fuzzy.fis.sections import Line, Section, numbers_in, word_in
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.syntax.faults import Faults, is_number
from vigilfuzzy.fuzzy.syntax.variables import MAX_TERMS, UNKNOWN, Declared, checked_curve, parameter_names
from vigilfuzzy.fuzzy.terms import Term, Trapezoid

_TERM_KEY = re.compile(r"mf ?[0-9]+")


def read_variable(faults: Faults, section: Section) -> Declared:
    """Return the section's variable, or at least the names of its terms."""
    n_faults = len(faults.lines)
    name, limits = _name(faults, section), _limits(faults, section)
    keys = [key for key in section.entries if _TERM_KEY.fullmatch(key)]
    section.check_count(faults, "NumMFs", len(keys))
    if len(keys) > MAX_TERMS:
        faults.add(section.heading.place, f"{section.heading.text} has {len(keys)} terms; the limit is {MAX_TERMS}")
        return UNKNOWN
    names: list[str] = []
    terms = []
    for number in range(1, len(keys) + 1):
        line = section.require(faults, f"MF{number}")
        # A name may hold a colon, and a shape and its numbers cannot.
        label, _, shape = line.text.rpartition(":") if line else ("", "", "")
        if line and word_in(label) in filter(None, names):
            faults.add(line.place, f"the term '{word_in(label)}' is there twice (case does not count); rename one")
        names.append(word_in(label))
        terms.append(_term(faults, Line(line.number, shape), names[-1], limits or [0.0, 1.0]) if line else None)
    if len(faults.lines) > n_faults or limits is None:
        return Declared(names, None)
    return Declared(names, Variable(name, limits[0], limits[1], tuple(filter(None, terms))))


def _name(faults: Faults, section: Section) -> str:
    line = section.require(faults, "Name")
    name = word_in(line.text) if line else ""
    if line and name in ("", "level"):
        problem = "'level' is the name of the column of levels" if name else "the name is empty"
        faults.add(line.place, f"{problem}; choose another name")
    return name


def _limits(faults: Faults, section: Section) -> list[float] | None:
    line = section.require(faults, "Range")
    return faults.points(f"{line.place}, Range", numbers_in(line.text) or line.text[:40], (2,)) if line else None


def _term(faults: Faults, line: Line, name: str, limits: list[float]) -> Term | None:
    word, comma, rest = line.text.partition(",")
    shape, numbers = word_in(word), numbers_in(rest)
    if not (name and comma):
        faults.add(line.place, "this is no term; write it like MF1='low':'trimf',[0 2 5]")
    elif shape in CURVES:
        wanted = parameter_names(CURVES[shape])
        if numbers and len(numbers) == len(wanted) and all(map(is_number, numbers)):
            return checked_curve(faults, f"{line.place}, {shape}", CURVES[shape], name, numbers)
        faults.add(line.place, f"{shape} has {rest[:40]}; give {len(wanted)} finite numbers: {listing(wanted)}")
    elif shape in POINT_COUNTS:
        return _straight(faults, f"{line.place}, {shape}", name, shape, numbers or rest[:40], limits)
    else:
        faults.add(line.place, f"the shape {shape[:40]!r} is not supported; use {listing([*POINT_COUNTS, *CURVES])}")
    return None


def _straight(
    faults: Faults, place: str, name: str, shape: str, value: list[float] | str, limits: list[float]
) -> Trapezoid | None:
    count = POINT_COUNTS[shape]
    if isinstance(value, list) and len(value) == count:
        ramps = {"linsmf": [*value, math.inf, math.inf], "linzmf": [-math.inf, -math.inf, *value]}
        value = _with_shoulders(ramps.get(shape, value), limits)
        count = len(value)
    points = faults.points(place, value, (count,))
    return Trapezoid(name, points[0], points[1], points[-2], points[-1]) if points else None


def _with_shoulders(points: list[float], limits: list[float]) -> list[float]:
    """End a top that goes on for ever, at a place where that makes no difference inside the range."""
    finite = [*limits, *filter(math.isfinite, points)]
    if points[:2] == [-math.inf] * 2:
        points = [min(finite)] * 2 + points[2:]
    if points[-2:] == [math.inf] * 2:
        points = points[:-2] + [max(finite)] * 2
    return points

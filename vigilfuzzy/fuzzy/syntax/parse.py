"""Turn a TOML document of format 1 into a rule base, or into the list of its faults."""

import graphlib
from collections.abc import Mapping
from dataclasses import dataclass

from vigilfuzzy.fuzzy.defuzzify import DEFUZZIFIERS
from vigilfuzzy.fuzzy.inference import AGGREGATIONS, CONJUNCTIONS
from vigilfuzzy.fuzzy.model import Operators, Rule, Table, Variable, grid_conditions
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.fuzzy.syntax.faults import Faults, is_number
from vigilfuzzy.fuzzy.terms import Term, Trapezoid

FORMAT = 1
MAX_TERMS = 25
MAX_VARIABLES = 200

_FILE_KEYS = ("format", "output", "and", "aggregate", "defuzzify", "levels", "variables", "tables")
_USUAL_LEVELS = ("none", "low", "moderate", "high")
_TABLE_KEYS = ("rows", "columns", "when_missing", "grid")


@dataclass(frozen=True)
class _Declared:
    """A variable's term names, against which grids are checked even if its numbers are faulty."""

    terms: list[str]
    variable: Variable | None


def build_rule_base(document: Mapping[str, object], name: str, text: str) -> tuple[RuleBase | None, list[str]]:
    """Return the rule base, or None and every fault."""
    faults = Faults()
    top = faults.section("", document, _FILE_KEYS) if document else {}
    version = top.get("format")
    if is_number(version) and version > FORMAT:
        # The rest of a later format may mean something else, so its "faults" would only mislead.
        return None, [f"format: {version} is later than this release reads ({FORMAT}); upgrade vigilfuzzy"]
    if not is_number(version) or version != FORMAT:
        faults.add("format", f"is {'missing' if version is None else repr(version)}; write format = {FORMAT}")
    operators = _operators(faults, top)
    variables = faults.section("variables", top.get("variables"))
    if len(variables) > MAX_VARIABLES:
        return None, [f"variables: there are {len(variables)}; the limit is {MAX_VARIABLES}"]
    declared = {key: _variable(faults, key, value) for key, value in variables.items()}
    sections = faults.section("tables", top.get("tables"))
    tables = _tables(faults, sections, declared)
    output = faults.choice("output", top.get("output"), "table", sections)
    levels = _levels(faults, top.get("levels"), declared[output].variable if output in declared else None)
    if faults.lines or output is None:
        return None, faults.lines
    return RuleBase(name, output, tuple(levels.items()), tables, operators, text), []


def _operators(faults: Faults, top: Mapping[str, object]) -> Operators:
    options = (("and", CONJUNCTIONS, "min"), ("aggregate", AGGREGATIONS, "max"), ("defuzzify", DEFUZZIFIERS, "mom"))
    return Operators(
        *(faults.choice(key, top.get(key, usual), "method", known) or usual for key, known, usual in options)
    )


def _variable(faults: Faults, name: str, value: object) -> _Declared:
    place = f"variables.{name}"
    if name == "level":
        faults.add(place, "'level' is the name of the column of levels; choose another name")
    section = faults.section(place, value, ("range", "terms"))
    limits = faults.points(f"{place}.range", section.get("range"), (2,))
    entries = faults.section(f"{place}.terms", section.get("terms"))
    if len(entries) > MAX_TERMS:
        faults.add(f"{place}.terms", f"there are {len(entries)}; the limit is {MAX_TERMS}")
        return _Declared([], None)
    found = [_term(faults, f"{place}.terms.{key}", key, points, limits) for key, points in entries.items()]
    terms = tuple(term for term in found if term)
    sound = limits and terms and len(terms) == len(entries)
    return _Declared(list(entries), Variable(name, limits[0], limits[1], terms) if limits and sound else None)


def _term(faults: Faults, place: str, name: str, value: object, limits: list[float] | None) -> Term | None:
    points = faults.points(place, value, (3, 4))
    if points is None:
        return None
    if limits and (points[0] < limits[0] or points[-1] > limits[1]):
        faults.add(place, f"{value} reaches outside the range {limits[0]:g} to {limits[1]:g}; widen the range")
    return Trapezoid(name, points[0], points[1], points[-2], points[-1])


def _tables(faults: Faults, sections: Mapping[str, object], declared: Mapping[str, _Declared]) -> tuple[Table, ...]:
    """Read every table, and return them so that each comes after those that feed it."""
    tables, feeds = {}, {}
    for name, value in sections.items():
        place = f"tables.{name}"
        section = faults.section(place, value, _TABLE_KEYS)
        output = faults.choice(place, name, "variable", declared)
        rows = faults.choice(f"{place}.rows", section.get("rows"), "variable", declared)
        columns = faults.choice(f"{place}.columns", section.get("columns"), "variable", declared)
        feeds[name] = [source for source in (rows, columns) if source]
        if rows and rows == columns:
            faults.add(f"{place}.columns", f"'{rows}' is also in rows; a table needs two different inputs")
        elif table := _table(faults, place, section, *(declared.get(key or "") for key in (output, rows, columns))):
            tables[name] = table
    for name in dict.fromkeys(source for sources in feeds.values() for source in sources):
        variable = declared[name].variable
        for low, high in variable.gaps() if variable else ():
            faults.add(f"variables.{name}", f"no term covers {low:g} to {high:g}; widen a term or add one")
    return tuple(tables[name] for name in _running_order(faults, feeds) if name in tables)


def _running_order(faults: Faults, feeds: Mapping[str, list[str]]) -> list[str]:
    try:
        return list(graphlib.TopologicalSorter(feeds).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        faults.add(f"tables.{cycle[0]}", f"the tables form a cycle ({' -> '.join(cycle)}); change an input")
        return _running_order(faults, {name: sources for name, sources in feeds.items() if name != cycle[0]})


def _table(
    faults: Faults,
    place: str,
    section: Mapping[str, object],
    output: _Declared | None,
    rows: _Declared | None,
    columns: _Declared | None,
) -> Table | None:
    n_faults = len(faults.lines)
    outcomes, row_terms, column_terms = (known.terms if known else [] for known in (output, rows, columns))
    fallback = None
    if "when_missing" in section and outcomes:
        fallback = faults.choice(f"{place}.when_missing", section["when_missing"], "term", outcomes)
    cells = _grid(faults, f"{place}.grid", section.get("grid"), row_terms, column_terms, outcomes)
    gives, down, across = (known.variable if known else None for known in (output, rows, columns))
    if len(faults.lines) > n_faults or gives is None or down is None or across is None:
        return None
    grid = [outcomes.index(cells[row, column]) for row in row_terms for column in column_terms]
    rules = tuple(map(Rule, grid_conditions(down, across), grid))
    return Table(gives, (down, across), rules, None if fallback is None else outcomes.index(fallback))


def _grid(
    faults: Faults, place: str, grid: object, row_terms: list[str], column_terms: list[str], outcomes: list[str]
) -> dict[tuple[str | None, str | None], str]:
    """Return the outcome for each pair of terms. An empty list of terms means that they are not known."""
    if not (isinstance(grid, list) and grid and all(isinstance(line, list) and line for line in grid)):
        faults.add(place, 'must be a list of rows: first ["", column terms...], then [row term, cells...]')
        return {}
    header, *body = grid
    columns = _headings(faults, place, "column", header[1:], column_terms)
    rows = _headings(faults, place, "row", [line[0] for line in body], row_terms)
    cells = {}
    for row, line in zip(rows, body, strict=True):
        spot = f"{place}, row '{line[0]}'"
        if len(line) != len(header):
            problem = "a cell is missing" if len(line) < len(header) else "there are too many cells"
            faults.add(spot, f"{problem}; give one for each of {header[1:]}")
        for column, heading, cell in zip(columns, header[1:], line[1:], strict=False):
            if outcomes and (outcome := faults.choice(f"{spot}, column '{heading}'", cell, "term", outcomes)):
                cells[row, column] = outcome
    return cells


def _headings(faults: Faults, place: str, kind: str, headings: list[object], terms: list[str]) -> list[str | None]:
    if not terms:
        return [None] * len(headings)
    found = [faults.choice(f"{place}, {kind} {at}", name, "term", terms) for at, name in enumerate(headings, 1)]
    for term in terms:
        if found.count(term) > 1:
            faults.add(place, f"the {kind} '{term}' is there more than once; keep one")
        # A misspelt heading has been reported already, and is probably the absent one.
        elif term not in found and (None not in found or len(found) < len(terms)):
            faults.add(place, f"the {kind} '{term}' is missing; add it, with its cells")
    return found


def _levels(faults: Faults, value: object, output: Variable | None) -> dict[str, float]:
    levels: dict[str, float] = {}
    entries = faults.section("levels", value)
    for name, start in entries.items():
        if not is_number(start):
            faults.add(f"levels.{name}", f"is {start!r}; give the score at which the level starts")
        elif start in levels.values():
            faults.add(f"levels.{name}", f"another level also starts at {start:g}; give each its own start")
        else:
            levels[name] = float(start)
            if output and start > output.high:
                faults.add(f"levels.{name}", f"starts above the highest score, {output.high:g}; lower it")
    if output and levels and len(levels) == len(entries) and min(levels.values()) > output.low:
        faults.add("levels", f"the lowest scores have no level; start one at {output.low:g}")
    if (usual := [levels[name] for name in _USUAL_LEVELS if name in levels]) != sorted(usual):
        faults.add("levels", f"they are out of order; the starts of {', '.join(_USUAL_LEVELS)} must rise")
    return dict(sorted(levels.items(), key=lambda level: level[1]))

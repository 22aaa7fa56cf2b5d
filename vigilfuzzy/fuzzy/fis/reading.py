"""Read one Mamdani .fis into tables, one for each of its outputs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from vigilfuzzy.errors import listing
from vigilfuzzy.fuzzy.fis.names import METHODS
from vigilfuzzy.fuzzy.fis.sections import Layout, Line, Section, numbers_in, split, word_in
from vigilfuzzy.fuzzy.fis.variables import read_variable
from vigilfuzzy.fuzzy.model import (
    Condition,
    Is,
    Joined,
    Not,
    Operators,
    Rule,
    Table,
    Variable,
    grid_conditions,
    names_read,
)
from vigilfuzzy.fuzzy.syntax.faults import Faults, is_number
from vigilfuzzy.fuzzy.syntax.parse import MAX_VARIABLES
from vigilfuzzy.fuzzy.syntax.rule_lists import MAX_RULES
from vigilfuzzy.fuzzy.syntax.variables import Declared

_RULE = re.compile(r"([^():]*)\(([^()]*)\) *: *([^ %#]*) *([%#].*)?")


@dataclass(frozen=True)
class System:
    """What one .fis holds. Only the comments of `rules export` give it levels, or say that it was weighted."""

    tables: tuple[Table, ...]
    operators: Operators
    levels: dict[str, float]
    was_weighted: bool


@dataclass(frozen=True)
class _Row:
    """A rule's line. Terms count from 1; 0 leaves a variable out, and a minus means "not"."""

    terms: list[int]
    weight: float
    word: str


def read_system(faults: Faults, text: str) -> System | None:
    """Return what a .fis holds, or None after adding all its faults."""
    layout = split(faults, text)
    system = layout.sections.get("system")
    if system is None:
        return _refused(faults, "line 1", "there is no [System], so this is no .fis; write one with MATLAB's writeFIS")
    # The rest of another kind of system means something else, so its "faults" would only mislead.
    if (kind := system.require(faults, "Type")) and word_in(kind.text) != "mamdani":
        return _refused(
            faults, kind.place, f"{word_in(kind.text)[:40].title()} systems are not supported; only Mamdani"
        )
    if reduction := system.entries.get("typereductionmethod"):
        return _refused(faults, reduction.place, "type-2 systems are not supported; convert it to type 1")
    for things, count, limit in (
        ("variables", len(layout.sections.keys() - {"system", "rules"}), MAX_VARIABLES),
        ("rules", len(layout.rules), MAX_RULES),
    ):
        if count > limit:
            return _refused(faults, system.heading.place, f"there are {count} {things}; the limit is {limit}")
    operators = _operators(faults, system)
    inputs, outputs = (_variables(faults, layout, kind) for kind in ("Input", "Output"))
    _check_names(faults, layout)
    system.check_count(faults, "NumRules", len(layout.rules))
    rows = [_row(faults, line, inputs, outputs) for line in layout.rules] if inputs and outputs else []
    levels, when_missing = _remarks(faults, layout.remarks, outputs[0].terms if outputs else [])
    if faults.lines:
        return None
    variables = [each.variable for each in (*inputs, *outputs) if each.variable]
    tables = [
        _table(list(filter(None, rows)), variables[: len(inputs)], output, place, when_missing)
        for place, output in enumerate(variables[len(inputs) :], len(inputs))
    ]
    if not any(table.rules for table in tables):
        return _refused(faults, system.heading.place, "no rule gives an output; add some under [Rules]")
    was_weighted = any(line.text.casefold().startswith("weighted:") for line in layout.remarks)
    return System(tuple(table for table in tables if table.rules), operators, levels, was_weighted)


def _refused(faults: Faults, place: str, problem: str) -> System | None:
    faults.add(place, problem)
    return None


def _operators(faults: Faults, system: Section) -> Operators:
    chosen = {}
    for key, (field, ours) in METHODS.items():
        line = system.require(faults, key)
        if line and word_in(line.text) in ours:
            chosen[field] = ours[word_in(line.text)]
        elif line:
            faults.add(line.place, f"{key} {word_in(line.text)[:40]!r} is not supported; use {listing(ours)}")
    return Operators(**chosen)


def _variables(faults: Faults, layout: Layout, kind: str) -> list[Declared]:
    """Return the inputs or the outputs in the order of their numbers, or none if any is lost."""
    system = layout.sections["system"]
    count = sum(name.startswith(kind.lower()) for name in layout.sections)
    n_faults = len(faults.lines)
    system.check_count(faults, f"Num{kind}s", count)
    headings = [f"{kind}{number}" for number in range(1, max(count, 1) + 1)]
    if absent := [heading for heading in headings if heading.lower() not in layout.sections]:
        faults.add(system.heading.place, f"there is no [{absent[0]}]; add it, or number the sections from 1")
    is_whole = len(faults.lines) == n_faults
    found = [read_variable(faults, layout.sections[heading.lower()]) for heading in headings if heading not in absent]
    return found if is_whole else []


def _check_names(faults: Faults, layout: Layout) -> None:
    seen = set()
    for heading, section in layout.sections.items():
        if heading != "system" and (line := section.entries.get("name")):
            if word_in(line.text) in seen:
                faults.add(line.place, f"another variable is also named '{word_in(line.text)}'; rename one")
            seen.add(word_in(line.text))


def _row(faults: Faults, line: Line, inputs: Sequence[Declared], outputs: Sequence[Declared]) -> _Row | None:
    parts = _RULE.fullmatch(line.text)
    numbers, weight, word = map(numbers_in, parts.groups()[:3]) if parts else (None, None, None)
    if not numbers or len(numbers) != len(inputs) + len(outputs) or not all(map(is_number, numbers)):
        example = f"{' '.join('1' * len(inputs))}, {' '.join('1' * len(outputs))} (1) : 1"
        faults.add(line.place, f"{line.text[:40]!r} is no rule; give a term for each input and output, as in {example}")
        return None
    problems = [
        (not weight or len(weight) > 1 or not 0 <= weight[0] <= 1, "the weight must be a number from 0 to 1"),
        (word not in ([1], [2]), "the last number must be 1 for and, or 2 for or"),
        (any(number % 1 for number in numbers), "hedges, such as 1.20 for very, are not supported; use whole numbers"),
        (min(numbers[len(inputs) :]) < 0, "'not' in a rule's output is not supported; name the term that it gives"),
        (not any(numbers[: len(inputs)]), "the rule reads no input; give it one, or remove it"),
    ]
    for place, (number, variable) in enumerate(zip(numbers, (*inputs, *outputs), strict=True)):
        whose = f"input {place + 1}" if place < len(inputs) else f"output {place + 1 - len(inputs)}"
        is_known = bool(variable.terms or variable.variable)
        problem = f"{whose} has no term {abs(number):g}; it has {len(variable.terms)}"
        problems.append((is_known and abs(int(number)) > len(variable.terms), problem))
    for applies, problem in problems:
        if applies:
            faults.add(line.place, problem)
    return _Row(list(map(int, numbers)), weight[0], "and" if word == [1] else "or") if weight else None


def _remarks(faults: Faults, remarks: Sequence[Line], terms: list[str]) -> tuple[dict[str, float], str | None]:
    """Return the levels, and the term for a missing input."""
    levels, when_missing = {}, None
    for line in remarks:
        key, _, value = line.text.partition(":")
        start, _, name = value.strip().partition(" ")
        if word_in(key) == "when_missing" and terms:
            when_missing = faults.choice(line.place, word_in(value), "term", terms)
        elif word_in(key) == "level":
            numbers = numbers_in(start)
            if numbers and is_number(numbers[0]) and word_in(name):
                levels[word_in(name)] = numbers[0]
            else:
                faults.add(line.place, "this is no level; give its start and its name, as in level: 8 'high'")
    return levels, when_missing


def _table(
    rows: Sequence[_Row], inputs: Sequence[Variable], output: Variable, place: int, when_missing: str | None
) -> Table:
    rules = [Rule(_condition(row, inputs), row.terms[place] - 1, row.weight) for row in rows if row.terms[place]]
    by_name = {variable.name: variable for variable in inputs}
    read = tuple(by_name[name] for name in names_read(rules))
    if len(read) == 2:
        # Rules that make up a grid are easier to edit as one, in whatever order they came.
        cells = {condition: cell for cell, condition in enumerate(grid_conditions(*read))}
        if len(rules) == len(cells) and {rule.condition for rule in rules} == cells.keys():
            rules.sort(key=lambda rule: cells[rule.condition])
    fallback = next((number for number, term in enumerate(output.terms) if term.name == when_missing), None)
    return Table(output, read, tuple(rules), fallback)


def _condition(row: _Row, inputs: Sequence[Variable]) -> Condition:
    parts: list[Condition] = []
    for variable, number in zip(inputs, row.terms, strict=False):
        if number:
            clause = Is(variable.name, abs(number) - 1)
            parts.append(clause if number > 0 else Not(clause))
    return Joined(row.word, tuple(parts)) if len(parts) > 1 else parts[0]

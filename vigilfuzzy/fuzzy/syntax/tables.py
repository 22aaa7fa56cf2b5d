"""Read the tables of a rule file, and put them in running order."""

import graphlib
from collections.abc import Mapping

from vigilfuzzy.fuzzy.model import Rule, Table, names_read
from vigilfuzzy.fuzzy.syntax.faults import Faults
from vigilfuzzy.fuzzy.syntax.grids import read_grid
from vigilfuzzy.fuzzy.syntax.rule_lists import read_rules
from vigilfuzzy.fuzzy.syntax.variables import UNKNOWN, Declared, read_variable

_GRID_KEYS = ("rows", "columns", "grid")
_KEYS = ("rows", "columns", "when_missing", "grid", "rules", "output")


def read_tables(faults: Faults, sections: Mapping[str, object], declared: Mapping[str, Declared]) -> tuple[Table, ...]:
    """Read every table, and return them so that each comes after those that feed it."""
    tables, feeds, in_grids = {}, {}, []
    for name, value in sections.items():
        place = f"tables.{name}"
        section = faults.section(place, value, _KEYS)
        output = _output(faults, place, name, section, declared)
        known = {**declared, name: output}
        when_missing = _when_missing(faults, place, section, output)
        if "rules" in section:
            rules = _listed(faults, place, name, section, known)
            feeds[name] = [source for source in names_read(rules) if source in known]
        else:
            rules, feeds[name] = _gridded(faults, place, section, declared, output)
            in_grids += feeds[name]
        inputs = [known[source].variable for source in feeds[name]]
        if output.variable:
            tables[name] = Table(output.variable, tuple(filter(None, inputs)), tuple(rules), when_missing)
    # A grid claims to hold every case. A list of rules need not, and can reach a gap with "not".
    for name in dict.fromkeys(in_grids):
        variable = declared[name].variable
        for low, high in variable.gaps() if variable else ():
            faults.add(f"variables.{name}", f"no term covers {low:g} to {high:g}; widen a term or add one")
    return tuple(tables[name] for name in _running_order(faults, feeds) if name in tables)


def _output(
    faults: Faults, place: str, name: str, section: Mapping[str, object], declared: Mapping[str, Declared]
) -> Declared:
    """Return the variable that a table gives, which may have other terms here than where it is read."""
    if "output" in section:
        faults.needs_format_2(f"{place}.output", "a table's own output")
        return read_variable(faults, f"{place}.output", name, section["output"])
    faults.choice(place, name, "variable", declared)
    return declared.get(name, UNKNOWN)


def _when_missing(faults: Faults, place: str, section: Mapping[str, object], output: Declared) -> int | None:
    if "when_missing" not in section or not output.terms:
        return None
    term = faults.choice(f"{place}.when_missing", section["when_missing"], "term", output.terms)
    return None if term is None else output.terms.index(term)


def _listed(
    faults: Faults, place: str, name: str, section: Mapping[str, object], declared: Mapping[str, Declared]
) -> list[Rule]:
    faults.needs_format_2(f"{place}.rules", "a list of rules")
    if both := [key for key in _GRID_KEYS if key in section]:
        faults.add(place, f"has both rules and {', '.join(both)}; keep either the list or the grid")
    return read_rules(faults, f"{place}.rules", section["rules"], name, declared)


def _gridded(
    faults: Faults, place: str, section: Mapping[str, object], declared: Mapping[str, Declared], output: Declared
) -> tuple[list[Rule], list[str]]:
    """Return a grid's rules, and the variables that it reads."""
    rows = faults.choice(f"{place}.rows", section.get("rows"), "variable", declared)
    columns = faults.choice(f"{place}.columns", section.get("columns"), "variable", declared)
    if rows and rows == columns:
        faults.add(f"{place}.columns", f"'{rows}' is also in rows; a table needs two different inputs")
        return [], [rows]
    down, across = (declared.get(key or "", UNKNOWN) for key in (rows, columns))
    rules = read_grid(faults, f"{place}.grid", section.get("grid"), down, across, output)
    return rules, [source for source in (rows, columns) if source]


def _running_order(faults: Faults, feeds: Mapping[str, list[str]]) -> list[str]:
    try:
        return list(graphlib.TopologicalSorter(feeds).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        faults.add(f"tables.{cycle[0]}", f"the tables form a cycle ({' -> '.join(cycle)}); change an input")
        return _running_order(faults, {name: sources for name, sources in feeds.items() if name != cycle[0]})

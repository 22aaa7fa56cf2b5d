"""Read rules that are written as a grid."""

from vigilfuzzy.fuzzy.model import Rule, grid_conditions
from vigilfuzzy.fuzzy.syntax.faults import Faults
from vigilfuzzy.fuzzy.syntax.variables import Declared


def read_grid(
    faults: Faults, place: str, grid: object, rows: Declared, columns: Declared, output: Declared
) -> list[Rule]:
    """Return a rule for each cell, or none if the grid or its variables are faulty."""
    n_faults = len(faults.lines)
    cells = _cells(faults, place, grid, rows.terms, columns.terms, output.terms)
    if len(faults.lines) > n_faults or rows.variable is None or columns.variable is None or not output.terms:
        return []
    outcomes = [output.terms.index(cells[row, column]) for row in rows.terms for column in columns.terms]
    return list(map(Rule, grid_conditions(rows.variable, columns.variable), outcomes))


def _cells(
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

"""Turn a TOML document of format 1 or 2 into a rule base, or into the list of its faults."""

from collections.abc import Mapping

from vigilfuzzy.fuzzy.defuzzify import DEFUZZIFIERS
from vigilfuzzy.fuzzy.inference import AGGREGATIONS, CONJUNCTIONS, DISJUNCTIONS, IMPLICATIONS
from vigilfuzzy.fuzzy.model import Operators, Variable
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.fuzzy.syntax.faults import Faults, is_number
from vigilfuzzy.fuzzy.syntax.tables import read_tables
from vigilfuzzy.fuzzy.syntax.variables import read_variable

FORMAT = 2
MAX_VARIABLES = 200

# Each key of the file, its field of Operators, and its choices.
OPERATOR_KEYS = (
    ("and", "conjunction", tuple(CONJUNCTIONS)),
    ("or", "disjunction", tuple(DISJUNCTIONS)),
    ("then", "implication", IMPLICATIONS),
    ("aggregate", "aggregation", tuple(AGGREGATIONS)),
    ("defuzzify", "defuzzification", tuple(DEFUZZIFIERS)),
)

_FILE_KEYS = ("format", "output", *(key for key, *_ in OPERATOR_KEYS), "levels", "variables", "tables")
_METHODS_OF_FORMAT_1 = {
    "and": ("min", "product"),
    "aggregate": ("max", "sum"),
    "defuzzify": ("mom", "centroid", "weighted"),
}
_USUAL_LEVELS = ("none", "low", "moderate", "high")


def build_rule_base(document: Mapping[str, object], name: str, text: str) -> tuple[RuleBase | None, list[str]]:
    """Return the rule base, or None and every fault."""
    faults = Faults()
    top = faults.section("", document, _FILE_KEYS) if document else {}
    version = top.get("format")
    if is_number(version) and version > FORMAT:
        # The rest of a later format may mean something else, so its "faults" would only mislead.
        return None, [f"format: {version} is later than this release reads ({FORMAT}); upgrade vigilfuzzy"]
    if is_number(version) and version in (1, FORMAT):
        faults = Faults(faults.lines, int(version))
    else:
        faults.add("format", f"is {'missing' if version is None else repr(version)}; write format = {FORMAT}")
    operators = _operators(faults, top)
    variables, sections = (faults.section(key, top.get(key)) for key in ("variables", "tables"))
    for key, entries in (("variables", variables), ("tables", sections)):
        if len(entries) > MAX_VARIABLES:
            return None, [*faults.lines, f"{key}: there are {len(entries)}; the limit is {MAX_VARIABLES}"]
    if "level" in variables or "level" in sections:
        faults.add("variables.level", "'level' is the name of the column of levels; choose another name")
    declared = {key: read_variable(faults, f"variables.{key}", key, value) for key, value in variables.items()}
    tables = read_tables(faults, sections, declared)
    output = faults.choice("output", top.get("output"), "table", sections)
    score = next((table.output for table in tables if table.output.name == output), None)
    levels = _levels(faults, top.get("levels"), score)
    if faults.lines or output is None:
        return None, faults.lines
    return RuleBase(name, output, tuple(levels.items()), tables, operators, text), []


def _operators(faults: Faults, top: Mapping[str, object]) -> Operators:
    chosen = {}
    for key, field, known in OPERATOR_KEYS:
        if key in top and (method := faults.choice(key, top[key], "method", known)):
            chosen[field] = method
            if method not in _METHODS_OF_FORMAT_1.get(key, ()):
                faults.needs_format_2(key, f'{key} = "{method}"')
    return Operators(**chosen)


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

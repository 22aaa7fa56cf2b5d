"""Turn one .fis, or several that chain by their variables' names, into the text of a rule file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from vigilfuzzy.errors import RuleError, listing
from vigilfuzzy.fuzzy.fis.reading import System, read_system
from vigilfuzzy.fuzzy.fis.weighted import as_weighted
from vigilfuzzy.fuzzy.model import Table, Variable
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.fuzzy.syntax.faults import Faults, fault_list
from vigilfuzzy.fuzzy.syntax.writing import rules_text

# The bundled rules' levels, for a score on their scale.
_USUAL_LEVELS = {"none": 0.0, "low": 1.5, "moderate": 5.0, "high": 8.0}
_USUAL_SCALE = (0, 10)
_STEPS = 1000


def fis_as_toml(texts: Mapping[Path, str]) -> str:
    """Return the rule file that means what these files do."""
    systems = _read_all(texts)
    if clashes := _clashes(systems):
        raise RuleError(fault_list(next(iter(texts)).parent, clashes))
    tables = tuple(table for system in systems.values() for table in system.tables)
    operators = next(iter(systems.values())).operators
    if all(system.was_weighted for system in systems.values()):
        tables, operators = as_weighted(tables, operators)
    heading = [f"Converted from {listing(path.name for path in texts)}."]
    marked = next((system for system in systems.values() if system.levels), None)
    score = _score(tables, marked.tables[0].output.name if marked else "vigilance")
    if not marked:
        heading.append(f"A .fis names no score and no levels. The score here is {score.name}; check the levels below.")
    levels = sorted((marked.levels if marked else _levels(score)).items(), key=lambda level: level[1])
    levels[0] = levels[0][0], min(levels[0][1], score.low)
    return rules_text(RuleBase("", score.name, tuple(levels), tables, operators, ""), heading)


def _read_all(texts: Mapping[Path, str]) -> dict[str, System]:
    systems, messages = {}, []
    for path, text in texts.items():
        faults = Faults()
        if system := read_system(faults, text):
            systems[path.name] = system
        else:
            messages.append(fault_list(path, faults.lines))
    if messages:
        raise RuleError("\n".join(messages))
    return systems


def _clashes(systems: Mapping[str, System]) -> list[str]:
    """Return what keeps several systems from being one rule base."""
    (first_file, first), *_ = systems.items()
    given: dict[str, str] = {}
    read: dict[str, tuple[str, Variable]] = {}
    found = []
    for file, system in systems.items():
        if system.operators != first.operators:
            found.append(f"{file}: its methods are not those of {first_file}; give all the files the same five")
        for table in system.tables:
            if (other := given.setdefault(table.output.name, file)) != file:
                found.append(f"{file}: {other} also gives {table.output.name}; move one out of the folder")
            for variable in table.inputs:
                other, theirs = read.setdefault(variable.name, (file, variable))
                if theirs != variable:
                    found.append(f"{file}: the input {variable.name} is not as in {other}; give both the same terms")
    return list(dict.fromkeys(found))


def _score(tables: Sequence[Table], name: str) -> Variable:
    """Return the output of that name if there is one, and else the first that no table reads."""
    read = {variable.name for table in tables for variable in table.inputs}
    return min((table.output for table in tables), key=lambda each: (each.name != name, each.name in read))


def _levels(score: Variable) -> dict[str, float]:
    """Return the usual levels on the usual scale. On another, each term is a level from where it is strongest."""
    if _USUAL_SCALE in ((score.low, score.high), (score.tops.min(), score.tops.max())):
        return _USUAL_LEVELS
    at = np.linspace(score.low, score.high, _STEPS + 1)
    grades = np.array(score.memberships(at))
    covered = grades.max(axis=0) > 0
    strongest, first = np.unique(grades.argmax(axis=0)[covered], return_index=True)
    starts = {
        score.terms[term].name: float(f"{start:.12g}")
        for term, start in zip(strongest, at[covered][first], strict=True)
    }
    # In the rule file, these four names must rise. MATLAB has no such rule.
    usual = [starts[name] for name in _USUAL_LEVELS if name in starts]
    if not starts or usual != sorted(usual):
        return {"any": score.low}
    return starts | {min(starts, key=starts.__getitem__): score.low}

"""Turn a rule base into one .fis for each table, and say what is lost on the way."""

from dataclasses import dataclass

import numpy as np

from vigilfuzzy.errors import InputError, listing
from vigilfuzzy.fuzzy.coverage import dead_pct, scattered_inputs
from vigilfuzzy.fuzzy.fis.reading import read_system
from vigilfuzzy.fuzzy.fis.writing import fis_name, fis_text
from vigilfuzzy.fuzzy.inference import infer
from vigilfuzzy.fuzzy.model import Operators, Table
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.fuzzy.syntax.faults import Faults

# As a share of the range, what rounding can account for.
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Export:
    """Each file's text by its name, in the order to run them, and what the files cannot carry."""

    files: dict[str, str]
    notes: list[str]


def export_fis(rules: RuleBase) -> Export:
    """Return the files, or refuse a rule base that they cannot hold."""
    renamed = _renamed(rules)
    files, differences = {}, []
    for table in rules.tables:
        file = f"{fis_name(table.output.name)}.fis"
        files[file] = fis_text(table, rules.operators, rules.levels if table.output.name == rules.output else {})
        difference = _largest_difference(table, rules.operators, files[file])
        if difference > _NEGLIGIBLE * (table.output.high - table.output.low):
            differences.append(f"{file} by up to {difference:.2g}")
    notes = _notes(rules)
    if differences:
        method = rules.operators.aggregation
        notes.append(f'These rules\' aggregate = "{method}". On random inputs, values differ: {listing(differences)}.')
    if renamed:
        notes.append(f"Names with spaces or signs. {listing(f'{name} is now {fis_name(name)}' for name in renamed)}.")
    return Export(files, notes)


def _renamed(rules: RuleBase) -> list[str]:
    """Return the names that change, unless two would become one."""
    variables = [variable for table in rules.tables for variable in (*table.inputs, table.output)]
    groups = [list(rules.variables), *([term.name for term in variable.terms] for variable in variables)]
    for names in groups:
        taken: dict[str, str] = {}
        for name in names:
            if (other := taken.setdefault(fis_name(name), name)) != name:
                raise InputError(f"In a .fis, '{other}' and '{name}' would both be {fis_name(name)}; rename one.")
    return list(dict.fromkeys(name for names in groups for name in names if fis_name(name) != name))


def _largest_difference(table: Table, operators: Operators, text: str) -> float:
    """Read a table's file back, and compare the two on random inputs."""
    faults = Faults()
    system = read_system(faults, text)
    if system is None:
        raise InputError(f"A .fis cannot carry the table {table.output.name}: {faults.lines[0]}.")
    inputs = scattered_inputs(table)
    (ours,) = infer([table], operators, inputs).values()
    (theirs,) = infer(system.tables, system.operators, {fis_name(name): inputs[name] for name in inputs}).values()
    return float(np.nanmax(np.abs(ours - theirs), initial=0))


def _notes(rules: RuleBase) -> list[str]:
    names = [fis_name(table.output.name) for table in rules.tables]
    with_fallback = [name for name, table in zip(names, rules.tables, strict=True) if table.when_missing is not None]
    with_holes = [name for name, table in zip(names, rules.tables, strict=True) if dead_pct(table, rules.operators)]
    levels = listing(f"{name} from {start:g}" for name, start in rules.level_starts)
    in_comments = "only vigilfuzzy reads from the files' comments"
    notes = [f"The levels, which {in_comments}: {levels}.", "Clipping. Clip each input to its range before evalfis."]
    if with_fallback:
        notes.append(f"The when_missing of {listing(with_fallback)}, which {in_comments}.")
    if len(names) > 1:
        notes.append(f"The chain. Run {listing(names, len(names))} in this order, and hand each value on by name.")
    if with_holes:
        notes.append(f"Missing results. Where no rule of {listing(with_holes)} fires, MATLAB gives mid-range.")
    if rules.operators.defuzzification == "weighted":
        notes.append("The weighted average. The centroid of equal triangles, on a wider range, stands in for it.")
    else:
        notes.append("Exact values. MATLAB samples each output at 101 points, unless you ask for more.")
    return notes

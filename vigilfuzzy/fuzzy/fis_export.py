"""Write a rule base as one Mamdani .fis for each table, and say what the files cannot hold.

Each file is read back and compared with its table, so that a difference in the values is reported.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from itertools import product
from math import prod

import numpy as np

from vigilfuzzy.errors import InputError, listing
from vigilfuzzy.fuzzy.fis_import import CURVES, METHODS, REMARK, max_half_width, read_system
from vigilfuzzy.fuzzy.inference import dead_pct, infer, scattered_inputs
from vigilfuzzy.fuzzy.model import Condition, Is, Joined, Not, Operators, Rule, Table, Variable, clauses, sentence
from vigilfuzzy.fuzzy.parsing import MAX_RULES, ErrorLog
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.fuzzy.terms import Term, Trapezoid
from vigilfuzzy.fuzzy.writing import number_text

# As a share of the range, what rounding can account for.
_NEGLIGIBLE = 1e-7

# MATLAB and Octave sample an output's range in this many steps unless told otherwise.
_MATLAB_STEPS = 100
# A triangle that stands in for a weighted term reaches at most this many steps to each side of its peak.
_WIDEST_STEPS = 10

_OTHER_WORD = {"and": "or", "or": "and"}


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
        file = f"{_fis_name(table.output.name)}.fis"
        files[file] = fis_text(table, rules.operators, rules.levels if table.output.name == rules.output else {})
        difference = _largest_difference(table, rules.operators, files[file])
        if difference > _NEGLIGIBLE * (table.output.high - table.output.low):
            differences.append(f"{file} by up to {difference:.2g}")
    notes = _notes(rules)
    if differences:
        method = rules.operators.aggregation
        notes.append(
            f'A .fis file has no equivalent of aggregate = "{method}". On random inputs, these values differ: '
            f"{listing(differences)}."
        )
    if renamed:
        notes.append(
            "Names cannot contain spaces or special characters, so "
            f"{listing(f'{name} is now {_fis_name(name)}' for name in renamed)}."
        )
    return Export(files, notes)


def _renamed(rules: RuleBase) -> list[str]:
    """Return the names that change, unless two would become one."""
    variables = [variable for table in rules.tables for variable in (*table.inputs, table.output)]
    groups = [list(rules.variables), *([term.name for term in variable.terms] for variable in variables)]
    for names in groups:
        taken: dict[str, str] = {}
        for name in names:
            if (other := taken.setdefault(_fis_name(name), name)) != name:
                raise InputError(f"In a .fis, '{other}' and '{name}' would both be {_fis_name(name)}; rename one.")
    return list(dict.fromkeys(name for names in groups for name in names if _fis_name(name) != name))


def _largest_difference(table: Table, operators: Operators, text: str) -> float:
    """Read a table's file back, and compare the two on random inputs."""
    errors = ErrorLog()
    system = read_system(errors, text)
    if system is None:
        raise InputError(f"A .fis file cannot represent the table {table.output.name}: {errors.lines[0]}.")
    inputs = scattered_inputs(table)
    (ours,) = infer([table], operators, inputs).values()
    (theirs,) = infer(system.tables, system.operators, {_fis_name(name): inputs[name] for name in inputs}).values()
    return float(np.nanmax(np.abs(ours - theirs), initial=0))


def _notes(rules: RuleBase) -> list[str]:
    names = [_fis_name(table.output.name) for table in rules.tables]
    with_fallback = [name for name, table in zip(names, rules.tables, strict=True) if table.when_missing is not None]
    with_holes = [name for name, table in zip(names, rules.tables, strict=True) if dead_pct(table, rules.operators)]
    levels = listing(f"{name} from {start:g}" for name, start in rules.level_starts)
    in_comments = "only vigilfuzzy reads from the files' comments"
    notes = [f"The levels, which {in_comments}: {levels}.", "Clipping. Clip each input to its range before evalfis."]
    if with_fallback:
        notes.append(f"The when_missing of {listing(with_fallback)}, which {in_comments}.")
    if rules.assumed:
        notes.append(f"The assumed values. Always give {listing(_fis_name(each.name) for each in rules.assumed)}.")
    if len(names) > 1:
        notes.append(
            f"The chaining of tables. Run {listing(names, len(names))} in this order, and pass each output to the "
            "input of the same name."
        )
    if with_holes:
        notes.append(
            f"Missing results. Where no rule of {listing(with_holes)} fires, MATLAB gives the middle of the range."
        )
    if rules.operators.defuzzification == "weighted":
        notes.append("The weighted average. The centroid of equal triangles, on a wider range, is used instead.")
    else:
        notes.append("Exact values. MATLAB samples each output at 101 points, unless you ask for more.")
    return notes


# One table as a file


def _fis_name(name: str) -> str:
    """Return a name that is safe as a file's name and in a .fis, where Octave takes no spaces."""
    return re.sub(r"\W", "_", name)


def fis_text(table: Table, operators: Operators, levels: Mapping[str, float]) -> str:
    """Return the file's text. Give levels only for the table whose value is the score."""
    lines = [line for rule in table.rules for line in _rule_lines(rule, table, operators)]
    remarks = [f"{REMARK} level: {number_text(start)} '{name}'" for name, start in levels.items()]
    output = table.output
    if operators.defuzzification == "weighted":
        output, operators = _as_centroid(output, operators)
        remarks.append(f"{REMARK} weighted: equal triangles stand in for a weighted average")
    if operators.aggregation == "sum":
        operators = replace(operators, aggregation="stack")
    if table.when_missing is not None:
        remarks.append(f"{REMARK} when_missing: '{_fis_name(output.terms[table.when_missing].name)}'")
    system = [
        *remarks,
        "[System]",
        f"Name='{_fis_name(output.name)}'",
        "Type='mamdani'",
        "Version=2.0",
        f"NumInputs={len(table.inputs)}",
        "NumOutputs=1",
        f"NumRules={len(lines)}",
        *(f"{key}='{_word(words, getattr(operators, field))}'" for key, (field, words) in METHODS.items()),
    ]
    inputs = [_section(f"Input{number}", variable) for number, variable in enumerate(table.inputs, 1)]
    sections = [system, *inputs, _section("Output1", output), ["[Rules]", *lines]]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"


def _as_centroid(output: Variable, operators: Operators) -> tuple[Variable, Operators]:
    """Return the output and the operators that stand in."""
    span = output.high - output.low
    half_widths = [span * steps / (_MATLAB_STEPS - 2 * steps) for steps in range(_WIDEST_STEPS, 0, -1)]
    half = next((width for width in half_widths if width <= max_half_width(output, operators)), half_widths[-1])
    tops = zip(output.terms, output.tops.tolist(), strict=True)
    terms = tuple(Trapezoid(term.name, top - half, top, top, top + half) for term, top in tops)
    widened = Variable(output.name, output.low - half, output.high + half, terms)
    return widened, replace(operators, implication="product", defuzzification="centroid")


def _word(words: Mapping[str, str], method: str) -> str:
    return next(word for word, ours in words.items() if ours == method)


def _section(heading: str, variable: Variable) -> list[str]:
    return [
        f"[{heading}]",
        f"Name='{_fis_name(variable.name)}'",
        f"Range={_list((variable.low, variable.high))}",
        f"NumMFs={len(variable.terms)}",
        *(f"MF{at}='{_fis_name(term.name)}':{_shape(term, variable)}" for at, term in enumerate(variable.terms, 1)),
    ]


def _shape(term: Term, variable: Variable) -> str:
    if not isinstance(term, Trapezoid):
        word = next(word for word, kind in CURVES.items() if isinstance(term, kind))
        return f"'{word}',{_list(astuple(term)[1:])}"
    left, top_left, top_right, right = term.points
    # Octave takes no upright edge. At the end of the range, one that slopes away outside it is the same.
    span = variable.high - variable.low
    if left == top_left <= variable.low:
        left -= span
    if right == top_right >= variable.high:
        right += span
    if top_left == top_right:
        return f"'trimf',{_list((left, top_left, right))}"
    return f"'trapmf',{_list((left, top_left, top_right, right))}"


def _list(numbers: Iterable[float]) -> str:
    return f"[{' '.join(map(number_text, numbers))}]"


# Rules as lines, which have one connective and name each input at most once


def _rule_lines(rule: Rule, table: Table, operators: Operators) -> list[str]:
    """Return the lines that mean exactly what a rule does, or refuse it."""
    # De Morgan's laws hold for min with max, and for product with probor.
    is_dual = (operators.conjunction == "min") == (operators.disjunction == "max")
    conditions = [_flattened(rule.condition, is_dual)]
    if not _fits_a_line(conditions[0]) and operators.disjunction == operators.aggregation == "max":
        # Pooling by max is then one more "or", so each alternative can be a rule of its own.
        conditions = [Joined("and", parts) for parts in _alternatives(conditions[0])]
    if not conditions or not all(map(_fits_a_line, conditions)):
        raise InputError(
            f'A .fis file cannot represent the rule "{sentence(rule, table)}". Write it as rules that use either '
            "'and' or 'or', with no brackets and each input once."
        )
    return [_line(condition, rule, table) for condition in conditions]


def _flattened(condition: Condition, is_dual: bool) -> Condition:
    """Move each "not" inwards as far as it goes, and drop brackets that change nothing."""
    if isinstance(condition, Joined):
        parts = [_flattened(part, is_dual) for part in condition.parts]
        spread = (part.parts if isinstance(part, Joined) and part.word == condition.word else [part] for part in parts)
        return Joined(condition.word, tuple(part for group in spread for part in group))
    if isinstance(condition, Not) and isinstance(condition.part, Not):
        return _flattened(condition.part.part, is_dual)
    if isinstance(condition, Not) and isinstance(condition.part, Joined) and is_dual:
        return _flattened(Joined(_OTHER_WORD[condition.part.word], tuple(map(Not, condition.part.parts))), is_dual)
    return condition


def _alternatives(condition: Condition) -> list[tuple[Condition, ...]]:
    """Return the sets of clauses of which any one makes the condition hold, or none if they are too many."""
    if not isinstance(condition, Joined):
        return [(condition,)]
    choices = [_alternatives(part) for part in condition.parts]
    if condition.word == "or":
        return [each for choice in choices for each in choice] if all(choices) else []
    return [sum(picked, ()) for picked in product(*choices)] if prod(map(len, choices)) <= MAX_RULES else []


def _parts(condition: Condition) -> tuple[Condition, ...]:
    return condition.parts if isinstance(condition, Joined) else (condition,)


def _fits_a_line(condition: Condition) -> bool:
    is_flat = all(isinstance(part.part if isinstance(part, Not) else part, Is) for part in _parts(condition))
    names = [clause.variable for clause in clauses(condition)]
    return is_flat and len(set(names)) == len(names)


def _line(condition: Condition, rule: Rule, table: Table) -> str:
    numbers = dict.fromkeys((variable.name for variable in table.inputs), 0)
    for part, clause in zip(_parts(condition), clauses(condition), strict=True):
        numbers[clause.variable] = -(clause.term + 1) if isinstance(part, Not) else clause.term + 1
    word = 2 if isinstance(condition, Joined) and condition.word == "or" else 1
    return f"{' '.join(map(str, numbers.values()))}, {rule.outcome + 1} ({number_text(rule.weight)}) : {word}"

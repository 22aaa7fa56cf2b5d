"""Write one table as a Mamdani .fis."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import astuple, replace

from vigilfuzzy.fuzzy.fis.lines import rule_lines
from vigilfuzzy.fuzzy.fis.names import CURVES, METHODS, REMARK
from vigilfuzzy.fuzzy.fis.weighted import as_centroid
from vigilfuzzy.fuzzy.model import Operators, Table, Variable
from vigilfuzzy.fuzzy.syntax.writing import number_text
from vigilfuzzy.fuzzy.terms import Term, Trapezoid


def fis_name(name: str) -> str:
    """Return a name that is safe as a file's name and in a .fis, where Octave takes no spaces."""
    return re.sub(r"\W", "_", name)


def fis_text(table: Table, operators: Operators, levels: Mapping[str, float]) -> str:
    """Return the file's text. Give levels only for the table whose value is the score."""
    lines = [line for rule in table.rules for line in rule_lines(rule, table, operators)]
    remarks = [f"{REMARK} level: {number_text(start)} '{name}'" for name, start in levels.items()]
    output = table.output
    if operators.defuzzification == "weighted":
        output, operators = as_centroid(output, operators)
        remarks.append(f"{REMARK} weighted: equal triangles stand in for a weighted average")
    if operators.aggregation == "sum":
        operators = replace(operators, aggregation="stack")
    if table.when_missing is not None:
        remarks.append(f"{REMARK} when_missing: '{fis_name(output.terms[table.when_missing].name)}'")
    system = [
        *remarks,
        "[System]",
        f"Name='{fis_name(output.name)}'",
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


def _word(words: Mapping[str, str], method: str) -> str:
    return next(word for word, ours in words.items() if ours == method)


def _section(heading: str, variable: Variable) -> list[str]:
    return [
        f"[{heading}]",
        f"Name='{fis_name(variable.name)}'",
        f"Range={_list((variable.low, variable.high))}",
        f"NumMFs={len(variable.terms)}",
        *(f"MF{at}='{fis_name(term.name)}':{_shape(term, variable)}" for at, term in enumerate(variable.terms, 1)),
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

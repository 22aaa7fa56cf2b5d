"""Write rules as the sentences that a rule file takes."""

import re

from vigilfuzzy.fuzzy.model import Condition, Is, Joined, Not, Rule, Table

KEYWORDS = frozenset({"if", "is", "not", "and", "or", "then", "with"})

_PLAIN = re.compile(r"[\w.+-]+")


def sentence(rule: Rule, table: Table) -> str:
    """Return a rule of a table as `if ... then ...`."""
    outcome = f"{_quoted(table.output.name)} is {_quoted(table.output.terms[rule.outcome].name)}"
    weight = f" with weight {rule.weight!r}" if rule.weight != 1 else ""
    return f"if {condition_text(rule.condition, table)} then {outcome}{weight}"


def condition_text(condition: Condition, table: Table) -> str:
    """Return what stands between `if` and `then`."""
    if isinstance(condition, Joined):
        texts = [condition_text(part, table) for part in condition.parts]
        parts = zip(condition.parts, texts, strict=True)
        return f" {condition.word} ".join(f"({text})" if isinstance(part, Joined) else text for part, text in parts)
    clause = condition.part if isinstance(condition, Not) else condition
    if not isinstance(clause, Is):
        return f"not ({condition_text(clause, table)})"
    variable = next(each for each in table.inputs if each.name == clause.variable)
    verb = "is not" if isinstance(condition, Not) else "is"
    return f"{_quoted(variable.name)} {verb} {_quoted(variable.terms[clause.term].name)}"


def _quoted(name: str) -> str:
    if _PLAIN.fullmatch(name) and name not in KEYWORDS:
        return name
    return "'" + name.replace("'", "''") + "'"

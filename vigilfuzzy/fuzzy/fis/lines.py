"""Put rules into the form that a line of a .fis has: one word, and each input at most once."""

from itertools import product
from math import prod

from vigilfuzzy.errors import InputError
from vigilfuzzy.fuzzy.model import Condition, Is, Joined, Not, Operators, Rule, Table, clauses
from vigilfuzzy.fuzzy.sentences import sentence
from vigilfuzzy.fuzzy.syntax.rule_lists import MAX_RULES

_OTHER_WORD = {"and": "or", "or": "and"}


def rule_lines(rule: Rule, table: Table, operators: Operators) -> list[str]:
    """Return the lines that mean exactly what a rule does, or refuse it."""
    # De Morgan's laws hold for min with max, and for product with probor.
    is_dual = (operators.conjunction == "min") == (operators.disjunction == "max")
    conditions = [_opened(rule.condition, is_dual)]
    if not _fits_a_line(conditions[0]) and operators.disjunction == operators.aggregation == "max":
        # Pooling by max is then one more "or", so each alternative can be a rule of its own.
        conditions = [Joined("and", parts) for parts in _alternatives(conditions[0])]
    if not conditions or not all(map(_fits_a_line, conditions)):
        raise InputError(
            f'A .fis cannot carry the rule "{sentence(rule, table)}". '
            "Write it as rules that use either 'and' or 'or', with no brackets and each input once."
        )
    return [_line(condition, rule, table) for condition in conditions]


def _opened(condition: Condition, is_dual: bool) -> Condition:
    """Move each "not" inwards as far as it goes, and drop brackets that change nothing."""
    if isinstance(condition, Joined):
        parts = [_opened(part, is_dual) for part in condition.parts]
        spread = (part.parts if isinstance(part, Joined) and part.word == condition.word else [part] for part in parts)
        return Joined(condition.word, tuple(part for group in spread for part in group))
    if isinstance(condition, Not) and isinstance(condition.part, Not):
        return _opened(condition.part.part, is_dual)
    if isinstance(condition, Not) and isinstance(condition.part, Joined) and is_dual:
        return _opened(Joined(_OTHER_WORD[condition.part.word], tuple(map(Not, condition.part.parts))), is_dual)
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
    weight = repr(rule.weight).removesuffix(".0")
    return f"{' '.join(map(str, numbers.values()))}, {rule.outcome + 1} ({weight}) : {word}"

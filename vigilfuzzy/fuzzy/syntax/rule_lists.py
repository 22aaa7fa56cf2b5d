"""Read rules that are written as sentences. They are taken apart word by word, and never run."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from vigilfuzzy.core.names import fold
from vigilfuzzy.fuzzy.model import Condition, Is, Joined, Not, Rule
from vigilfuzzy.fuzzy.sentences import KEYWORDS
from vigilfuzzy.fuzzy.syntax.faults import Faults
from vigilfuzzy.fuzzy.syntax.variables import Declared

MAX_RULES = 2500
MAX_LETTERS = 5000
MAX_DEPTH = 20

_TOKEN = re.compile(r"'(?:[^']|'')*'|[()]|[^\s()]+")
_GRAMMAR = KEYWORDS | {"(", ")", ""}
_EXAMPLE = '"if a is high and b is not low then c is high"'


class _GrammarError(Exception):
    """The rest of a sentence cannot be made out."""


def read_rules(faults: Faults, place: str, value: object, output: str, declared: Mapping[str, Declared]) -> list[Rule]:
    """Return the rules that could be made out. They are sound only if no fault was added."""
    if not (isinstance(value, list) and value):
        faults.add(place, f"must be a list of sentences, such as [{_EXAMPLE}]")
        return []
    if len(value) > MAX_RULES:
        faults.add(place, f"there are {len(value)}; the limit is {MAX_RULES}")
        return []
    rules = []
    for number, text in enumerate(value, 1):
        spot = f"{place}, rule {number}"
        try:
            rules.append(_Sentence(faults, spot, declared, _words(text)).rule(output))
        except _GrammarError as error:
            faults.add(spot, str(error))
    return rules


def _words(text: object) -> list[str]:
    """Return a sentence's words from last to first, under which lies "" for its end."""
    if not isinstance(text, str):
        raise _GrammarError(f"is not a sentence; write one in quotes, such as {_EXAMPLE}")
    if len(text) > MAX_LETTERS:
        raise _GrammarError(f"has {len(text)} letters; the limit is {MAX_LETTERS}")
    return ["", *reversed(_TOKEN.findall(fold(text)))]


@dataclass(frozen=True)
class _Sentence:
    """The words that are left. An unknown name is noted and passed over, so that the next one is found too."""

    faults: Faults
    place: str
    declared: Mapping[str, Declared]
    words: list[str]

    def rule(self, output: str) -> Rule:
        self._expect("if")
        condition = self._alternatives(0)
        self._expect("then", "'and', 'or' or 'then'")
        bracketed = self._skip("(")
        outcome = self._outcome(output)
        if bracketed:
            self._expect(")")
        weight = self._weight()
        self._expect("", "'with weight' or the end")
        return Rule(condition, outcome, weight)

    def _alternatives(self, depth: int) -> Condition:
        return self._joined("or", lambda: self._joined("and", lambda: self._part(depth)))

    def _joined(self, word: str, read_part: Callable[[], Condition]) -> Condition:
        parts = [read_part()]
        while self._skip(word):
            parts.append(read_part())
        return Joined(word, tuple(parts)) if len(parts) > 1 else parts[0]

    def _part(self, depth: int) -> Condition:
        if depth > MAX_DEPTH:
            raise _GrammarError(f"its brackets and nots go more than {MAX_DEPTH} deep; simplify it")
        if self._skip("not"):
            return Not(self._part(depth + 1))
        if self._skip("("):
            inner = self._alternatives(depth + 1)
            self._expect(")", "'and', 'or' or ')'")
            return inner
        variable = self._name("a variable")
        self._expect("is")
        self.faults.choice(self.place, variable, "variable", self.declared)
        negated = self._skip("not")
        clause = Is(variable, self._term(variable))
        return Not(clause) if negated else clause

    def _outcome(self, output: str) -> int:
        variable = self._name("a variable")
        self._expect("is")
        if self._skip("not"):
            raise _GrammarError("'not' after 'then' is not supported; name the term that the rule gives")
        if variable != output:
            self.faults.add(self.place, f"it gives '{variable}', but stands in the table of '{output}'; change one")
        return self._term(variable)

    def _term(self, variable: str) -> int:
        name = self._name("a term")
        terms = self.declared[variable].terms if variable in self.declared else []
        known = terms and self.faults.choice(f"{self.place}, {variable}", name, "term", terms) is not None
        return terms.index(name) if known else 0

    def _weight(self) -> float:
        # MATLAB prints a rule's weight after it, in brackets.
        bracketed = self._skip("(")
        if not bracketed and not self._skip("with"):
            return 1.0
        self._skip("weight")
        text = self._name("a weight")
        if bracketed:
            self._expect(")")
        if not (re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?", text) and float(text) <= 1):
            raise _GrammarError(f"its weight is {text!r}; give a number from 0 to 1, such as 0.5")
        return float(text)

    def _name(self, wanted: str) -> str:
        """Take the words up to the next keyword, as a name may have several."""
        parts = []
        while self.words[-1] not in _GRAMMAR:
            word = self.words.pop()
            is_quoted = len(word) > 1 and word[0] == word[-1] == "'"
            parts.append(word[1:-1].replace("''", "'") if is_quoted else word)
        if not parts:
            raise self._unexpected(wanted)
        return fold(" ".join(parts))

    def _skip(self, word: str) -> bool:
        if found := self.words[-1] == word:
            self.words.pop()
        return found

    def _expect(self, word: str, wanted: str = "") -> None:
        if not self._skip(word):
            raise self._unexpected(wanted or f"'{word}'")

    def _unexpected(self, wanted: str) -> _GrammarError:
        rest = " ".join(self.words[:0:-1])
        where = f"at {rest[:40]!r}" if rest else "at its end"
        return _GrammarError(f"{wanted} is needed {where}; write it like {_EXAMPLE}")

"""Split a .fis into its sections and lines, keeping each line's number for the list of faults."""

import re
from dataclasses import dataclass, field

from vigilfuzzy.core.names import fold
from vigilfuzzy.fuzzy.fis.names import REMARK
from vigilfuzzy.fuzzy.syntax.faults import Faults

_HEADING = re.compile(r"\[ *(system|rules|(?:input|output) *[0-9]{1,6}) *\]", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf)", re.IGNORECASE)
# What a word processor or a web page makes of quotes, minus signs and spaces.
_PLAIN = str.maketrans({"\u2018": "'", "\u2019": "'", "−": "-", "\xa0": " ", "\t": " "})


@dataclass(frozen=True)
class Line:
    """A line, or the part of it after `=`."""

    number: int
    text: str

    @property
    def place(self) -> str:
        """Where a fault in it is."""
        return f"line {self.number}"


@dataclass(frozen=True)
class Section:
    """A heading, and its `Key=value` lines by their folded keys."""

    heading: Line
    entries: dict[str, Line] = field(default_factory=dict)

    def require(self, faults: Faults, key: str) -> Line | None:
        """Return an entry, or note that it is missing."""
        if fold(key) not in self.entries:
            faults.add(self.heading.place, f"{self.heading.text} has no {key}; add it")
        return self.entries.get(fold(key))

    def check_count(self, faults: Faults, key: str, found: int) -> None:
        """Note a count that is not what the file holds, as after a cut or an edit by hand."""
        line = self.entries.get(fold(key))
        if line and numbers_in(line.text) != [found]:
            faults.add(line.place, f"{key} is {line.text[:20]}, but there are {found}; mend it, or add what is lost")


@dataclass(frozen=True)
class Layout:
    """A file's sections by their folded names, its rule lines, and the remarks that `rules export` left."""

    sections: dict[str, Section] = field(default_factory=dict)
    rules: list[Line] = field(default_factory=list)
    remarks: list[Line] = field(default_factory=list)


def looks_like_fis(text: str) -> bool:
    """Tell whether text has the heading that every .fis starts with."""
    return any(fold(line) == "[system]" for line in text.split("\n"))


def split(faults: Faults, text: str) -> Layout:
    """Return the file's parts. Whatever stands above the first heading is a title."""
    layout, current = Layout(), ""
    for number, raw in enumerate(text.translate(_PLAIN).split("\n"), 1):
        line = Line(number, raw.strip())
        if line.text.casefold().startswith(REMARK):
            layout.remarks.append(Line(number, line.text[len(REMARK) :].strip()))
        elif heading := _HEADING.fullmatch(line.text):
            current = fold(heading[1]).replace(" ", "")
            if current in layout.sections:
                faults.add(line.place, f"{line.text} is there twice; remove or renumber one")
            layout.sections[current] = Section(line)
        elif not current or not line.text or line.text.startswith(("%", "#")):
            continue
        elif current == "rules":
            layout.rules.append(line)
        else:
            _enter(faults, layout.sections[current], line)
    return layout


def _enter(faults: Faults, section: Section, line: Line) -> None:
    key, equals, value = line.text.partition("=")
    if not equals:
        faults.add(line.place, f"{line.text[:40]!r} is neither a heading of a .fis nor Key=value; mend or remove it")
    elif fold(key) in section.entries:
        faults.add(line.place, f"{key.strip()[:40]} is given twice in {section.heading.text}; remove one")
    else:
        section.entries[fold(key)] = Line(line.number, value.strip())


def word_in(text: str) -> str:
    """Return a name, folded and without its quotes."""
    text = text.strip()
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return fold(text[1:-1] if is_quoted else text)


def numbers_in(text: str) -> list[float] | None:
    """Return the numbers of a list such as `[0 5 10]`, or None if it holds anything else, such as a sum."""
    words = text.strip(' "').removeprefix("[").removesuffix("]").replace(",", " ").split()
    return [float(word) for word in words] if all(map(_NUMBER.fullmatch, words)) else None

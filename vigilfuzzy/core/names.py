"""How names are compared, and the standard site behind a channel's label."""

import re

_ROWS = {row.lower(): row for row in ("Fp", "AF", "F", "FC", "FT", "C", "T", "CP", "TP", "P", "PO", "O", "I")}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_NAME = re.compile(
    r"(?:(?:eeg|raw)[ ._:-]*)?([a-z]{1,2})(z|[1-9]|10)\.*"
    r"(?: ?[-_:] ?(?:ref|le|re|ar|av|avg|car|[am][12]|a1a2|m1m2))?"
    r"(?: ?[(\[_]?(?:[uµμm]?v)[)\]]?)?"
)


def fold(name: object) -> str:
    """Reduce a name to the form in which names are compared: lower case, with single spaces."""
    return " ".join(str(name).split()).casefold()


def standard_name(name: str) -> str | None:
    """Return the 10-10 name behind a label such as `EEG Af3-Ref` or `T5`, or None if there is none."""
    match = _NAME.fullmatch(fold(name.replace("\0", "")))
    if match is None or match[1] not in _ROWS:
        return None
    standard = _ROWS[match[1]] + match[2]
    return _OLD_NAMES.get(standard, standard)

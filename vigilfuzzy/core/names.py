"""How names are compared, and the standard site behind a channel's label."""

import re

_ROWS = {row.lower(): row for row in ("Fp", "AF", "F", "FC", "FT", "C", "T", "CP", "TP", "P", "PO", "O", "I")}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_NAME = re.compile(
    r"(?:(?:eeg|raw)[ ._:-]*)?([a-z]{1,2})(z|[1-9]|10)\.*"
    r"(?: ?[-_:] ?(?:ref|le|re|ar|av|avg|car|[am][12]|a1a2|m1m2))?"
    r"(?: ?[(\[_]?(?:[uµμm]?v)[)\]]?)?"
)
# The finer 10-5 sites, ears and mastoids, and the numbers that caps and amplifiers give their electrodes.
_ELECTRODE = re.compile(
    r"eeg.*|((n|fp|af[pf]?|f{1,2}[ct]{0,2}|c{1,2}p{0,2}|t{1,2}p{0,2}|p{1,2}o{0,2}|oi?|i|cb|sp|pg)(z|[0-9]{1,2}h?)"
    r"|([a-hmx]|ex[g]?|el(ectrode)?|ch(an(nel)?)?|exg channel)?[ _.#-]*[0-9]{1,3}([lrz][a-e]?)?"
    r"|ref|[lr](m|pa)|[lr][a-e]?[0-9]{1,2}|z[0-9]{1,2})(?![a-z0-9]).*"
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


def is_electrode(name: str) -> bool:
    """Tell whether a label is one that an EEG electrode goes by, standard or not, such as `M1` or `E22`."""
    return standard_name(name) is not None or bool(_ELECTRODE.fullmatch(fold(name)))

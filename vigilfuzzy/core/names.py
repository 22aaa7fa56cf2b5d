"""How names are compared, and the standard site behind a channel's label."""

import re
from collections.abc import Sequence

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
_NUMBERED = re.compile(r"([a-z])([0-9]{1,3})")
_PAIR = re.compile(r"(.+?) ?[-:/] ?([a-z][a-z0-9]*)\.*")
# Some caps go on to F11 and F12. None goes further.
_LAST_SITE = 12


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


def site_names(labels: Sequence[str]) -> list[str | None]:
    """Return the site of each of a recording's EEG channels, or None. Some labels show it only among the others."""
    positions = bank_positions(labels)
    sites = [None if label in positions else standard_name(label) for label in labels]
    pairs = [None if site else _as_pair(label) for label, site in zip(labels, sites, strict=True)]
    references = {pair[1] for pair in pairs if pair}
    # Against one reference throughout, `Fp1-Pz` is Fp1. In a chain, or beside plain sites, it is a difference.
    if len(references) == 1 and {fold(site) for site in sites if site} <= references:
        return [pair[0] if pair else site for pair, site in zip(pairs, sites, strict=True)]
    return sites


def bank_positions(labels: Sequence[str]) -> set[str]:
    """Return the labels that count through a bank of sockets, as BioSemi's F1 to F32 do, and so name no site."""
    rows: dict[str, dict[str, int]] = {}
    for label in labels:
        if match := _NUMBERED.fullmatch(fold(label).removeprefix("eeg ")):
            rows.setdefault(match[1], {})[label] = int(match[2])
    # The central row of sites ends at C6, so C1 to C8 are channels 1 to 8.
    counts_on = {row for row, own in rows.items() if max(own.values()) > _LAST_SITE}
    if {*range(1, 9)} <= {*rows.get("c", {}).values()} and "cz" not in map(fold, labels):
        counts_on.add("c")
    return {label for row in counts_on for label in rows[row]}


def _as_pair(label: str) -> tuple[str, str] | None:
    """Return the site and the reference of a label such as `EEG Fp1-Pz`."""
    match = _PAIR.fullmatch(fold(label))
    site = standard_name(match[1]) if match else None
    if match and site and (is_electrode(match[2]) or re.search("ref|gnd|cms|g2", match[2])):
        return site, fold(standard_name(match[2]) or match[2])
    return None

"""Which channels to measure on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from vigilfuzzy.core.names import fold, standard_name
from vigilfuzzy.errors import InputError, listing, suggest

# The pairs that stand in for the midline on an Emotiv headset: Samima et al. (2018), section 2.5.
PAIRS = (("AF3", "AF4"), ("F3", "F4"), ("P7", "P8"), ("O1", "O2"))
MIDLINE = ("Fz", "Cz", "Pz", "Oz")
BEHIND_EARS = ("TP9", "TP10")
NEAR_EYES = ("AF3", "AF4", "Fp1", "Fp2", "Fpz", "AF7", "AF8", "AFz")
FRONTAL = (*NEAR_EYES, "F3", "F4", "Fz", "F7", "F8")

_HORIZONTAL = re.compile(r"heog|eog[ _-]?h|horiz", re.IGNORECASE)


@dataclass(frozen=True)
class Channels:
    """The channels behind a result.

    Attributes
    ----------
    erp : tuple of str
        Averaged for the ERP, in each window in which they were sound.
    blink : tuple of str
        Blinks were counted on these: more than one if a channel had to be replaced.
    bad : dict
        Each channel that was excluded from some window, and why.
    """

    erp: tuple[str, ...]
    blink: tuple[str, ...]
    bad: dict[str, str] = field(default_factory=dict)


def find_channel(name: str, present: Sequence[str]) -> str:
    """Return the channel that a user means, whatever the letter case or the label's form."""
    if name in present:
        return name
    for channel in present:
        if fold(channel) in (fold(name), fold(standard_name(str(name)) or name)):
            return channel
    raise InputError(f"There is no channel {name!r}; {suggest(name, present)}.")


def find_channels(names: str | Sequence[str], present: Sequence[str]) -> tuple[str, ...]:
    """Return the channels that a user means by one name or several."""
    several = [names] if isinstance(names, str | int) else list(names)
    if not several:
        raise InputError(f"The list of channels is empty; choose from: {listing(present)}.")
    return tuple(dict.fromkeys(find_channel(name, present) for name in several))


def default_erp_channels(present: Sequence[str]) -> tuple[str, ...]:
    """Return the paper's pairs that are present, else the midline, else TP9 and TP10."""
    if "Pz" in present and not any(name in present for pair in PAIRS[1:] for name in pair):
        # The one pair of an Emotiv Insight lies by the eyes, and its Pz shows the P300 far better.
        return tuple(name for name in MIDLINE if name in present)
    paired = [name for pair in PAIRS for name in pair]
    whole_pair = any(left in present and right in present for left, right in PAIRS)
    for choice in (paired if whole_pair else [], MIDLINE, BEHIND_EARS, paired):
        if found := tuple(name for name in choice if name in present):
            return found
    return ()


def rhythm_channels(present: Sequence[str]) -> tuple[str, ...]:
    """Return the channels on which alpha shows best: Pz, as in Schmidt et al. (2009), else the rearmost."""
    for choice in (("Pz",), ("O1", "Oz", "O2"), ("P3", "P4", "P7", "P8"), BEHIND_EARS, ("Cz", "C3", "C4")):
        if found := tuple(name for name in choice if name in present):
            return found
    return tuple(present)


def rhythm_choices(present: Sequence[str]) -> list[tuple[str, ...]]:
    """Return those channels, and then the sets of known sites that can stand in for them, the best first."""
    choices = [rhythm_channels(present)]
    left = [name for name in present if standard_name(name)]
    while left := [name for name in left if name not in choices[-1]]:
        choices.append(rhythm_channels(left))
    return choices


def far_from_eyes(present: Sequence[str]) -> str | None:
    """Return a channel that shows the slow waves of sleep well and blinks hardly at all."""
    choices = ("C3", "C4", "Cz", "Pz", "P3", "P4", "P7", "P8", "O1", "O2", "Oz")
    return next((name for name in choices if name in present), None)


def blink_candidates(present: Sequence[str], first: str | None = None, eog: Sequence[str] = ()) -> tuple[str, ...]:
    """Return the channels on which to look for blinks, the best first."""
    found = [name for name in FRONTAL if name in present]
    if set(found) <= {"AF7", "AF8"} and found:
        # A Muse has its reference on the forehead, so blinks show best, inverted, behind the ears.
        found += [name for name in BEHIND_EARS if name in present]
    found += [name for name in eog if not _HORIZONTAL.search(name)]
    return tuple(dict.fromkeys([first, *found] if first else found))


def groups_of(names: Sequence[str]) -> list[list[int]]:
    """Return the places of the channels, with the two of a left-right pair together."""
    partner = {right: left for left, right in (*PAIRS, BEHIND_EARS)}
    groups: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        groups.setdefault(partner.get(name, name), []).append(place)
    return list(groups.values())

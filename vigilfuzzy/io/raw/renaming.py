"""Give a recording's channels the names that a user has for them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from vigilfuzzy.core.names import fold, is_electrode, standard_name
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import InputError, listing, suggest
from vigilfuzzy.io.raw.montage import Channel, is_marker_channel, kind_by_name

ChannelNames: TypeAlias = str | Sequence[str] | Mapping[str, str]

UNUSED = "-"

_FORMS = "give names in order, as in Fp1,Fp2,Cz,Pz, or pairs, as in E22=Fp1"


def parse_channel_names(given: ChannelNames) -> list[str] | dict[str, str]:
    """Return the names in order, or the new name for each old one."""
    if isinstance(given, Mapping):
        return _checked_pairs([(str(old), new) for old, new in given.items()])
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f"channels is {given!r}; {_FORMS}.")
    items = [item.strip() for text in texts for item in text.strip().removesuffix(",").split(",")]
    if not all(items):
        raise InputError(f"channels has an empty name; write {UNUSED} for a channel that is not in use.")
    if not any("=" in item for item in items):
        return items
    if not all("=" in item for item in items):
        raise InputError(f"channels mixes two forms; {_FORMS}.")
    return _checked_pairs([item.rpartition("=")[::2] for item in items])


def _checked_pairs(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    for old, new in pairs:
        if not (old.strip() and isinstance(new, str) and new.strip()):
            raise InputError(f"channels renames {old!r} to {new!r}; {_FORMS}.")
    if twice := _repeated([old.strip() for old, _ in pairs]):
        raise InputError(f"channels renames {listing(twice)} twice; keep one.")
    return {old.strip(): new.strip() for old, new in pairs}


def renamed(channels: list[Channel], given: ChannelNames | None) -> list[Channel]:
    """Return the channels under the user's names. A name such as `ECG` or `Trigger` also gives the type."""
    if given is None:
        return channels
    names = parse_channel_names(given)
    wanted = _by_name(channels, names) if isinstance(names, dict) else _in_order(channels, names)
    result = [_named(channel, wanted[channel]) if channel in wanted else channel for channel in channels]
    if twice := _repeated([channel.name for channel in result]):
        raise InputError(f"With channels, more than one channel is named {listing(twice)}; give each its own name.")
    return result


def _in_order(channels: list[Channel], names: list[str]) -> dict[Channel, str]:
    eeg = [channel for channel in channels if channel.kind == "eeg"]
    for chosen in (eeg, [channel for channel in channels if channel.kind != "stim"]):
        if len(chosen) == len(names):
            return dict(zip(chosen, names, strict=True))
    listed = eeg or channels
    raise InputError(
        f"channels has {counted(len(names), 'name')} for {counted(len(listed), 'channel')} "
        f"({listing((channel.name for channel in listed), 10)}). Give one for each, with {UNUSED} for any not in use, "
        f"or name only some, as in '{listed[0].name}={names[0]}'."
    )


def _by_name(channels: list[Channel], names: dict[str, str]) -> dict[Channel, str]:
    return {_find(channels, old): new for old, new in names.items()}


def _find(channels: list[Channel], name: str) -> Channel:
    exact = [channel for channel in channels if name in (channel.label, channel.name)]
    alike = [channel for channel in channels if fold(name) in (fold(channel.label), fold(channel.name))]
    if not (exact or alike):
        raise InputError(f"There is no channel {name!r} to rename; {suggest(name, [each.name for each in channels])}.")
    return (exact or alike)[0]


def _named(channel: Channel, name: str) -> Channel:
    if name == UNUSED:
        return replace(channel, kind="misc")
    if is_marker_channel(name):
        return replace(channel, name=name, kind="stim")
    kind = kind_by_name(name) or ("eeg" if is_electrode(name) else channel.kind)
    return replace(channel, name=standard_name(name) or name, kind=kind)


def _repeated(names: list[str]) -> list[str]:
    return sorted({name for name in names if names.count(name) > 1})

"""What a reader knows of a recording that an `mne.io.Raw` has no field for."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mne.io import BaseRaw


def kept(raw: "BaseRaw") -> dict[str, Any]:
    """Return what was kept with a recording. A user's own Raw may hold anything in that place."""
    held = raw.info.get("temp")
    return held if isinstance(held, dict) else {}


def keep(raw: "BaseRaw", **facts: object) -> None:
    """Keep facts with a recording, for as long as it is in memory."""
    raw.info["temp"] = kept(raw) | facts


def add_remark(raw: "BaseRaw", remark: str) -> None:
    """Note something that `inspect` should show, but that is no cause for a warning."""
    keep(raw, remarks=(*remarks(raw), remark))


def remarks(raw: "BaseRaw") -> tuple[str, ...]:
    """Return the remarks on a recording."""
    return tuple(kept(raw).get("remarks", ()))

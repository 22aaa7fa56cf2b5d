"""Decide whether a window shows a response, shows a lapse, or leaves it open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.status import Status
from vigilfuzzy.measures.erp.evidence import beyond_chance
from vigilfuzzy.measures.erp.findings import Findings, is_frequent
from vigilfuzzy.measures.erp.profile import Profile, p300_place, points_down, together

NO_RESPONSE = "no response to the targets has been shown, so its absence says nothing"
TOO_NOISY = "too noisy to tell whether there is a response"

# Once the recording has shown a P300, a window's response need only point the same way.
_DIRECTION_ALPHA = 0.1
# The windows that respond are those that the noise favoured, so their size is taken this many errors lower.
_DISCOUNT = 2.0


@dataclass(frozen=True)
class Shown:
    """What a recording, or a stream so far, has shown of the person's response.

    Attributes
    ----------
    responds : bool
        More windows respond than chance explains, or all their trials together do.
    place : int or None
        Where the P300 lies in a profile, if there is one.
    p300_uv : float
        Its size while the person was at their best.
    """

    responds: bool = False
    place: int | None = None
    p300_uv: float = 0.0


@dataclass(frozen=True)
class Verdict:
    """A window's status, which components stand out from its noise, and where its P300 lies in a profile."""

    status: Status
    reason: str
    n100: bool
    p300: bool
    place: int


def what_was_shown(windows: Sequence[Findings], pooled: Findings | None, settings: Settings) -> Shown:
    """Sum up the windows, and their trials taken together."""
    responding = [each for each in windows if _judge_alone(each, settings).status == Status.OK]
    if not beyond_chance(np.array([each.p for each in windows]), settings.alpha):
        responding = []
    if pooled and _judge_alone(pooled, settings).status == Status.OK:
        responding = responding or [pooled]
    if not responding:
        return Shown()
    with_p300 = [each for each in responding if _judge_alone(each, settings).p300]
    if not with_p300:
        return Shown(responds=True)
    place = p300_place(together([each.contrast for each in ([pooled] if pooled else windows)]).heights_uv, settings)
    return Shown(True, place, _alert_size_uv([each.contrast for each in with_p300], place, settings))


def _alert_size_uv(profiles: Sequence[Profile], usual: int, settings: Settings) -> float:
    """Return the P300's size in the stronger half of the windows, since a decline must not lower its own yardstick."""
    places = [p300_place(each.heights_uv, settings, usual) for each in profiles]
    sizes = [(each.heights_uv[at], each.errors_uv[at]) for each, at in zip(profiles, places, strict=True)]
    heights_uv, errors_uv = np.array(sorted(sizes)[len(sizes) // 2 :]).T
    return float(heights_uv.mean() - _DISCOUNT * np.linalg.norm(errors_uv) / len(errors_uv))


def is_upside_down(windows: Sequence[Findings], settings: Settings) -> bool:
    """Tell whether the response is negative, on channels whose reference leaves its sign open."""
    open_signs = [each.contrast for each in windows if each.turned]
    return 2 * len(open_signs) > len(windows) and points_down(together(open_signs), settings)


def _judge_alone(found: Findings, settings: Settings) -> Verdict:
    return judge(found, Shown(responds=True), settings)


def judge(found: Findings, shown: Shown, settings: Settings) -> Verdict:
    """Judge one window in the light of what the person has shown."""
    place = p300_place(found.contrast.heights_uv, settings, shown.place)
    n100, p300 = _components(found, place, shown, settings)
    if found.ocular:
        status, reason = Status.NOISY, "the average is an eye movement locked to the targets"
    elif found.p > settings.alpha:
        status, reason = _without_response(found, shown, settings)
    elif not (n100 or p300):
        status, reason = (
            Status.NOISY,
            "the response is neither an N100 nor a P300; check the reference and the marker delay",
        )
    elif not shown.responds:
        status, reason = Status.NO_RESPONSE, NO_RESPONSE
    else:
        status, reason = (
            Status.OK,
            "" if n100 and p300 else f"no {'P300' if n100 else 'N100'} stands out from the noise",
        )
    return Verdict(status, reason, n100, p300, place)


def _components(found: Findings, place: int, shown: Shown, settings: Settings) -> tuple[bool, bool]:
    """Tell whether the N100 and the P300 each stand out."""
    lenient = shown.place is not None or not found.n_compared
    p300 = bool(found.is_own[place] and found.p300_p <= (_DIRECTION_ALPHA if lenient else settings.alpha))
    # Any stimulus has an N100, so it cannot show that a difference from a rarer marker is the targets' own.
    frequent = is_frequent(found.own.n_trials, found.n_compared)
    return found.n100_p <= settings.alpha and (p300 or not frequent), p300


def _without_response(found: Findings, shown: Shown, settings: Settings) -> tuple[Status, str]:
    if settings.ordinary_p300_uv is not None:
        profile, size_uv, whose = found.own, settings.ordinary_p300_uv, "a P300"
    elif shown.responds:
        profile, size_uv, whose = found.contrast, shown.p300_uv, "this person's P300"
    else:
        return Status.NO_RESPONSE, NO_RESPONSE
    if size_uv > 0 and profile.ceiling_uv < size_uv:
        return Status.NO_ERP, f"no response, though {whose} of {size_uv:.3g} µV would have shown"
    return Status.NOISY, TOO_NOISY

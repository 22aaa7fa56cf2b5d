"""Find the time zone of a recording whose start is local time, from a log in Unix time."""

import numpy as np

from vigilfuzzy.core.arrays import Floats, within
from vigilfuzzy.errors import InputError, listing, warn

# Every offset from UTC that is in use, in hours.
_ZONES_H = np.array(sorted([*range(-11, 15), -9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5, 12.75, 13.75]))


def in_its_zone(as_utc_s: Floats, duration_s: float, offset_s: float) -> Floats:
    """Return a log's times in the recording, if one zone alone puts the log inside it.

    Parameters
    ----------
    as_utc_s : array
        The times that the trials would have if the recording's clock had shown UTC.
    offset_s : float
        What was added to the log's times to give those.
    """
    inside = np.array([within(as_utc_s + 3600 * zone_h, 0, duration_s).sum() for zone_h in _ZONES_H])
    fitting_h = _ZONES_H[inside > inside.max() / 2]
    if len(fitting_h) == 1:
        zone = _name(fitting_h[0])
        warn(f"The recording's start is local time. The log falls inside it only in {zone}, so that zone is used.")
        return np.asarray(as_utc_s + 3600 * fitting_h[0])
    cause = "its start is local time, and the log is in Unix time"
    if not fitting_h.size:
        raise InputError(f"{cause}. In no zone do they overlap; check that they belong together, or give offset_s.")
    choices = listing((f"{offset_s + 3600 * zone_h:.3f} for {_name(zone_h)}" for zone_h in fitting_h), 8)
    raise InputError(f"{cause}. Several time zones fit; give offset_s: {choices}.")


def _name(zone_h: float) -> str:
    hours, minutes = divmod(round(60 * abs(zone_h)), 60)
    return f"UTC{'-' if zone_h < 0 else '+'}{hours:02}:{minutes:02}"

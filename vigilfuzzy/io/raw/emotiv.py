"""What Emotiv's software stores beside the EEG, in CSV and EDF alike: markers, contact quality, counters."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from vigilfuzzy.core.arrays import Floats, Indices, runs
from vigilfuzzy.core.names import standard_name
from vigilfuzzy.io.raw.spans import BadSpan, spans_where

CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
# A headset's timestamps can be a percent off its rate.
RATES_HZ = (128.0, 256.0)

_CODES = re.compile(r"(eeg\.)?(marker(valueint|_?hardware)|hardwaremarker)", re.IGNORECASE)
_INTERPOLATED = re.compile(r"(eeg\.)?interpolated?", re.IGNORECASE)
_CONTACT = re.compile(r"cq[._](.+)", re.IGNORECASE)
_HOUSEKEEPING = re.compile(
    r"(eeg\.)?(counter|interpolated?|timestamp|raw[_ ]?cq|battery.*|gyro[xyz]|sync|marker.*|(or_)?time_stamp.*"
    r"|originaltimestamp|fwbuffersize|fwclocktime|(cq|eq|mot|pm|pow|mc|fe)[._].*)",
    re.IGNORECASE,
)
# The headset reports one electrode's contact per sample, so each reads 0 until its first turn comes.
_FIRST_REPORT_S = 1.0


def is_housekeeping(name: str) -> bool:
    """Tell whether a channel is one of those that hold no signal from the body."""
    return bool(_HOUSEKEEPING.fullmatch(name.strip()))


def holds_codes_only(name: str) -> bool:
    """Tell whether a marker channel is one of EmotivPRO's, which never hold text."""
    return bool(_CODES.fullmatch(name.strip()))


def reports_quality(name: str) -> bool:
    """Tell whether `reported_bad_spans` reads a channel."""
    contact = _CONTACT.fullmatch(name)
    return bool(_INTERPOLATED.fullmatch(name) or (contact and standard_name(contact[1])))


def as_codes(values: Floats) -> Indices:
    """Return a channel's whole numbers. Emotiv labels them as µV, so MNE reads 9 as 0.000009."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    return np.round(values * 1e6 if np.abs(values).max() < 0.5 else values).astype(np.intp)


def reported_bad_spans(labels: Sequence[str], sfreq: float, read: Callable[[int], Floats]) -> list[BadSpan]:
    """Return the segments that the headset interpolated, and those in which an electrode had no contact."""
    if not any(map(reports_quality, labels)):
        return []
    electrodes = {standard_name(name): name for name in labels}
    spans, lost = [], {}
    for place, name in enumerate(labels):
        if not reports_quality(name):
            continue
        codes, contact = as_codes(read(place)), _CONTACT.fullmatch(name)
        if contact is None:
            spans += [BadSpan(start, stop, "BAD_interpolated") for start, stop in runs(codes != 0).tolist()]
        elif electrode := electrodes.get(standard_name(contact[1])):
            lost[electrode] = codes == 0
            if (first := np.argmax(codes != 0)) <= _FIRST_REPORT_S * sfreq:
                lost[electrode][:first] = False
    return spans + spans_where(lost.values(), "BAD_contact", list(lost))

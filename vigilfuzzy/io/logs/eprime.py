"""Turn the text that E-Prime writes during a run into a table, with a row for each of its frames."""

import csv
import io
import re

_START = re.compile(rb"\s*\*\*\* Header Start \*\*\*")
_FRAME = re.compile(r"\*\*\* LogFrame Start \*\*\*(.*?)\*\*\* LogFrame End \*\*\*", re.DOTALL)
_FIELD = re.compile(r"^[ \t]*([^:\n]+):[ \t]*(.*)$", re.MULTILINE)


def is_eprime(data: bytes) -> bool:
    """Tell whether UTF-8 text is E-Prime's own log."""
    return bool(_START.match(data))


def as_csv(data: bytes) -> bytes:
    """Return the frames as CSV. Those of blocks and sessions lack a trial's fields, and so will have no onset."""
    frames = [dict(_FIELD.findall(frame)) for frame in _FRAME.findall(data.decode())]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for frame in frames for name in frame)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(frames)
    return text.getvalue().encode()

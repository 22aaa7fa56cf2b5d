"""Parse the header of an EDF or BDF file, and hold the file against it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from vigilfuzzy.errors import FileError

BDF_MAGIC = b"\xffBIOSEMI"

_BLOCK = 256
_WHOLE = re.compile(rb"[ \0]*-?[0-9]+[ \0]*")
# Label, transducer, unit, the physical and the digital limits, filters, and samples in a record.
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_LONG_YEAR = re.compile(r"Startdate [0-9]{2}-[A-Z]{3}-([0-9]{4})", re.IGNORECASE)


@dataclass(frozen=True)
class Signal:
    """One signal: `size` samples of each record, from the sample `first`. Its value is `gain` × stored + `shift`."""

    label: str
    unit: str
    gain: float
    shift: float
    first: int
    size: int

    @property
    def holds_annotations(self) -> bool:
        """Whether this is the text of EDF+ or BDF+, and no samples."""
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    """What a file holds, and where. `start` has a time zone only if the file states one."""

    path: Path
    signals: tuple[Signal, ...]
    sample_bytes: int
    n_records: int
    record_s: float
    start: datetime | None
    may_pause: bool

    @property
    def data_at(self) -> int:
        """The byte at which the records start."""
        return _BLOCK * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        """The size of a record."""
        return self.sample_bytes * (self.signals[-1].first + self.signals[-1].size)


def is_edf(head: bytes) -> bool:
    """Tell EDF by its counts. The version field is no help: some Emotiv software writes a date there."""
    counts = head[184:192], head[236:244], head[252:256]
    return all(map(_WHOLE.fullmatch, counts)) and int(_text(counts[0])) % _BLOCK == 0


def read_header(path: Path) -> Header:
    """Return the header, or refuse a file that is shorter than it says."""
    with path.open("rb") as stream:
        head = stream.read(_BLOCK)
        n_signals = int(_number(head[252:256], "number of signals")) if len(head) == _BLOCK else 0
        described = stream.read(_BLOCK * max(n_signals, 0))
    if n_signals < 1 or len(described) < _BLOCK * n_signals:
        raise FileError("it is truncated inside its header; copy or export it again.")
    signals, sample_bytes = tuple(_signals(described, n_signals)), 3 if head.startswith(BDF_MAGIC) else 2
    data_at, record_bytes = _BLOCK * (n_signals + 1), sample_bytes * sum(signal.size for signal in signals)
    # A recorder that was never stopped leaves -1 as the count of records.
    promised = data_at + max(int(_number(head[236:244], "number of records")), 1) * record_bytes
    if promised > (held := path.stat().st_size):
        raise FileError(f"it is truncated: its header promises {promised:,} bytes, and it has {held:,}. Copy it again.")
    if not any(signal.size for signal in signals if not signal.holds_annotations):
        raise FileError("it holds no signals, as a file of annotations alone does; give the recording itself.")
    if (record_s := _number(head[244:252], "length of a record")) <= 0:
        raise FileError(f"its header says that a record lasts {record_s:g} s, so it has no rate; export it again.")
    n_records = (held - data_at) // record_bytes
    return Header(path, signals, sample_bytes, n_records, record_s, _start(head), head[195:197] == b"+D")


def _signals(described: bytes, count: int) -> Iterator[Signal]:
    columns, at = [], 0
    for width in _FIELD_BYTES:
        columns.append([described[at + width * place :][:width] for place in range(count)])
        at += width * count
    first = 0
    for label, _, unit, *limits, _, samples in zip(*columns, strict=True):
        name = _text(label)
        low, high, stored_low, stored_high = (_number(limit, f"range of {name}") for limit in limits)
        # Some writers leave a range empty. The stored numbers are then all that there is.
        gain = (high - low) / (stored_high - stored_low) if high != low and stored_high != stored_low else 1.0
        if (size := int(_number(samples, f"number of samples of {name}"))) < 0:
            raise FileError(f"its header gives {name} {size} samples in a record; copy or export it again.")
        yield Signal(name, _text(unit), gain, low - stored_low * gain, first, size)
        first += size


def _start(head: bytes) -> datetime | None:
    with suppress(ValueError):
        # EmotivPRO writes the exact start, with its zone, into the reserved field.
        if (exact := datetime.fromisoformat(_text(head[192:236]))).tzinfo:
            return exact
    with suppress(ValueError):
        day, month, year, hour, minute, second = map(int, re.findall(r"[0-9]{1,2}", _text(head[168:184])))
        stated = _LONG_YEAR.match(_text(head[88:168]))
        # Two digits stand for 1985 to 2084.
        year = int(stated[1]) if stated else year + (2000 if year < 85 else 1900)
        return datetime(year, month, day, hour, minute, second) if 1902 < year < 2038 else None
    return None


def _text(field: bytes) -> str:
    plain = field.replace(b"\0", b" ").strip()
    try:
        return plain.decode()
    except UnicodeDecodeError:
        # The first is µ as Japanese systems write it.
        return plain.replace(b"\x83\xca", b"u").decode("latin-1")


def _number(field: bytes, what: str) -> float:
    with suppress(ValueError):
        if abs(number := float(_text(field).replace(",", "."))) < float("inf"):
            return number
    raise FileError(f"its header is damaged: the {what} is {_text(field)!r}. Copy or export it again.")

"""Read EDF and BDF, holding each against its own header, where MNE would read on without a word."""

import re
from pathlib import Path

import mne

from vigilfuzzy.errors import FileError
from vigilfuzzy.io.formats.base import Format
from vigilfuzzy.io.formats.native import read_native, reading

_WHOLE = re.compile(rb"[ \0]*-?[0-9]+[ \0]*")
_RECORD_TIME = re.compile(rb"[+-][0-9.]+")
_BLOCK = 256


def _read(path: Path, kind: str, sample_bytes: int) -> mne.io.BaseRaw:
    with reading():
        _check(path, sample_bytes)
    return read_native(path, kind)


def _is_edf(head: bytes) -> bool:
    """Tell EDF by its counts. The version field is no help: some Emotiv software writes a date there."""
    counts = head[184:192], head[236:244], head[252:256]
    return all(map(_WHOLE.fullmatch, counts)) and _whole(counts[0]) % _BLOCK == 0


def _check(path: Path, sample_bytes: int) -> None:
    """Refuse an EDF or BDF file that is cut short, or whose records do not follow on each other."""
    with path.open("rb") as stream:
        head = stream.read(_BLOCK)
        n_records, n_signals = _whole(head[236:244]), _whole(head[252:256])
        signals = stream.read(_BLOCK * max(n_signals, 0))
        if n_signals < 1 or len(signals) < _BLOCK * n_signals:
            raise FileError("it is truncated inside its header; copy or export it again.")
        sizes = [sample_bytes * _whole(signals[216 * n_signals + 8 * at :][:8]) for at in range(n_signals)]
        start, held = _BLOCK * (n_signals + 1), path.stat().st_size
        # A recorder that was never stopped leaves -1 as the count of records.
        if (promised := start + max(n_records, 1) * sum(sizes)) > held:
            raise FileError(
                f"it is truncated: its header promises {promised:,} bytes, and it has {held:,}. Copy it again."
            )
        if head[195:197] == b"+D" and (label_at := signals.find(b"DF Annotations", 0, 16 * n_signals)) > 0:
            last, times_s = (held - start) // sum(sizes) - 1, []
            for record in (0, last):
                stream.seek(start + record * sum(sizes) + sum(sizes[: label_at // 16]))
                times_s += [float(time[0])] if (time := _RECORD_TIME.match(stream.read(32))) else []
            if (paused_s := times_s[-1] - times_s[0] - last * float(head[244:252].strip(b" \0"))) > 0.01:
                raise FileError(
                    f"it pauses for {paused_s:.3g} s in all (EDF+D); export it as continuous, or run by run."
                )


def _whole(field: bytes) -> int:
    return int(field.replace(b"\0", b" "))


EDF = Format(lambda file: _is_edf(file.head), lambda file: _read(file.path, "edf", 2))
BDF = Format(lambda file: file.head.startswith(b"\xffBIOSEMI"), lambda file: _read(file.path, "bdf", 3))

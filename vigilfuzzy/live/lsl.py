"""The one door to Lab Streaming Layer, which keeps the search for streams on this machine unless told otherwise."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from vigilfuzzy.errors import InputError, MissingExtraError, import_extra
from vigilfuzzy.live.configuration import ENCODING, Configuration, users_own


@cache
def own_configuration() -> Configuration:
    """Return the user's configuration, as it was before ours took its place."""
    return users_own()


@cache
def load(*, network: bool) -> Any:
    """Return pylsl. liblsl reads its configuration once, so this must come before any other use of it."""
    if load.cache_info().currsize:
        raise InputError("LSL's reach cannot change once it has started; run this in a process of its own.")
    if not network:
        # liblsl falls back to broadcasting if the file is gone, so it stays until the program ends.
        folder = Path(tempfile.mkdtemp(prefix="vigilfuzzy-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        (folder / "lsl_api.cfg").write_text(own_configuration().local_text(), encoding=ENCODING)
        os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
    try:
        return import_extra("pylsl", "live")
    except RuntimeError as error:
        raise MissingExtraError("pylsl cannot find liblsl; install liblsl, and point PYLSL_LIB to it.") from error


def marker_outlet(pylsl: Any, name: str) -> Any:
    """Open a stream of text markers."""
    return pylsl.StreamOutlet(
        pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", f"{name}-{os.getpid()}")
    )


def eeg_outlet(
    pylsl: Any, name: str, channels: Sequence[str], sfreq: float, *, source_id: str = "", buffer_s: int = 360
) -> Any:
    """Open a stream of EEG in µV. A listener that falls behind by over `buffer_s` of signal loses samples."""
    info = pylsl.StreamInfo(name, "EEG", len(channels), sfreq, "double64", source_id)
    described = info.desc().append_child("channels")
    for channel in channels:
        entry = described.append_child("channel")
        for field, value in (("label", channel), ("unit", "microvolts"), ("type", "EEG")):
            entry.append_child_value(field, value)
    return pylsl.StreamOutlet(info, max_buffered=buffer_s)

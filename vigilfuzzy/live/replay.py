"""Stream a recording with its markers, as a headset and a task would."""

import hashlib
import math
import time
from collections.abc import Callable

import numpy as np

from vigilfuzzy.errors import InputError, check_number
from vigilfuzzy.io.raw.montage import VOLTAGE_KINDS
from vigilfuzzy.io.recordings.recording import Recording
from vigilfuzzy.live import lsl

_TICK_S = 0.02
_READ_S = 10.0
# What a listener has not fetched when the stream ends is lost. The faster the replay, the more that is.
_SETTLE_S, _LONGEST_SETTLE_S = 1.0, 10.0
_LONGEST_BUFFER_S = 8 * 3600
_MARKER_WAIT_S = 5.0


def replay(
    recording: Recording, *, speed: float, name: str, network: bool, wait: bool, tell: Callable[[str], None]
) -> None:
    """Send the recording. Timestamps keep the recording's own spacing, whatever the speed."""
    check_number("speed", speed, above=0)
    signals, markers = recording.signals, recording.markers
    channels = [channel for channel, kind in signals.kinds.items() if kind in VOLTAGE_KINDS]
    if not channels:
        raise InputError(f"{recording.source} has no EEG channel to stream; give a recording that has.")
    pylsl = lsl.load(network=network)
    buffer_s = min(math.ceil(signals.duration_s) + 1, _LONGEST_BUFFER_S)
    source_id = _source_id(recording, channels)
    eeg = lsl.eeg_outlet(pylsl, name, channels, signals.sfreq, source_id=source_id, buffer_s=buffer_s)
    events = lsl.marker_outlet(pylsl, f"{name}-markers")
    if wait:
        tell("Waiting for a listener. In another terminal, run: vigilfuzzy monitor")
        # Short waits let Ctrl-C through. Whatever is sent before an inlet opens is lost.
        while not eeg.wait_for_consumers(0.2):
            pass
        events.wait_for_consumers(_MARKER_WAIT_S)
    tell(f"Streaming {len(channels)} channels at {signals.sfreq:g} Hz as '{name}'. {markers.describe()}")
    pending = sorted(zip(markers.onsets_s.tolist(), markers.labels, strict=True), reverse=True)
    start, step = pylsl.local_clock(), max(1, round(_TICK_S * speed * signals.sfreq))
    block = step * max(1, round(_READ_S * signals.sfreq / step))
    for first in range(0, signals.n_samples, block):
        data = signals.read(channels, first, min(first + block, signals.n_samples)).T
        for offset in range(0, len(data), step):
            times_s = (first + offset + np.arange(len(data[offset : offset + step]))) / signals.sfreq
            time.sleep(max(0, start + times_s[-1] / speed - pylsl.local_clock()))
            # The two streams travel apart, so at high speed the markers need a head start.
            while pending and pending[-1][0] <= times_s[-1] + max(0, speed - 1) / 2:
                onset_s, label = pending.pop()
                events.push_sample([label], start + onset_s)
            eeg.push_chunk(np.ascontiguousarray(data[offset : offset + step]), (start + times_s).tolist())
    end = pylsl.local_clock() + min(_SETTLE_S + speed / 50, _LONGEST_SETTLE_S)
    while eeg.have_consumers() and pylsl.local_clock() < end:
        time.sleep(_TICK_S)


def _source_id(recording: Recording, channels: list[str]) -> str:
    """Name the recording as a serial number names a headset, so that a monitor takes up only the same one again."""
    signals = recording.signals
    start = signals.read(channels, 0, min(signals.n_samples, round(_READ_S * signals.sfreq)))
    return f"replay-{hashlib.sha256(start.tobytes()).hexdigest()[:12]}"

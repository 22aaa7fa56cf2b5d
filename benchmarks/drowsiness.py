"""Measure the drowsiness rules on drowsy drivers, on attentive people, on waking by day, on sleep and on fatigue."""

from pathlib import Path

import mne
import numpy as np

# The drivers' first six minutes are their baseline, and a window is alert if it lies this far from any press.
DRIVE_BASELINE_S, ALERT_S = 360, 300
# The sleeper is awake for this long at the start.
WAKING_S = 120
# Sleep is laid under a Muse's markers at this multiple of that person's waking amplitude.
SLEEP_FACTOR = 2.5


def drive(path: Path) -> tuple[mne.io.BaseRaw, np.ndarray]:
    """Return a drive and the times of its button presses. Only the sign of the EEG survives in this copy."""
    with np.load(path) as stored:
        signs, presses_s = stored["sign"], stored["presses_s"]
    raw = mne.io.RawArray(20e-6 * signs.astype(float), mne.create_info(["O1", "O2"], 128, "eeg"))
    return raw.filter(0.5, 45), presses_s

"""Small files in the layouts of devices, and what a test needs to check them."""

import edfio
import mne
import numpy as np

import vigilfuzzy as vf
from tests.helpers import noise


def markers(raw):
    """Return each marker's label and time."""
    notes = zip(raw.annotations.description, raw.annotations.onset.round(2).tolist(), strict=True)
    return [(label, onset_s) for label, onset_s in notes if not label.startswith("BAD")]


def eeg_names(raw):
    return [raw.ch_names[at] for at in mne.pick_types(raw.info, eeg=True, exclude=())]


def cutoffs(raw):
    return raw.info["highpass"], raw.info["lowpass"]


def opened(path, content, **options):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return vf.read_recording(path, **options)


def pulses(n_samples, codes, width=1):
    """Return a marker channel from a mapping of samples to codes."""
    channel = np.zeros(n_samples)
    for at, code in codes.items():
        channel[at : at + width] = code
    return channel


def write_edf(path, *signals, **options):
    """Write EDF or BDF, by the ending, from (label, values, rate, unit) and perhaps the filters for each signal."""
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    made = [
        signal(
            np.asarray(values, dtype=float), rate, label=label, physical_dimension=unit, prefiltering="".join(filters)
        )
        for label, values, rate, unit, *filters in signals
    ]
    file(made, **options).write(path)
    return path


RATE_HZ, N_ROWS = 250, 1000
EXG = (noise(N_ROWS / RATE_HZ, RATE_HZ, channels=16) + 9000).round(2)
CODES = pulses(N_ROWS, {250: 2, 500: 1, 750: 1})
MARKED = [("2", 1), ("1", 2), ("1", 3)]
INDEX = np.arange(N_ROWS) % 256
# Stamped on arrival, in packets of ten.
UNIX_S = 1.7e9 + np.arange(N_ROWS) // 10 * 10 / RATE_HZ + np.arange(N_ROWS) % 10 * 1e-5


def rows(*columns, sep=","):
    """Return lines of text from columns, of which any may be one value for all rows."""
    filled = [column if np.ndim(column) else [column] * N_ROWS for column in columns]
    return "".join(sep.join(map(str, cells)) + "\n" for cells in zip(*filled, strict=True))


def assert_holds(raw, n_eeg, marked=MARKED):
    """Check a recording that was made from the columns above."""
    assert (raw.info["sfreq"], markers(raw)) == (RATE_HZ, marked)
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, EXG[:n_eeg])

"""Small files in the layouts of devices, and what a test needs to check them."""

import edfio
import mne
import numpy as np

import vigilfuzzy as vf


def markers(raw):
    """Return each marker's label and time."""
    notes = zip(raw.annotations.description, raw.annotations.onset.round(2).tolist(), strict=True)
    return [(label, onset_s) for label, onset_s in notes if not label.startswith("BAD")]


def eeg_names(raw):
    return [raw.ch_names[at] for at in mne.pick_types(raw.info, eeg=True, exclude=())]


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
    """Write EDF or BDF, by the ending, from (label, values, rate, unit) for each signal."""
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    made = [
        signal(np.asarray(values, dtype=float), rate, label=label, physical_dimension=unit)
        for label, values, rate, unit in signals
    ]
    file(made, **options).write(path)
    return path

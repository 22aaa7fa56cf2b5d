"""Grade each second on the four levels of QinetiQ's study of pilots, by a discriminant fitted to one person."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import ndimage

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import InputError
from vigilfuzzy.measures.filters import band_filter, close_gaps
from vigilfuzzy.measures.rhythms.spectra import BANDS_HZ, POWERS, band_powers, epochs_of

EYE_ENERGY = "eye_energy_uv2_per_s"
FEWEST_SECONDS = 5
# One second of sleep looks much like one of waking, so each takes the vote of those around it. This is their spread.
NEIGHBOURS_S = 8.0

# The study gives neither the band of its EOG nor its threshold for the EMG.
_EYE_LOWPASS_HZ = 10.0
_MOVEMENT_FACTOR = 4.0


def second_features(eeg: Sequence[Floats], eog: Floats | None, emg: Floats | None, sfreq: float) -> pd.DataFrame:
    """Return, for each second, the band powers, the energy of eye movement, the EMG and whether it is an artefact."""
    powers = [band_powers(epochs_of(channel, sfreq, 1), sfreq, BANDS_HZ.values()) for channel in eeg]
    table = pd.DataFrame(
        {name: pd.DataFrame(band).mean() for name, band in zip(POWERS, np.stack(powers, 1), strict=True)}
    )
    if eog is not None:
        speed = np.gradient(band_filter(close_gaps(eog, sfreq), sfreq, None, _EYE_LOWPASS_HZ), 1 / sfreq)
        table[EYE_ENERGY] = epochs_of(np.where(np.isnan(eog), np.nan, speed**2), sfreq, 1).mean(axis=1)
    artefact = table.isna().any(axis=1)
    if emg is not None:
        table["emg_rms_uv"] = epochs_of(emg, sfreq, 1).std(axis=1)
        artefact |= table["emg_rms_uv"] > _MOVEMENT_FACTOR * table["emg_rms_uv"].median()
    return table.assign(artefact=artefact).rename_axis("time_s").reset_index()


def grade_seconds(
    features: pd.DataFrame, training: pd.DataFrame, labels: Sequence[tuple[float, float, float]]
) -> Floats:
    """Fit a linear discriminant to the labelled seconds of `training`, and grade `features`. Artefacts get NaN."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    known = np.full(len(training), np.nan)
    for start_s, end_s, level in labels:
        inside = ((training["time_s"] >= start_s) & (training["time_s"] + 1 <= end_s)).to_numpy()
        if np.any(known[inside & ~np.isnan(known)] != level):
            raise InputError(f"The stretch from {start_s:g} to {end_s:g} s overlaps one of another level; part them.")
        known[inside] = level
    usable = ~np.isnan(known) & ~training["artefact"].to_numpy()
    levels = np.unique([level for _, _, level in labels])
    if len(levels) < 2 or min(np.sum(known[usable] == level) for level in levels) < FEWEST_SECONDS:
        raise InputError(f"Label at least two levels, each with {FEWEST_SECONDS} clean seconds inside the recording.")
    columns = [name for name in (*POWERS, EYE_ENERGY) if name in features and name in training]
    # How long a stretch the user happened to label says nothing about how common its level is.
    model = LinearDiscriminantAnalysis(priors=np.full(len(levels), 1 / len(levels)))
    model.fit(_scaled(training.loc[usable, columns]), np.searchsorted(levels, known[usable]))
    graded, clean = np.full(len(features), np.nan), ~features["artefact"].to_numpy()
    if clean.any():
        chances = np.zeros((len(features), len(levels)))
        chances[clean] = model.predict_proba(_scaled(features.loc[clean, columns]))
        around = ndimage.gaussian_filter1d(chances, NEIGHBOURS_S, axis=0, mode="constant")
        graded[clean] = levels[around[clean].argmax(axis=1)]
    return graded


def _scaled(features: pd.DataFrame) -> Floats:
    """Powers are skewed, and their logarithms are near the normal that a linear discriminant assumes."""
    return np.asarray(np.log(features.to_numpy() + 1e-9))

"""Wakefulness levels in each window."""

import pandas as pd

from vigilfuzzy.core.arrays import within
from vigilfuzzy.core.channels import blink_candidates
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals
from vigilfuzzy.errors import InputError
from vigilfuzzy.indicators.base import Indicator, Measured, Reading, channel_of_kind, rhythm_names, sound_samples
from vigilfuzzy.measures.quality import MOSTLY
from vigilfuzzy.measures.rhythms.staging import EYE_ENERGY, grade_seconds, second_features


def features_of(signals: Signals, settings: Settings, eog_channel: str | None = None) -> pd.DataFrame:
    """Return each second's features. Without an EOG channel, a frontal one stands in."""
    if not (names := rhythm_names(signals, settings)):
        raise InputError("Wakefulness needs an EEG channel, and the recording has none.")
    eye = channel_of_kind(signals, "eog", eog_channel) or next(iter(blink_candidates(signals.eeg)), None)
    muscle = channel_of_kind(signals, "emg", settings.emg_channel)
    # A burst of EMG jumps as a glitch does, so that channel is taken as it is.
    eog, emg = sound_samples(signals, eye) if eye else None, signals.read([muscle])[0] if muscle else None
    return second_features([sound_samples(signals, name) for name in names], eog, emg, signals.sfreq)


def _measure(measured: Measured) -> list[Reading]:
    seconds, labels = features_of(measured.signals, measured.settings), measured.settings.wakefulness_labels
    if labels:
        seconds["level"] = grade_seconds(seconds, seconds, labels)
    middles_s = seconds["time_s"].to_numpy() + 0.5
    return [_reading(seconds[within(middles_s, window.start_s, window.end_s)]) for window in measured.windows]


def _reading(seconds: pd.DataFrame) -> Reading:
    clean = seconds[~seconds["artefact"]]
    if len(clean) <= MOSTLY * len(seconds):
        return Reading(reason="mostly artefacts, so no wakefulness level")
    values = {"artefact_pct": 100 * (1 - len(clean) / len(seconds))}
    values |= {EYE_ENERGY: float(clean[EYE_ENERGY].mean())} if EYE_ENERGY in clean else {}
    if "level" not in clean:
        return Reading(values, "no wakefulness level without wakefulness_labels in the settings")
    shares = {"sleepy_pct": 100 * (clean["level"] >= 0.5).mean(), "asleep_pct": 100 * (clean["level"] >= 1).mean()}
    return Reading({**values, **shares, "wakefulness_level": clean["level"].mean()})


INDICATOR = Indicator(
    ("wakefulness_level", "sleepy_pct", "asleep_pct", EYE_ENERGY, "artefact_pct"),
    _measure,
    "Each second's wakefulness was graded from band powers and eye movement by a linear discriminant.",
)

"""Go back to the EEG behind a result: cut its epochs again exactly as they were scored, and hand them to MNE.

A result keeps the record of each trial but not the signal, so it stays small and a study's results fit in memory.
"""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.core.channels import blink_candidates, find_channel
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.errors import InputError, collecting_warnings
from vigilfuzzy.io.raw.filters import set_cutoffs
from vigilfuzzy.io.recordings.recording import Recording, Source, open_recording
from vigilfuzzy.measures.blink_rate import WindowBlinks, count_blinks
from vigilfuzzy.measures.discriminant import discriminant_epoching
from vigilfuzzy.measures.epochs import Epoching, read_segment
from vigilfuzzy.measures.erp import erp_epoching
from vigilfuzzy.measures.ica import without_artefacts
from vigilfuzzy.result.scores import Scores, is_personal, reads_peaks

EVENT_IDS = {"target": 1, "nontarget": 2}

# The average that is cut again differs from the scored one only by rounding, also after the recording was saved.
_SAME_UV = 0.05


@dataclass(frozen=True)
class Review:
    """A result with its recording open again."""

    result: Scores
    recording: Recording
    windows: list[Window]
    blinks: list[WindowBlinks]
    cleaned: Signals

    @classmethod
    def of(cls, result: Scores, source: Source | None) -> "Review":
        """Open the recording with the options that the result was made with. By default it is the result's own file."""
        origin, settings = result.origin, result.settings
        if source is None and not (origin.source and Path(origin.source).exists()):
            raise InputError("The recording of this result is not at hand; pass it, as a path or an mne.io.Raw.")
        # A Raw from `read_recording` has its units and its channels' names already.
        is_read = isinstance(source, mne.io.BaseRaw) and origin.source
        reading = [None if is_read else origin.options.get(name) for name in ("sfreq", "units", "channels")]
        with collecting_warnings():  # The result holds them already.
            recording = open_recording(origin.source if source is None else source, *reading)
        signals, used = recording.signals, {*result.channels.erp, *result.channels.blink}
        if (signals.sfreq, signals.duration_s) != (origin.sfreq, origin.duration_s) or not used <= set(signals.names):
            raise InputError("The recording's length, rate or channels differ from the result's; pass the one scored.")
        named = origin.options.get("blink_channel")
        first = find_channel(named, signals.names) if named else None
        windows = [Window(*edges) for edges in result.windows[["start_s", "end_s"]].to_numpy().tolist()]
        candidates = blink_candidates(signals.eeg, first, signals.of_kind("eog"))
        blinks = count_blinks(signals, candidates, windows, settings, first_is_frontal=first in result.channels.blink)
        uses_ica = settings.ica and not _uses_discriminant(result)
        cleaned = without_artefacts(signals, result.channels.blink, settings) if uses_ica else signals
        return cls(result, recording, windows, blinks, cleaned)

    @property
    def epoching(self) -> Epoching:
        """The filter and the span of the epochs that the score used."""
        return _epoching_of(self.result)

    @property
    def times_ms(self) -> Floats:
        """The times of an epoch's samples."""
        return self.epoching.offsets(self.cleaned.sfreq) * 1000 / self.cleaned.sfreq

    @property
    def names(self) -> list[str]:
        """The channels of the epochs."""
        return list(dict.fromkeys([*self.cleaned.eeg, *self.result.channels.erp]))

    def rejected_channels(self, place: int) -> list[str]:
        """Return the channels that a window's score did not use because they were bad."""
        groups = (group.rpartition(": ")[0] for group in self.result.windows["bad_channels"].iloc[place].split("; "))
        return [name for group in groups for name in group.split(", ") if name in self.names]

    def scored_channels(self, place: int) -> list[str]:
        """Return the channels whose mean is a window's waveform in `result.erps`."""
        listed = self.result.origin.erp_channels
        return list(listed[place] if listed else self.result.channels.erp)

    def epochs_uv(self, place: int, onsets_s: Floats) -> Floats:
        """Return some of a window's epochs as trials × channels × times, with the polarity that was scored."""
        epoching, result = self.epoching, self.result
        bridged = _uses_discriminant(result) or (result.settings.safeguards and not result.settings.ica)
        spans: Indices = self.blinks[place].spans[: None if bridged else 0]
        segment = read_segment(self.cleaned, self.names, self.windows[place], spans, epoching)
        sign = -1 if result.origin.inverted and not _uses_discriminant(result) else 1
        return segment.epochs(onsets_s, sign * np.eye(len(self.names)))

    def accepted(self, place: int) -> tuple[pd.DataFrame, Floats]:
        """Return the accepted trials that `result.trials` assigns to a window, and their epochs."""
        trials = self.result.trials
        trials = trials[trials["kept"] & trials["window"].eq(place).fillna(False)]
        epochs_uv, erps = self.epochs_uv(place, trials["onset_s"].to_numpy()), self.result.erps
        stored_uv, is_target = erps.loc[erps["window"] == place, "target_uv"], (trials["kind"] == "target").to_numpy()
        if (
            len(stored_uv)
            and not _uses_discriminant(self.result)
            and is_target.sum() == self.result.windows["n_kept"].iloc[place]
        ):
            rows = [self.names.index(name) for name in self.scored_channels(place)]
            if np.abs(epochs_uv[is_target][:, rows].mean(axis=(0, 1)) - stored_uv).max() > _SAME_UV:
                raise InputError("The recording's samples differ from those that were scored; pass it unchanged.")
        return trials, epochs_uv

    def info(self) -> mne.Info:
        """Return MNE's description of the epochs' channels, with the standard positions of those that have one."""
        info = mne.create_info(self.names, self.cleaned.sfreq, "eeg")
        return info.set_montage(_standard_montage(), on_missing="ignore", verbose="error")


def _standard_montage() -> mne.channels.DigMontage:
    # MNE has renamed it.
    kind = next(name for name in ("colin27_1005", "standard_1005") if name in mne.channels.get_builtin_montages())
    return mne.channels.make_standard_montage(kind)


def _uses_discriminant(result: Scores) -> bool:
    return is_personal(result) and not reads_peaks(result)


def _epoching_of(result: Scores) -> Epoching:
    if _uses_discriminant(result):
        return discriminant_epoching(result.origin.sfreq, result.settings)
    return erp_epoching(result.settings)


def to_epochs(result: Scores, source: Source | None) -> mne.BaseEpochs:
    """Do the work of `VigilanceResult.to_epochs`."""
    trials = result.trials
    if not trials["kept"].any():
        why = "every epoch was rejected; result.trials says why" if len(trials) else "it lists no stimuli"
        raise InputError(f"The result has no epochs, as {why}." + " Score the recording with a target." * trials.empty)
    review = Review.of(result, source)
    parts = [review.accepted(int(place)) for place in trials.loc[trials["kept"], "window"].unique()]
    kept, info = pd.concat([own for own, _ in parts]), review.info()
    samples = np.round(kept["onset_s"].to_numpy() * info["sfreq"]).astype(int) + review.recording.first_sample
    events = np.column_stack([samples, np.zeros_like(samples), kept["kind"].map(EVENT_IDS)])
    bad = {place: review.rejected_channels(place) for place in kept["window"].unique()}
    info["bads"] = [name for name in review.names if all(name in own for own in bad.values())]
    metadata = kept.drop(columns=["kept", "reason"]).astype({"window": int})
    metadata["bad_channels"] = [", ".join(bad[place]) for place in kept["window"]]
    epochs = mne.EpochsArray(
        1e-6 * np.concatenate([epochs_uv for _, epochs_uv in parts]),
        info,
        events,
        tmin=review.times_ms[0] / 1000,
        event_id={kind: code for kind, code in EVENT_IDS.items() if code in events[:, 2]},
        baseline=(None, 0),
        metadata=metadata,
        selection=kept.index.to_numpy(),
        drop_log=tuple((reason,) if reason else () for reason in trials["reason"]),
        verbose="error",
    )
    set_cutoffs(epochs, review.epoching.band.highpass_hz, review.epoching.band.lowpass_hz)
    return epochs


def to_annotations(result: Scores) -> mne.Annotations:
    """Do the work of `VigilanceResult.to_annotations`."""
    windows, blinks = result.windows, result.blinks
    rejected = result.trials[~result.trials["kept"] & result.trials["window"].notna()]
    first_s, last_s = np.array(_epoching_of(result).epoch_ms) / 1000
    labels = [
        *(
            f"vigilance/{level or f'not scored ({status})'}"
            for level, status in windows[["level", "status"]].to_numpy()
        ),
        *np.where(blinks["long_closure"], "long eye closure", "blink"),
        *(f"BAD_rejected {kind} ({reason})" for kind, reason in rejected[["kind", "reason"]].to_numpy()),
    ]
    starts_s = np.concatenate([windows["start_s"], blinks["onset_s"], rejected["onset_s"] + first_s])
    ends_s = np.concatenate(
        [windows["end_s"], blinks["onset_s"] + blinks["duration_ms"] / 1000, rejected["onset_s"] + last_s]
    )
    starts_s, ends_s = np.clip([starts_s, ends_s], 0, result.origin.duration_s)
    return mne.Annotations(starts_s, ends_s - starts_s, labels)

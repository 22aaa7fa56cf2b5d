"""Go back to the EEG behind a result: cut its epochs again exactly as they were scored, and hand them to MNE.

A result keeps the record of each trial but not the signal, so it stays small and a study's results fit in memory.
"""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats, Indices, within
from vigilfuzzy.core.channels import blink_candidates, find_channel
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.errors import InputError, collecting_warnings
from vigilfuzzy.io.raw.filters import set_cutoffs
from vigilfuzzy.io.recordings.recording import Recording, Source, open_recording
from vigilfuzzy.measures.blink_rate import WindowBlinks, count_blinks
from vigilfuzzy.measures.discriminant import discriminant_epoching
from vigilfuzzy.measures.epochs import Epoching, Segment, read_segment, trials_in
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
            raise InputError("The recording was not found. Pass the recording, as a path or an mne.io.Raw.")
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
        cleaned = without_artefacts(signals, result.channels.blink, settings)[0] if uses_ica else signals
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

    def _bad_channels(self, place: int, segment: Segment) -> list[str]:
        """Return the channels that are bad in a window, whether or not its score would have used them."""
        groups = (group.rpartition(": ")[0] for group in self.result.windows["bad_channels"].iloc[place].split("; "))
        calibration = self.result.calibration
        model = calibration.baseline.response if calibration and _uses_discriminant(self.result) else None
        bad = {name for group in groups for name in group.split(", ")}
        bad |= {*segment.problems, *(model.bad_channels if model else ())}
        # A channel on which blinks could not be counted may still have served for the ERP.
        return [name for name in self.names if name in bad and name not in self.scored_channels(place)]

    def scored_channels(self, place: int) -> list[str]:
        """Return the channels that a window's score used. For the peaks, their mean is the waveform in `erps`."""
        return self.result.origin.erp_channels[place]

    def accepted(self, place: int) -> tuple[pd.DataFrame, Floats, list[str]]:
        """Return the rows of `result.trials` that a window's score used, their epochs, and its bad channels.

        The epochs are trials × channels × times, with the polarity and the marker delay that were scored.
        """
        result, window, shift_ms = self.result, self.windows[place], _shifts_ms(self.result)[place]
        bridged = _uses_discriminant(result) or (result.settings.safeguards and not result.settings.ica)
        spans: Indices = self.blinks[place].spans[: None if bridged else 0]
        segment = read_segment(self.cleaned, self.names, window, spans, self.epoching)
        inside = _listed_trials(result).dropna(subset="window")
        inside = inside[within(inside["onset_s"].to_numpy(), window.start_s, window.end_s)]
        # The table gives a trial's fate in one window. In another that overlaps it, other channels may be bad.
        targets, others = (inside[inside["kind"] == kind] for kind in EVENT_IDS)
        record = trials_in(window, targets["onset_s"].to_numpy(), others["onset_s"].to_numpy())
        kept_here = pd.Series(
            segment.reject(record, self.scored_channels(place), shift_ms).accepted, targets.index.append(others.index)
        )
        trials = inside[inside["kept"].where(inside["window"] == place, kept_here)].assign(window=place)
        sign = -1 if shows_inverted(result) else 1
        epochs_uv = segment.epochs(trials["onset_s"].to_numpy() + shift_ms / 1000, sign * np.eye(len(self.names)))
        self._check_average(place, epochs_uv[(trials["kind"] == "target").to_numpy()])
        return trials, epochs_uv, self._bad_channels(place, segment)

    def _check_average(self, place: int, targets_uv: Floats) -> None:
        """Refuse a recording that no longer gives the waveform that was scored."""
        stored_uv = self.result.erps.loc[self.result.erps["window"] == place, "target_uv"]
        if stored_uv.empty or _uses_discriminant(self.result):
            return
        rows = [self.names.index(name) for name in self.scored_channels(place)]
        if not len(targets_uv) or np.abs(targets_uv[:, rows].mean(axis=(0, 1)) - stored_uv).max() > _SAME_UV:
            raise InputError(
                "The recording's samples differ from those that were scored, or other segments are marked as bad. "
                "Pass it unchanged, and put any new annotations on a copy."
            )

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


def shows_inverted(result: Scores) -> bool:
    """Tell whether the epochs that were scored have the opposite polarity to the recording."""
    return result.origin.inverted and not _uses_discriminant(result)


def _listed_trials(result: Scores) -> pd.DataFrame:
    if result.trials.empty and result.origin.target:
        raise InputError(f"A result of version {result.origin.version} does not list its trials; score it again.")
    if result.trials.empty:
        raise InputError("The result has no epochs, as it lists no stimuli. Score the recording with a target.")
    return result.trials


def _shifts_ms(result: Scores) -> Floats:
    """Return how much later than their markers the epochs of each window start."""
    return np.array(result.origin.epoch_shifts_ms or np.zeros(len(result.windows)))


def _epoch_onsets_s(result: Scores, trials: pd.DataFrame) -> Floats:
    return np.asarray(trials["onset_s"] + _shifts_ms(result)[trials["window"].to_numpy(dtype=int)] / 1000)


def to_epochs(result: Scores, source: Source | None, place: int | None) -> mne.BaseEpochs:
    """Do the work of `VigilanceResult.to_epochs`."""
    trials = _listed_trials(result)
    review, parts, bad = Review.of(result, source), [], {}
    for at in trials["window"].dropna().unique() if place is None else [place]:
        accepted, epochs_uv, bad[at] = review.accepted(int(at))
        is_new = (place is not None) | (trials.loc[accepted.index, "window"] == at).to_numpy(dtype=bool)
        parts.append((accepted[is_new], epochs_uv[is_new]))
    if not any(len(own) for own, _ in parts):
        raise InputError("There are no epochs, as every epoch was rejected; result.trials says why.")
    kept, info = pd.concat([own for own, _ in parts]), review.info()
    # Overlapping windows can take turns in accepting the trials, and MNE expects them in the order of time.
    order = np.argsort(kept.index.to_numpy())
    kept, epochs_uv = kept.iloc[order], np.concatenate([own for _, own in parts])[order]
    samples = np.round(_epoch_onsets_s(result, kept) * info["sfreq"]).astype(int) + review.recording.first_sample
    events = np.column_stack([samples, np.zeros_like(samples), kept["kind"].map(EVENT_IDS)])
    info["bads"] = [name for name in review.names if all(name in bad[at] for at in kept["window"].unique())]
    metadata = kept.drop(columns=["kept", "reason"]).astype({"window": int})
    metadata["bad_channels"] = [", ".join(bad[at]) for at in kept["window"]]
    # MNE's own word for an event that was not asked for is IGNORED.
    reasons = trials["reason"].replace("", "IGNORED").mask(trials.index.isin(kept.index), "")
    epochs = mne.EpochsArray(
        1e-6 * epochs_uv,
        info,
        events,
        tmin=review.times_ms[0] / 1000,
        event_id={kind: code for kind, code in EVENT_IDS.items() if code in events[:, 2]},
        baseline=(None, 0),
        metadata=metadata,
        selection=kept.index.to_numpy(),
        drop_log=tuple((reason,) if reason else () for reason in reasons),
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
    rejected_s = _epoch_onsets_s(result, rejected)
    starts_s = np.concatenate([windows["start_s"], blinks["onset_s"], rejected_s + first_s])
    ends_s = np.concatenate([windows["end_s"], blinks["onset_s"] + blinks["duration_ms"] / 1000, rejected_s + last_s])
    starts_s, ends_s = np.clip([starts_s, ends_s], 0, result.origin.duration_s)
    return mne.Annotations(starts_s, ends_s - starts_s, labels)

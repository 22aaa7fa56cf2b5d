import mne
import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import PAIRED, bumps, change, make_raw, noise
from vigilfuzzy.core.signals import Window
from vigilfuzzy.io.recordings.recording import open_recording
from vigilfuzzy.measures import blink_rate, preprocessing
from vigilfuzzy.measures.epochs import Rejection, read_segment, trials_in
from vigilfuzzy.measures.erp import erp_epoching

NO_BLINKS = np.zeros((0, 2), dtype=np.intp)


def segment_of(raw, window, blinks=NO_BLINKS):
    return read_segment(open_recording(raw).signals, raw.ch_names, window, blinks, erp_epoching(vf.Settings()))


def test_each_trial_is_recorded_with_the_reason_for_its_rejection():
    eeg = noise(60, channels=8)
    eeg[2] += bumps(7680, [20.3], 300, 0.05)
    eeg[5, 3850:3860] = np.nan
    segment = segment_of(make_raw(eeg), Window(0, 60), np.array([[5130, 5150]]))
    trials = segment.reject(trials_in(Window(0, 60), np.array([0.05, 10, 10.02, 20, 30, 40]), np.array([50.0])), PAIRED)
    names = [Rejection(each).name for each in trials.rejections]
    assert names == ["GAP", "ACCEPTED", "DUPLICATE_MARKER", "AMPLITUDE", "GAP", "BLINK", "ACCEPTED"]
    assert (trials.n_targets, trials.n_accepted) == (6, (1, 1))
    assert segment.reject(trials_in(Window(0, 60), np.array([20.0, 30]), np.zeros(0)), PAIRED[:2]).accepted.all()


def test_the_epochs_and_their_rejection_are_those_of_mne_across_the_edge_of_a_block():
    raw, onsets_s = make_raw(noise(360, uv=36, channels=8)), np.arange(100.0, 200, 1.5)
    segment = segment_of(raw, Window(100, 200))
    trials = segment.reject(trials_in(Window(100, 200), onsets_s, np.zeros(0)), PAIRED)
    for low_hz, high_hz, order in ((0.3, None, 2), (None, 30, 4)):
        raw.filter(low_hz, high_hz, method="iir", iir_params={"order": order, "ftype": "butter", "output": "sos"})
    events = np.column_stack([onsets_s * 128, 0 * onsets_s, 1 + 0 * onsets_s]).astype(int)
    theirs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.8, reject={"eeg": 150e-6}, preload=True)
    assert 10 < len(theirs) < len(onsets_s) - 5
    assert np.flatnonzero(trials.accepted).tolist() == theirs.selection.tolist()
    np.testing.assert_allclose(segment.epochs(onsets_s[trials.accepted], np.eye(8)), theirs.get_data() * 1e6, atol=1e-3)


@pytest.mark.parametrize("sfreq", [128, 250, 500.3])
def test_the_filtered_samples_do_not_depend_on_the_window(sfreq):
    raw = make_raw(noise(400, sfreq, channels=8).cumsum(axis=1) / 10, sfreq=sfreq)
    wide, narrow = segment_of(raw, Window(0, 400)), segment_of(raw, Window(110, 250))
    np.testing.assert_array_equal(narrow.data, wide.data[:, narrow.start :][:, : narrow.data.shape[1]])


def test_the_table_counts_the_trials_that_the_score_used():
    raw = change(
        vf.simulate_recording(240, vigilance=9),
        "all",
        lambda uv: uv + 90 * np.sin(2 * np.pi * 22 * np.arange(len(uv)) / 128),
    )
    peaks, personal = (vf.estimate_vigilance(raw, rules=rules, blink_channel="AF3") for rules in ("graded", "personal"))
    assert (peaks.windows["n_kept"].max(), peaks.level) == (0, None)
    assert personal.level == "high"
    assert (
        personal.windows["n_kept"].sum()
        == personal.pooled["n_kept"]
        == personal.calibration.baseline.response.n_targets
    )


def test_a_recording_that_is_its_own_baseline_is_masked_filtered_and_searched_for_blinks_once(monkeypatch):
    sizes = {"mask_bad_samples": [], "_filter_block": [], "find_blinks": []}
    for name, seen in sizes.items():
        module = blink_rate if name == "find_blinks" else preprocessing
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda data, *rest, s=seen, f=original: s.append(data.size) or f(data, *rest))
    raw = vf.simulate_recording(600, vigilance=9)
    vf.estimate_vigilance(raw, rules="personal")
    channels = {name: sum(seen) / raw.n_times for name, seen in sizes.items()}
    # The discriminant filters 14 channels and the peaks 8, each block with a margin.
    assert channels == pytest.approx({"mask_bad_samples": 14, "_filter_block": 24, "find_blinks": 1}, rel=0.03)

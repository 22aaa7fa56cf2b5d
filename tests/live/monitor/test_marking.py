import numpy as np
import pytest

import vigilfuzzy as vf
from tests.io.made import pulses
from tests.live import senders
from vigilfuzzy.io.raw.markers import channel_events
from vigilfuzzy.live.monitor.timeline import MarkerChannel

SECONDS, SFREQ = 64, 128
TIMES_S, EEG = senders.eeg(SECONDS, SFREQ, 2)
LOG = senders.trials(SECONDS)
CODES = {round(trial.onset_s * SFREQ): 2 if trial.target else 1 for trial in LOG.itertuples()}
PULSED = pulses(len(TIMES_S), CODES, 5)


@pytest.mark.parametrize("size", [3, 500])
@pytest.mark.parametrize(
    "channel",
    [
        pulses(len(TIMES_S), CODES),
        np.where(PULSED, PULSED, 255),
        np.where(PULSED, PULSED, np.nan),
        (PULSED > 0) + 2.0 * np.roll(PULSED == 2, 1),
    ],
    ids=["one sample", "resting high", "empty between", "lines a sample apart"],
)
def test_a_channel_gives_the_events_that_it_gives_in_a_file(channel, size):
    reader, starts = MarkerChannel("Markers", 0, SFREQ), range(0, len(channel), size)
    live = [event for at in starts for event in reader.read(channel[at : at + size, None], TIMES_S[at : at + size])]
    rows, codes = channel_events("Markers", channel, SFREQ)
    assert (live, len(live)) == (list(zip(TIMES_S[rows], codes, strict=True)), len(LOG))


@pytest.mark.parametrize("also_sent", [False, True])
def test_markers_in_the_eeg_stream_are_scored_and_recorded_once(tmp_path, also_sent):
    stamps_s, updates = senders.stamped_one_by_one(TIMES_S, 64), []
    samples = np.c_[EEG, np.roll(PULSED, 12 * also_sent)]
    with vf.Monitor(
        ["O1", "O2", "Markers"], SFREQ, target=2, window_s=60, update_s=60, record=tmp_path / "a.csv"
    ) as monitor:
        for sample, code in CODES.items() if also_sent else ():
            monitor.feed_marker(code, TIMES_S[sample])
        for at in range(0, len(samples), 64):
            updates += monitor.feed_samples(samples[at : at + 64], stamps_s[at : at + 64])
    recorded = vf.estimate_vigilance(tmp_path / "a.csv", target=2, window_s=60).windows.iloc[0]
    for window in (updates[-1].window, recorded):
        senders.assert_true_p300(window)
        # One target lies on the window's edge.
        assert window["n_targets"] == pytest.approx(LOG["target"][LOG["onset_s"] < 60].sum(), abs=1)

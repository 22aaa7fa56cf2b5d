import time

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.io.made import markers, pulses
from tests.live import senders
from tests.live.senders import assert_true_p300, stamped_one_by_one

SECONDS, SFREQ, START = 64, 128, 1.7e9 + 0.25
TIMES_S, EEG = senders.eeg(SECONDS, SFREQ, 2)
LOG = senders.trials(SECONDS)
SENT = list(zip(LOG["onset_s"], np.where(LOG["target"], "2", "1"), strict=True))
CHANNEL = pulses(len(TIMES_S), {round(at_s * SFREQ): int(code) for at_s, code in SENT})


@pytest.fixture
def earlier(tmp_path):
    """Write a recording as version 0.1 did."""

    def write(times_s=TIMES_S, sent=SENT, kept=slice(None), **further):
        table = pd.DataFrame({"time_s": times_s, **further, "O1": EEG[:, 0], "O2": EEG[:, 1]})[kept]
        (tmp_path / "a.csv").write_text("vigilfuzzy monitor, sampling rate:128\n" + table.round(6).to_csv(index=False))
        pd.DataFrame(sent, columns=["latency", "marker_value"]).to_csv(tmp_path / "a.markers.csv", index=False)
        return tmp_path / "a.csv"

    return write


def scored(path):
    return vf.estimate_vigilance(path, target=2, window_s=60).windows.iloc[0]


def test_an_emotivs_own_timestamps_do_not_hide_a_lost_quarter_second(earlier):
    own = (START + TIMES_S).astype(np.float32).astype(float)
    path = earlier(kept=(TIMES_S < 20.6) | (TIMES_S >= 20.85), Timestamp=own, Counter=np.arange(len(own)) % 128)
    assert_true_p300(scored(path))
    assert list(vf.read_recording(path).annotations.description).count("BAD_gap") == 1


def test_bursts_that_were_stamped_on_arrival_are_put_back(earlier):
    stamps_s = stamped_one_by_one(TIMES_S, 64)
    assert_true_p300(scored(earlier(stamps_s - stamps_s[0], [(at_s - stamps_s[0], code) for at_s, code in SENT])))


def test_a_marker_stream_that_was_recorded_with_its_zeros_gives_its_events(earlier):
    raw = vf.read_recording(earlier(sent=[*zip(TIMES_S, CHANNEL, strict=True), (0.5, "start")]))
    assert markers(raw) == [("start", 0.5), *((code, at_s) for at_s, code in SENT)]


def test_a_marker_that_the_headset_echoes_counts_once(earlier):
    raw = vf.read_recording(earlier(sent=SENT[:-1], Markers=np.roll(CHANNEL, 16)))
    assert markers(raw) == [*((code, at_s) for at_s, code in SENT[:-1]), (SENT[-1][1], SENT[-1][0] + 0.12)]


def test_a_large_loss_is_a_gap_and_a_warning(earlier):
    with pytest.warns(vf.VigilfuzzyWarning, match="30.0 s of samples were lost, in 3 gaps"):
        raw = vf.read_recording(earlier(kept=TIMES_S % 20 < 10))
    assert raw.annotations.duration[raw.annotations.description == "BAD_gap"].tolist() == [10] * 3


def test_poor_timing_leaves_no_score_unless_the_markers_are_in_the_samples(earlier):
    stamps_s = stamped_one_by_one(TIMES_S, 16) + 0.25 * (1 + np.sin(TIMES_S // 0.125 / 20))
    with vf.errors.collecting_warnings() as notes:
        assert np.isnan(scored(earlier(stamps_s))["vigilance"])
        assert_true_p300(scored(earlier(stamps_s, sent=[], Markers=CHANNEL)))
    assert any("is marked as bad, as the timing is too poor" in note for note in notes)


def recorded(path, first_stamp, labels=("go",), **options):
    with vf.Monitor(["O1", "O2"], SFREQ, record=path, **options) as monitor:
        for at_s, label in enumerate(labels, 1):
            monitor.feed_marker(label, first_stamp + at_s)
        monitor.feed_samples(EEG[:1280], first_stamp + TIMES_S[:1280])
    return vf.read_recording(path)


@pytest.mark.parametrize(("first_stamp", "offset_s"), [(START, None), (500, START - 500)])
def test_the_start_is_stored_in_unix_time(tmp_path, first_stamp, offset_s):
    raw = recorded(tmp_path / "a.csv", first_stamp, unix_offset_s=offset_s)
    assert (raw.info["meas_date"].timestamp(), markers(raw)) == (START, [("go", 1)])


def test_a_start_that_only_the_arrival_shows_is_known_to_be_rough(tmp_path, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: START + 10)
    assert recorded(tmp_path / "a.csv", 500).info["meas_date"].timestamp() == round(START)
    with pytest.warns(vf.VigilfuzzyWarning, match="known only to the nearest second"):
        vf.align_trials(LOG.assign(onset_s=LOG["onset_s"] + START), tmp_path / "a.csv")


def test_no_label_corrupts_the_marker_file(tmp_path):
    raw = recorded(tmp_path / "a.csv", 500, ["Prüfung", 'a,"b"', "two\nlines", "nul\0led", "=1+1", ""])
    assert [label for label, _ in markers(raw)] == ["Prüfung", 'a,"b"', "two lines", "nul led", "=1+1", "unnamed"]

import re
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.live import senders
from tests.live.fake_lsl import UNIX_S, FakeLsl
from tests.live.senders import assert_true_p300, clock, muse
from vigilfuzzy.live import inlets
from vigilfuzzy.live.inlets import Choice
from vigilfuzzy.live.receive import Streams, watch

ANN = muse(30, values=np.full((30 * 256, 5), 1.0))
BEN = replace(ANN, source_id="Muse00:55:DA:B0:00:02", values=ANN.values * 2)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Watch some streams, and return the updates, all that was said, and what was recorded."""

    def watched(*sent, stream=None, markers=None, network=False, seconds=30, speed=1, reading=(), **options):
        lsl, said = FakeLsl(sent, speed), []
        monkeypatch.setattr(inlets, "time", lsl)
        streams = Streams(
            lsl, Choice(stream, markers), network=network, where="here", tell=said.append, sleep=lsl.sleep
        )
        make = partial(vf.Monitor, **{"record": tmp_path / "a.csv", "window_s": 60, "update_s": 60, **options})
        with vf.errors.collecting_warnings() as warned:
            updates = list(watch(streams, make, wait_s=3, duration_s=seconds + 2, **dict(reading)))
        return SimpleNamespace(
            updates=updates,
            said="\n".join(said),
            warned="\n".join(warned),
            rows=pd.read_csv(tmp_path / "a.csv", skiprows=1),
            markers=pd.read_csv(tmp_path / "a.markers.csv", dtype={"marker_value": str}),
        )

    return watched


def test_another_muse_never_takes_the_place_of_one_that_dropped_out(run):
    done = run(replace(ANN, end_s=8), replace(BEN, start_s=4), replace(ANN, start_s=20))
    assert set(done.rows["TP9"]) == {1}
    assert done.rows["time_s"].diff().max() == pytest.approx(12, abs=0.6)
    assert done.updates[0].alerts == ("signal_lost",)
    assert re.fullmatch(r"The EEG stream is lost, and Muse .*00:02.* may be another person's.*", done.warned)
    assert "EEG is back" in done.said


@pytest.mark.parametrize("source_id", ["", "openbcigui"])
def test_a_stream_without_a_source_id_of_its_own_is_taken_up_with_a_warning(run, source_id):
    ann = replace(ANN, source_id=source_id)
    done = run(replace(ann, end_s=8), replace(ann, start_s=10))
    assert done.rows["time_s"].max() > 29
    assert "recognised by its name, host and channels only" in done.warned


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"host": "there"}, "another person's"),
        ({"labels": ("Fz", "Cz", "Pz", "Oz", "AUX")}, "its channels have changed"),
        ({"start_s": 2}, "two headsets have sent such a stream"),
    ],
)
def test_a_look_alike_without_a_source_id_is_refused(run, changes, cause):
    done = run(replace(ANN, source_id="", end_s=8), replace(BEN, **{"source_id": "", "start_s": 10, **changes}))
    assert (set(done.rows["TP9"]), done.rows["time_s"].max() < 8) == ({1}, True)
    assert cause in done.warned


def test_a_stream_that_falls_silent_without_ending_is_taken_up_again(run):
    kept = (ANN.stamps_s < 5) | (ANN.stamps_s >= 22)
    done = run(replace(ANN, values=ANN.values[kept], stamps_s=ANN.stamps_s[kept]), update_s=5)
    assert (len(done.rows), done.warned) == (kept.sum(), "17 s of samples were lost before 0:25.")


@pytest.mark.parametrize(
    ("other", "remedy"),
    [
        (BEN, "choose one by its source_id"),
        (replace(ANN, name="Other"), "choose one by its name"),
        (replace(ANN, host="there"), "choose one by NAME@HOST"),
        (ANN, "stop or rename one"),
    ],
)
def test_two_headsets_are_refused_even_if_one_answers_late(run, other, remedy):
    with pytest.raises(vf.InputError, match=f"several EEG streams.*{remedy}.*\n  Muse .*\n  (Muse|Other) "):
        run(ANN, replace(other, reply_s=1.5))


@pytest.mark.parametrize("stream", [BEN.source_id, "Muse@there"])
def test_a_headset_is_chosen_by_its_source_id_or_its_host(run, stream):
    ben = replace(BEN, host="there")
    assert set(run(ANN, replace(ben, kind="ACC"), ben, stream=stream, seconds=2).rows["TP9"]) == {2}


def test_when_nothing_matches_the_streams_in_reach_are_listed(run):
    listed = r"\n  Muse \(type Signal, 5 channels at 256 Hz, source_id Muse00:55:DA:B0:00:01, on here\)\n  vigilfuzzy-"
    with pytest.raises(vf.InputError, match=f"No EEG stream was found here.*{listed}"):
        run(replace(ANN, kind="Signal"), clock(30))
    with pytest.raises(vf.InputError, match="with the name or source_id 'Mouse'.*\n  Muse "):
        run(ANN, stream="Mouse")
    assert (
        "no marker stream 'task' yet. These streams are available:\n  Muse " in run(ANN, markers="task", seconds=1).said
    )


@pytest.mark.parametrize(
    ("changes", "reading", "message"),
    [
        ({"labels": ()}, {}, r"Name the electrodes with the option channels.*blink channel\.$"),
        ({"labels": ()}, {"channels": "Fz,Cz"}, "channels has 2 names for 5 channels"),
        ({"sfreq": 0}, {}, "states no sampling rate"),
        ({"kinds": ("misc",) * 5}, {}, "has no EEG channel"),
        ({"end_s": -3}, {}, "does not answer"),
    ],
)
def test_a_stream_that_cannot_be_scored_is_refused_before_anything_is_written(run, tmp_path, changes, reading, message):
    with pytest.raises(vf.InputError, match=message):
        run(replace(ANN, **changes), reading=reading)
    assert not list(tmp_path.iterdir())


def test_channels_are_named_and_only_voltages_are_scaled(run):
    sent = replace(ANN, labels=(), kinds=("EEG", "EEG", "EEG", "EOG", "Trigger"), unit="millivolts")
    rows = run(sent, seconds=1, reading={"channels": "Pz,-,Fp1"}).rows
    assert rows.iloc[0, 1:].to_dict() == {"Pz": 1000, "Ch2 AUX": 1, "Fp1": 1000, "Ch4 EOG": 1000, "Marker 5": 1}


def test_on_a_network_only_lsls_own_stamps_are_corrected(run):
    done = run(muse(64, host="a", ahead_s=300), clock(64, host="b", ahead_s=-70), network=True, seconds=64)
    assert_true_p300(done.updates[-1].window)
    assert done.warned.startswith("Muse is timestamped in Unix time on a, which LSL cannot correct")


LOG = senders.trials(30)
ONSETS_S, CODES = LOG["onset_s"].to_numpy(), 1.0 + LOG["target"].to_numpy()
TIMES_S, RESTING = np.arange(30 * 250) / 250, senders.codes(30, 250)[:, np.newaxis]
SAMPLED = {"sfreq": 250, "form": "float32", "values": RESTING}


@pytest.mark.parametrize(
    "task",
    [
        senders.emotivpro(30, UNIX_S)[1],
        clock(30, form="double64", values=np.c_[UNIX_S + ONSETS_S, CODES, UNIX_S + ONSETS_S]),
        clock(30, form="float32", values=CODES[:, np.newaxis], sfreq=100),
        clock(30, (b"1\0", b"2\0")),
        clock(30, **SAMPLED, stamps_s=TIMES_S),
        clock(30, **SAMPLED, stamps_s=senders.stamped_one_by_one(TIMES_S, 125, mean_delay_s=0.002)),
        clock(30, **SAMPLED, stamps_s=senders.stamped_one_by_one(TIMES_S, 10, mean_delay_s=0.002)),
        clock(30, form="float32", sfreq=8, values=senders.codes(30, 8)[:, np.newaxis], stamps_s=np.arange(240) / 8),
    ],
    ids=["EmotivPRO", "unnamed times", "stated rate", "C", "zeros", "bursts", "packets", "slow zeros"],
)
def test_every_kind_of_marker_stream_gives_the_same_markers(run, task):
    markers = run(ANN, task).markers
    assert markers["marker_value"].tolist() == [f"{code:.0f}" for code in CODES]
    np.testing.assert_allclose(markers["latency"], ONSETS_S, atol=0.01)


def test_a_marker_is_decoded_whatever_its_bytes(run):
    sent = ["Prüfung".encode("cp1252"), "Prüfung".encode(), b"\xff\xfe\x81", "цель".encode("cp1251")]
    task = clock(30, values=np.array(sent, dtype=object)[:, np.newaxis], stamps_s=np.arange(1.0, 5))
    assert run(ANN, task, seconds=5).markers["marker_value"].tolist() == ["Prüfung", "Prüfung", "ÿþ\ufffd", "öåëü"]


def test_a_code_that_two_streams_share_is_kept_apart_but_a_restarted_task_keeps_its_own(run):
    task, keys = clock(30, (b"1", b"2")), clock(30, (b"2", b"2"), name="keys", stamps_s=ONSETS_S + 1.4)
    done = run(ANN, replace(task, end_s=14.5), replace(task, start_s=14.6, source_id="clock-2"), keys)
    assert done.markers["marker_value"].value_counts().to_dict() == {
        "keys/2": len(LOG),
        "1": (CODES == 1).sum(),
        "2": (CODES == 2).sum(),
    }
    assert re.fullmatch("The streams vigilfuzzy-clock and keys share the marker 2.*", done.warned)


def test_a_sender_that_runs_far_ahead_and_then_ends_loses_nothing(run):
    sent = muse(100, end_s=1.1)
    done = run(sent, speed=200, seconds=3, rules="passive", update_s=999)
    assert (len(done.rows), done.warned) == (len(sent.values), "")

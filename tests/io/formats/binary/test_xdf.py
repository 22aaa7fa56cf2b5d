import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import cutoffs, eeg_names, markers, opened, pulses
from tests.live.senders import stamped_one_by_one
from vigilfuzzy.io.recordings.recording import open_recording
from vigilfuzzy.pipeline.inspection import describe_recording

STAMPS = 500 + np.arange(1280) / 128
EEG = noise(10, channels=2).T
AT = [502, 503, 504, 505]
EXPECTED = [("2", 2), ("1", 3), ("1", 4), ("2", 5)]
CHANNEL = pulses(1280, {256: 2, 384: 1, 512: 1, 640: 2}, 3)


def chunk(tag, body):
    return struct.pack("<BIH", 4, len(body) + 2, tag) + body


def stream(name, kind, rate, stamps, rows, channels=(), further=""):
    """Return a function of the stream's number. `channels` are pairs of label and type."""
    rows = [list(row) if np.ndim(row) else [row] for row in rows]
    is_text = not rows or isinstance(rows[0][0], str)
    described = "".join(f"<channel><label>{label}</label><type>{own}</type></channel>" for label, own in channels)
    fields = {"name": name, "type": kind, "channel_count": len(rows[0]) if rows else 1, "nominal_srate": rate}
    fields |= {
        "channel_format": "string" if is_text else "double64",
        "desc": f"<channels>{described}</channels>{further}",
    }
    header = "<info>" + "".join(f"<{key}>{value}</{key}>" for key, value in fields.items()) + "</info>"

    def cell(value):
        return struct.pack("<BB", 1, len(value)) + value.encode() if is_text else struct.pack("<d", value)

    samples = [struct.pack("<Bd", 8, at) + b"".join(map(cell, row)) for at, row in zip(stamps, rows, strict=True)]
    blocks = [samples[start : start + 128] for start in range(0, len(samples), 128)]

    def written(number):
        data = (chunk(3, struct.pack("<IBI", number, 4, len(block)) + b"".join(block)) for block in blocks)
        offset = chunk(4, struct.pack("<Idd", number, 500, 0))
        return chunk(2, struct.pack("<I", number) + header.encode()) + offset + b"".join(data)

    return written


def xdf(*streams):
    body = b"".join(each(number) for number, each in enumerate(streams, 1))
    return b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + body


AMP = stream("amp", "EEG", 128, STAMPS, EEG, [("Cz", "signal"), ("Pz", "signal")])
TASK = stream("task", "Markers", 0, AT, "2112")
EMOTIV = [("MarkerTime", ""), ("MarkerValue", ""), ("CurrentTime", "")]
TIMED = [[1.7e9 + at, code, 1.7e9 + at] for at, code in zip(AT, [2, 1, 1, 2], strict=True)]


@pytest.fixture
def read(tmp_path):
    return lambda *streams: opened(tmp_path / "a.xdf", xdf(*streams))


@pytest.mark.parametrize(
    "task",
    [
        TASK,
        stream("task", "Markers", 100, AT, [2, 1, 1, 2]),
        stream("task", "Markers", 1, AT, [2, 1, 1, 2]),
        stream("task", "Markers", 128, STAMPS, CHANNEL),
        stream("obci_marker", "", 128, STAMPS, CHANNEL),
        stream("task", "Markers", 128, STAMPS, [f"{code:.0f}" if code else "" for code in CHANNEL]),
        stream("task", "Markers", 8, STAMPS[::16], pulses(80, {16: 2, 24: 1, 32: 1, 40: 2}, 2)),
        stream("task", "Markers", 0, AT, TIMED, EMOTIV),
        stream("task", "Markers", 0, np.add(AT, 0.25), np.add(TIMED, [0, 0, 0.25]), EMOTIV),
        stream("task", "Markers", 0, AT, TIMED),
        stream("task", "Markers", 0, AT, [["stim", code] for code in "2112"]),
    ],
)
def test_every_kind_of_marker_stream_gives_the_same_markers(read, task):
    raw = read(AMP, task)
    assert (eeg_names(raw), markers(raw)) == (["Cz", "Pz"], EXPECTED)


def test_markers_follow_the_timestamps_when_the_rate_drifts(read):
    stamps = 500 + np.arange(12_800) / 127.5
    raw = read(stream("amp", "EEG", 128, stamps, noise(100)), stream("task", "", 0, stamps[[128, 12_160]], ["go"] * 2))
    assert markers(raw) == [("go", 1), ("go", 95)]


def test_bursts_that_were_stamped_on_arrival_keep_their_markers_in_place(read):
    amp = stream("amp", "EEG", 128, stamped_one_by_one(STAMPS, 64), EEG)
    assert markers(read(amp, TASK)) == EXPECTED


def test_delays_that_wander_are_pointed_out(read):
    times_s = np.arange(40 * 128) / 128
    stamps = 500 + stamped_one_by_one(times_s, 16) + 0.25 * np.sin(times_s // 0.125 / 20)
    with pytest.warns(vf.VigilfuzzyWarning, match="s of amp, the timing is too poor"):
        read(stream("amp", "EEG", 128, stamps, noise(40)), TASK)


def test_channels_that_both_vary_are_joined(read):
    task = stream("task", "Markers", 0, AT[:2], [["stim", "target"], ["key", "left"]])
    assert markers(read(AMP, task)) == [("stim/target", 2), ("key/left", 3)]


def test_a_marker_channel_that_rests_at_minus_one_makes_up_no_code_in_a_gap(read):
    rows, kept = np.c_[EEG, np.where(CHANNEL, CHANNEL, -1)], np.r_[:642, 900:1280]
    raw = read(stream("amp", "EEG", 128, STAMPS[kept], rows[kept], [("Cz", "EEG"), ("Pz", "EEG"), ("In", "Marker")]))
    assert (raw.ch_names, markers(raw)) == (["Cz", "Pz"], EXPECTED)


def test_a_marker_that_the_headset_echoes_counts_once(read):
    channels = [("Cz", "EEG"), ("Pz", "EEG"), ("Markers", "")]
    assert markers(read(stream("amp", "EEG", 128, STAMPS, np.c_[EEG, np.roll(CHANNEL, 9)], channels), TASK)) == EXPECTED


def test_a_code_that_two_streams_share_is_kept_apart(read):
    keys = stream("keys", "Markers", 0, 502.5 + np.arange(5), "22222")
    with pytest.warns(vf.VigilfuzzyWarning, match="task and keys share the marker 2.*'keys/2'"):
        found = open_recording(read(AMP, keys, TASK)).markers
    assert (found.onsets_s[found.matching(2)].tolist(), found.matching("keys/2").sum()) == ([2, 5], 5)


def test_markers_on_another_clock_are_placed_by_their_own_times_or_pointed_out(read):
    amp = stream("amp", "EEG", 128, STAMPS + 1.7e9, EEG)
    assert markers(read(amp, stream("task", "Markers", 0, AT, TIMED, EMOTIV))) == EXPECTED
    with pytest.warns(vf.VigilfuzzyWarning, match="amp is timestamped in Unix time and task on LSL's clock"):
        assert markers(read(amp, stream("task", "Markers", 0, [502], "1"))) == []


def test_no_stream_is_dropped_without_a_word(read):
    others = stream("gaze", "Gaze", 128, STAMPS, np.c_[EEG, EEG]), stream("idle", "Markers", 0, [], [])
    with pytest.warns(vf.VigilfuzzyWarning, match="amp is used as the EEG.*ignored: gaze"):
        raw = read(AMP, *others)
    assert "empty streams: idle" in describe_recording(open_recording(raw))


def test_only_the_eeg_of_a_unicorns_and_an_emotivs_stream_is_eeg(read):
    unicorn = stream("UN-1", "Data", 250, 500 + np.arange(500) / 250, noise(2, 250, channels=17).T)
    assert eeg_names(read(unicorn)) == [f"Ch{number}" for number in range(1, 9)]
    labels = [(label, "") for label in ("Timestamp", "Counter", "Interpolate", "AF3", "AF4", "HardwareMarker")]
    rows = np.c_[STAMPS + 1.7e9, np.arange(1280) % 128, np.zeros(1280), EEG, CHANNEL]
    raw = read(stream("EmotivDataStream-EEG", "EEG", 128, STAMPS, rows, labels))
    assert (raw.ch_names, markers(raw)) == (["AF3", "AF4"], EXPECTED)


@given(st.integers(1, 20_000))
def test_a_file_cut_anywhere_opens_as_far_as_it_goes(tmp_path_factory, lost):
    with vf.errors.collecting_warnings() as notes:
        raw = opened(tmp_path_factory.mktemp("cut") / "a.xdf", xdf(TASK, AMP)[:-lost])
    block_bytes = 16 + 128 * 25
    assert (raw.n_times, len(notes)) == (1280 + -lost // block_bytes * 128, lost % block_bytes > 0)
    np.testing.assert_allclose(raw.get_data().T * 1e6, EEG[: raw.n_times])


def test_a_file_cut_before_its_first_samples_is_refused(tmp_path):
    with pytest.raises(vf.FileError, match="truncated"):
        opened(tmp_path / "a.xdf", xdf(AMP)[:1000])


def test_the_declared_low_pass_is_the_middle_of_its_transition_band(tmp_path):
    filtering = "<filtering><lowpass><lower>13</lower><upper>17</upper><order>8</order></lowpass></filtering>"
    eeg = stream("amp", "EEG", 128, STAMPS, EEG, [("Cz", "EEG"), ("Pz", "EEG")], filtering)
    assert cutoffs(opened(tmp_path / "a.xdf", xdf(eeg))) == (0, 15)

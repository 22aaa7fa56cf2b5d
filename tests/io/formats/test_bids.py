import pytest

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import markers, write_edf
from vigilfuzzy.io.recordings.recording import open_recording


@pytest.fixture
def recording(tmp_path):
    return write_edf(tmp_path / "sub-01_task-a_eeg.edf", ("Cz", noise(10), 128, "uV"))


def test_a_stray_table_whose_name_only_ends_alike_is_not_inherited(recording):
    recording.with_name("allevents.tsv").write_text("onset\ttrial_type\n1\tstray\n")
    assert markers(vf.read_recording(recording)) == []
    recording.with_name("task-a_events.tsv").write_text("onset\ttrial_type\n2\ttarget\n")
    assert markers(vf.read_recording(recording)) == [("target", 2)]


def test_event_type_stands_in_for_an_absent_or_empty_trial_type(recording):
    events = "onset\ttrial_type\tevent_type\n2\tn/a\ttarget\n3\tn/a\tstandard\n"
    recording.with_name("sub-01_task-a_events.tsv").write_text(events)
    assert markers(vf.read_recording(recording)) == [("target", 2), ("standard", 3)]


def test_values_tell_apart_the_events_of_a_single_type(recording):
    events = "onset\ttrial_type\tvalue\n2\tSTATUS\t2\n3\tSTATUS\t1\n"
    recording.with_name("sub-01_task-a_events.tsv").write_text(events)
    found = open_recording(recording).markers
    assert (found.labels, found.matching(2).tolist()) == (["STATUS/2", "STATUS/1"], [True, False])
    assert found.matching("STATUS").all()

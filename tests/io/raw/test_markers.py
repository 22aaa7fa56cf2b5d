import mne
import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import make_raw, noise
from vigilfuzzy.core.names import standard_name
from vigilfuzzy.io.events.stimuli import stimuli_from_markers
from vigilfuzzy.io.raw.markers import Markers, find_markers


def annotated(*labels):
    return make_raw(noise(20, channels=8)).set_annotations(mne.Annotations(np.arange(len(labels)) + 1.0, 0, labels))


def targets(raw, target=None):
    return stimuli_from_markers(find_markers(raw), target).targets_s.tolist()


@pytest.mark.parametrize("target", [1, "1", 1.0, "Stimulus/S  1", "s 1", np.int64(1), [1]])
@pytest.mark.parametrize("label", ["1", "1.0", "Stimulus/S  1"])
def test_every_spelling_of_a_code_names_it(label, target):
    assert targets(annotated("11", label, "Response/R  1", "Stimulus/S 10"), target) == [2]


def test_several_targets_and_the_plain_name():
    assert targets(annotated("a", "b", "c"), ["A", "c"]) == [1, 3]
    assert targets(annotated("NonTarget", "Target", "non-target", "BAD_target")) == [2]


def test_one_absent_code_in_a_list_warns_and_all_absent_are_refused():
    with pytest.warns(vf.VigilfuzzyWarning, match="No marker matches the target '7'; the others are used"):
        assert targets(annotated("1", "2", "3"), [1, 7, 3]) == [1, 3]
    with pytest.raises(vf.InputError, match="No marker matches the target '7', '8'"):
        targets(annotated("1", "2", "3"), [7, 8])


def test_without_a_target_the_markers_are_listed_with_counts():
    with pytest.raises(vf.InputError, match="'tone' × 2, 'click' × 1"):
        targets(annotated("tone", "click", "tone"))


@pytest.mark.parametrize(("name", "kind", "scale"), [("STI 014", "stim", 1e6), ("MARKER", "eeg", 1)])
def test_a_channel_gives_one_event_for_a_held_code(name, kind, scale):
    codes = np.zeros(1280)
    codes[[0, 128, 129, 130, 131, 640]] = [1, 2, 2, 1, 1, 1]
    raw = make_raw([noise(10), codes * scale], ["Cz", name], kinds=["eeg", kind])
    assert targets(raw, 1) == [0, 130 / 128, 5]
    assert targets(raw.crop(2), 1) == [3]


def test_a_code_in_both_the_annotations_and_a_channel_counts_once():
    raw = make_raw([noise(10), 1e6 * (np.arange(1280) == 256)], ["Cz", "STI"], kinds=["eeg", "stim"])
    assert targets(raw.set_annotations(mne.Annotations([2.001], 0, "Stimulus/S  1")), 1) == [2.001]


@pytest.mark.parametrize(
    ("label", "name"),
    [("Af3.", "AF3"), ("O1..", "O1"), ("EEG.AF3", "AF3"), ("EEG FPZ-Ref", "Fpz"), ("T6", "P8"), ("RAW_TP10", "TP10")]
    + [(label, None) for label in ("CQ_AF3", "Fp1-F3", "A1", "Channel 2", "POW.AF3.Theta")],
)
def test_standard_names(label, name):
    assert standard_name(label) == name


def test_a_line_pulsed_inside_a_held_code_does_not_repeat_it():
    codes = np.repeat([0, 1, 9, 1, 0, 1, 0, 0, 0, 0], 128)
    idling_high = np.where(np.isin(np.arange(1280), [128, 640]), 1, 255)
    for each in (codes, idling_high):
        assert targets(make_raw([noise(10), each * 1e6], ["Cz", "STI 014"], kinds=["eeg", "stim"]), 1) == [1, 5]


def test_neuromags_single_lines_give_way_to_their_sum():
    line, total = (1e6 * code * (np.arange(1280) == at) for code, at in ((5, 128), (5, 256)))
    assert targets(
        make_raw([noise(10), line, total], ["Cz", "STI 001", "STI 014"], kinds=["eeg", "stim", "stim"]), 5
    ) == [2]


def test_one_annotation_does_not_hide_a_channels_events():
    raw = make_raw([noise(10), np.arange(1280) % 256 == 128], ["Cz", "TRIG"])
    assert targets(raw.set_annotations(mne.Annotations([3], 0, "1")), 1) == [1, 3, 5, 7, 9]


def test_a_marker_can_be_named_exactly_as_it_is_listed():
    markers = Markers(np.arange(3.0), ["stimulus"] * 3, ["oddball", "standard", "standard"])
    assert [markers.matching(name).sum() for name in markers.counts()] == [2, 1]

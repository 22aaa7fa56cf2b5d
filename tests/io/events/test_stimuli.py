import numpy as np
import pytest

import vigilfuzzy as vf
from vigilfuzzy.io.events.stimuli import others_beside, stimuli_from_markers
from vigilfuzzy.io.raw.markers import Markers


def markers(*series):
    """Each series is its onsets, and one label or a label for each."""
    onsets_s = np.concatenate([at_s for at_s, _ in series])
    labels = np.concatenate([np.broadcast_to(names, len(at_s)) for at_s, names in series])
    order = onsets_s.argsort(kind="stable")
    return Markers(onsets_s[order], labels[order].tolist(), [""] * len(order))


def oddball(seed, labels=("1", "2"), shares=(0.2, 0.8), count=200, interval_s=1.5):
    rng = np.random.default_rng(seed)
    onsets_s = 10 + np.cumsum(interval_s + rng.uniform(-0.05, 0.05, count) + 20 * (np.arange(count) % 25 == 0))
    return onsets_s, rng.choice(labels, count, p=shares)


def others(found, target=1, nontarget=None):
    return set(filter(None, stimuli_from_markers(found, target, nontarget).other_label.split(", ")))


@pytest.mark.parametrize("seed", range(10))
def test_every_other_digit_is_a_non_target(seed):
    assert others(markers(oddball(seed, list("123456789"), None))) == set("23456789")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("after", [("1",), ("2",), ("1", "2")], ids=["targets", "non-targets", "every stimulus"])
def test_presses_are_no_non_targets_even_under_a_bare_code(seed, after):
    onsets_s, labels = oddball(seed)
    answered_s = onsets_s[np.isin(labels, after)]
    presses_s = answered_s + np.random.default_rng(seed).normal(0.42, 0.08, len(answered_s))
    assert others(markers((onsets_s, labels), (presses_s, "3"))) == {"2"}
    assert others(markers((onsets_s[labels == "1"], "1"), (presses_s, "3"))) == set()


def test_cues_block_markers_and_second_codes_for_a_target_are_no_non_targets():
    onsets_s, labels = oddball(0)
    extra = [(onsets_s - 0.5, "7"), (onsets_s[::25] - 2, "8"), (onsets_s[24::25] + 2, "9"), ([1.0, 500.0], "10")]
    assert others(markers((onsets_s, labels), (onsets_s[labels == "1"] + 0.004, "6"), *extra)) == {"2"}


def test_a_stimuluss_end_is_no_non_target_even_halfway_to_the_next():
    onsets_s, labels = oddball(0)
    assert others(markers((onsets_s, labels), (onsets_s + 0.75, "3"))) == {"2"}


@pytest.mark.parametrize("label", ["response", "KeyPress", "block_start", "TrialEnd", "practice_target", "rest"])
def test_a_name_can_rule_a_marker_out(label):
    assert others(markers(oddball(0, ("1", "2", label), (0.2, 0.5, 0.3)))) == {"2"}


def test_the_user_can_name_the_non_targets_or_have_none():
    found = markers(oddball(0, ("1", "2", "3"), (0.2, 0.4, 0.4)))
    assert (others(found, nontarget=3), others(found, nontarget=[])) == ({"3"}, set())
    with pytest.raises(vf.InputError, match="No marker matches the non-target '4'"):
        others(found, nontarget=4)
    with pytest.raises(vf.InputError, match="marks the targets themselves"):
        others(found, nontarget=1)


def test_a_frequent_target_is_pointed_out_and_an_even_split_is_not():
    with pytest.warns(vf.VigilfuzzyWarning, match="target '2' .* more frequent than '1'"):
        assert others(markers(oddball(0)), target=2) == {"1"}
    assert others(markers(oddball(0, shares=(0.5, 0.5)))) == {"2"}


def test_bare_onsets_get_non_targets_only_if_they_are_among_the_markers():
    onsets_s, labels = oddball(0)
    found, some_s = markers((onsets_s, labels)), onsets_s[labels == "1"][::2]
    np.testing.assert_array_equal(others_beside(found, some_s, None)[0], onsets_s[labels == "2"])
    assert others_beside(found, some_s + 0.3, None)[1] == ""
    assert others_beside(found, some_s + 0.3, 2)[1] == "2"

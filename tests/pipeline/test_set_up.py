"""A set-up that has changed since the calibration is not a drop in vigilance."""

import warnings
from functools import cache

import mne
import numpy as np
import pytest

import vigilfuzzy as vf
from benchmarks import personal as real
from benchmarks.personal import with_moved_markers
from tests.helpers import PAIRED, bumps, change, make_raw
from vigilfuzzy.simulate import pink_noise


def simulated(vigilance=9, seed=1, seconds=120, person=None):
    return vf.simulate_recording(seconds, vigilance=vigilance, seed=seed, noise_uv=6, person=person)


@cache
def calibration(person=None):
    return vf.calibrate(simulated(seed=0, seconds=240, person=person))


def windows(raw, calibrated, **options):
    return vf.estimate_vigilance(raw, rules="personal", calibration=calibrated, **options).windows


def named_ms(reason):
    size, _, way = reason.partition("about ")[2].split()[:3]
    return float(size) * (1 if way == "later" else -1)


@pytest.mark.parametrize("by_ms", [-450, -300, -100, 150, 250])
@pytest.mark.parametrize("person", [None, 4])
def test_moved_markers_keep_the_score_and_the_delay_is_named(person, by_ms):
    raw = simulated(person=person)
    before, after = (windows(each, calibration(person)).iloc[0] for each in (raw, with_moved_markers(raw, by_ms)))
    assert after["response_pct"] == pytest.approx(before["response_pct"], abs=8)
    assert named_ms(after["reason"]) == pytest.approx(by_ms, abs=20)
    assert before["reason"] == ""


def test_markers_that_move_within_a_recording_are_followed_and_pooled():
    raw = simulated(seconds=360, person=4)
    raw.annotations.onset[raw.annotations.onset > 240] += 0.2
    result = vf.estimate_vigilance(raw, rules="personal", calibration=calibration(4))
    assert ["markers" in reason for reason in result.windows["reason"]] == [False, False, True]
    assert result.pooled["response_pct"] == pytest.approx(result.windows["response_pct"].mean(), abs=3)


@pytest.mark.parametrize("by_ms", [-150, 300])
@pytest.mark.parametrize("from_s", [48, 60, 72])
def test_markers_that_move_in_the_middle_of_a_window_give_no_score(from_s, by_ms):
    raw = simulated(person=4)
    raw.annotations.onset[raw.annotations.onset > from_s] += by_ms / 1000
    row = windows(raw, calibration(4)).iloc[0]
    assert (row["level"], named_ms(row["reason"])) == (None, pytest.approx(by_ms, abs=30))


def speller(seed, p300_uv=6):
    """A flash every 175 ms. Each has the same sensory ERP."""
    rng, onsets_s = np.random.default_rng(seed), np.arange(1, 59, 0.175)
    is_target = rng.random(len(onsets_s)) < 1 / 7
    eeg = 6 * pink_noise(rng, 8, 7680, 128) + bumps(7680, onsets_s[is_target] + 0.35, p300_uv, 0.04)
    eeg += bumps(7680, onsets_s + 0.12, 6, 0.02)
    return make_raw(eeg, PAIRED).set_annotations(
        mne.Annotations(onsets_s, 0, np.where(is_target, "target", "nontarget"))
    )


def test_the_delay_does_not_jump_to_the_next_stimulus():
    calibrated = vf.calibrate(speller(0))
    for seed in range(1, 6):
        row = windows(speller(seed), calibrated).iloc[0]
        assert (row["level"], "markers" in row["reason"]) == ("high", False)
    assert "markers are" not in windows(speller(1, p300_uv=0), calibrated)["reason"][0]


@pytest.mark.parametrize("by_ms", [-175, 130, 300])
def test_the_target_erp_shows_which_of_the_repeating_stimuli_is_meant(by_ms):
    row = windows(with_moved_markers(speller(1), by_ms), vf.calibrate(speller(0))).iloc[0]
    assert (row["level"], named_ms(row["reason"])) == ("high", pytest.approx(by_ms, abs=20))


@pytest.mark.parametrize("person", [None, 0, 4])
def test_an_inverted_erp_gets_no_score(person):
    row = windows(change(simulated(person=person), "all", lambda uv: -uv), calibration(person)).iloc[0]
    assert (row["status"], row["level"], "inverted in polarity" in row["reason"]) == (
        "bad_signal",
        None,
        True,
    )


@pytest.mark.parametrize(("from_s", "level"), [(0, None), (120, None), (240, "high")])
def test_inverted_windows_are_not_pooled_into_a_score(from_s, level):
    raw = change(
        simulated(seconds=360, person=4), "all", lambda uv: np.where(np.arange(len(uv)) < from_s * 128, uv, 8400 - uv)
    )
    with warnings.catch_warnings(action="ignore"):
        result = vf.estimate_vigilance(raw, rules="personal", calibration=calibration(4), window_s=40)
    assert result.pooled["level"] == level


def test_an_absent_erp_is_scored_and_not_taken_for_an_inverted_or_a_moved_one():
    table = windows(simulated(0, seconds=1200), calibration())
    assert (table["vigilance"] < 5).all()


def test_every_row_is_cautioned_where_another_recordings_calibration_finds_no_erp():
    caution = "check that the person, the task and the electrodes are those of the calibration"
    never = vf.estimate_vigilance(simulated(0, seconds=240), rules="personal", calibration=calibration())
    assert all(caution in reason for reason in [*never.windows["reason"], never.pooled["reason"]])
    at_first = windows(simulated([9] * 50 + [0] * 50, seconds=240), calibration())
    assert (at_first["level"].tolist(), at_first["reason"].str.contains(caution).any()) == (["high", "none"], False)


@pytest.mark.parametrize(("first", "cautioned"), [(9, False), (0, True)])
def test_the_monitor_is_cautious_until_it_has_seen_the_erp(first, cautioned):
    raw = simulated([first] * 50 + [0] * 50, seconds=245)
    monitor = vf.Monitor(raw.ch_names, 128, update_s=120, rules="personal", calibration=calibration())
    for onset_s, label in zip(raw.annotations.onset, raw.annotations.description, strict=True):
        monitor.feed_marker(label, onset_s)
    last = monitor.feed_samples(raw.get_data().T * 1e6, raw.times)[-1]
    assert (last.level, "those of the calibration" in last.reason) == ("none", cautioned)


@pytest.mark.usefixtures("data")
def test_on_real_sessions_moved_markers_are_no_lapse_and_lapses_are_still_caught():
    for line in real.tally_moves(real.moved_markers((100, -150, 300), draws=1, both_ways=False)):
        assert (line["scored %"] >= 80, line["under 5 (%)"] <= 10, line["lapses under 5 (%)"] >= 90) == (
            True,
            True,
            True,
        )


@pytest.mark.parametrize(("dead", "level"), [(["P7", "O1"], "high"), ("all", None)])
def test_flat_channels_do_not_break_the_calibration_with_the_safeguards_off(dead, level):
    raw = change(simulated(), dead, lambda uv: 0 * uv)
    assert vf.estimate_vigilance(raw, rules="personal", settings={"safeguards": False}).level == level

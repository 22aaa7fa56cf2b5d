import numpy as np
import pytest

import vigilfuzzy as vf
from tests.live import senders
from tests.live.senders import assert_true_p300, stamped_by_packet, stamped_one_by_one
from vigilfuzzy.io.raw.timing import grid_from_stamps, when_taken

SECONDS, SFREQ, NAMES = 66, 128, ["Fz", "Cz", "Pz"]
TIMES_S, EEG = senders.eeg(SECONDS, SFREQ, 3)
STAMPINGS = pytest.mark.parametrize("stamped", [stamped_one_by_one, stamped_by_packet])


def watched(stamps_s, kept=slice(None), size=64, **options):
    samples, stamps_s, updates = EEG[kept], stamps_s[kept] + 500, []
    with vf.Monitor(NAMES, SFREQ, **{"window_s": 60, "update_s": 20, **options}) as monitor:
        for trial in senders.trials(SECONDS).itertuples():
            monitor.feed_marker("target" if trial.target else "nontarget", trial.onset_s + 500)
        for first in range(0, len(samples), size):
            updates += monitor.feed_samples(samples[first : first + size], stamps_s[first : first + size])
    return updates


@STAMPINGS
@pytest.mark.parametrize("size", [8, 64, 128])
def test_stamps_given_on_arrival_leave_the_p300_as_it_is(stamped, size):
    window = watched(stamped(TIMES_S, size, mean_delay_s=0.02), size=size)[-1].window
    assert_true_p300(window)
    assert window["n_kept"] == window["n_targets"]


@STAMPINGS
@pytest.mark.parametrize("stall_s", [(0, 1.2), (30, 33)])
def test_packets_that_catch_up_after_a_stall_are_no_new_clock(stamped, stall_s):
    stamps_s, arrived_s = stamped(TIMES_S, 32), senders.arrivals(TIMES_S, 32)
    held_s = np.where(arrived_s > stall_s[0], np.maximum(stall_s[1] - arrived_s, 0), 0)
    assert_true_p300(watched(stamps_s + held_s, size=32)[-1].window)


@STAMPINGS
@pytest.mark.parametrize("speed", [0.99, 1.01])
def test_losses_and_drift_are_told_from_delays(stamped, speed):
    true_s = np.arange(120 * 250) / 250 / speed
    numbers = np.flatnonzero(np.arange(len(true_s)) % 2500 < 2450)
    taken = when_taken(stamped(true_s, 10)[numbers], 250)
    assert np.percentile(np.abs(taken.stamps_s - true_s[numbers]), 99) < 0.004
    grid = grid_from_stamps(taken.stamps_s, 250)
    assert np.median(np.abs(grid.clock().times_of(true_s[numbers]) - grid.samples / 250)) < 0.002
    assert grid.length == pytest.approx(numbers[-1], abs=25)
    assert not taken.poor.any()


def test_a_burst_that_has_only_partly_come_is_no_gap():
    taken = when_taken(stamped_one_by_one(TIMES_S, 64)[:-50], SFREQ)
    np.testing.assert_allclose(taken.stamps_s, TIMES_S[:-50], atol=0.004)


def test_stamps_that_only_jitter_or_have_gaps_are_left_alone():
    for stamps_s in (TIMES_S + np.random.default_rng(0).normal(0, 0.01, len(TIMES_S)), TIMES_S[TIMES_S % 5 < 4]):
        np.testing.assert_array_equal(when_taken(stamps_s, SFREQ).stamps_s, stamps_s)


@STAMPINGS
def test_delays_that_wander_are_too_poor_for_an_erp_but_not_for_blinks(stamped):
    stamps_s = stamped(TIMES_S, 16) + 0.25 * (1 + np.sin(TIMES_S // 0.125 / 20))
    last = watched(stamps_s)[-1]
    assert (last.status, last.level) == ("bad_signal", None)
    assert last.reason.startswith("the timing is too poor to score")
    assert "timing" not in watched(stamps_s, rules="passive")[-1].reason


@pytest.mark.parametrize("stamps_s", [TIMES_S, stamped_one_by_one(TIMES_S, 16)], ids=["exact", "on arrival"])
def test_each_loss_is_told_once_with_its_length(stamps_s):
    kept = ~(((TIMES_S >= 12) & (TIMES_S < 12.25)) | ((TIMES_S >= 22) & (TIMES_S < 51)))
    lost = {update.time_s: update.lost_s for update in watched(stamps_s, kept, update_s=5) if update.lost_s}
    assert lost == pytest.approx({15: 0.25, 55: 29}, abs=0.01)


def test_a_clock_that_was_set_is_no_loss():
    assert not any(update.lost_s for update in watched(TIMES_S + 1.7e9 * (TIMES_S >= 30)))

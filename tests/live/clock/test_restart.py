import numpy as np
import pytest

import vigilfuzzy as vf
from tests.live import senders

START = 1.7e9
LOG = senders.trials(44)


def recorded(path, runs):
    """Record a clock that is started at each of these times with one seed, and stopped after that many trials."""
    with vf.Monitor(["O1", "O2"], 128, record=path, unix_offset_s=START - 500, update_s=999) as monitor:
        for start_s, count in runs:
            for trial in LOG[:count].itertuples():
                monitor.feed_marker("target" if trial.target else "nontarget", 500 + start_s + trial.onset_s)
        times_s, samples = senders.eeg(100, 128, 2)
        monitor.feed_samples(samples, 500 + times_s)
    return path


def logged(start_s, count=None):
    return LOG[:count].assign(onset_s=LOG["onset_s"] + START + start_s)


@pytest.mark.parametrize("runs", [[(0, 40), (50, 40)], [(0, 25), (30, 40)], [(-8, 25), (30, 40)]])
def test_each_log_of_a_clock_that_was_started_again_is_joined_to_its_own_run(tmp_path, runs):
    path = recorded(tmp_path / "a.csv", runs)
    for start_s, count in runs:
        alignment = vf.align_trials(logged(start_s, count), path)
        np.testing.assert_allclose(alignment.trials["onset_s"], LOG["onset_s"][:count] + start_s, atol=0.002)
        assert alignment.n_matched >= 5


def test_the_log_of_a_run_that_was_not_recorded_is_pointed_out(tmp_path):
    with pytest.warns(vf.VigilfuzzyWarning, match="only if its times are 650 s off.*another run"):
        vf.align_trials(logged(-600), recorded(tmp_path / "a.csv", [(50, 40)]))

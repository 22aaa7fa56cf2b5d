import re

import numpy as np
import pytest

import vigilfuzzy as vf
from tests.live.monitor.test_monitor import feed
from vigilfuzzy.io.raw.streams import ALERT_STREAM, Stream, holds_markers
from vigilfuzzy.live.monitor.alerts import Alerts
from vigilfuzzy.live.monitor.dashboard import text_line
from vigilfuzzy.simulate import pink_noise
from vigilfuzzy.tracking import sequential

EVENT_S = 150


@pytest.fixture(scope="module")
def calibration():
    return vf.calibrate(vf.simulate_recording(300, vigilance=10, noise_uv=7, seed=5))


def recording(after=10):
    return vf.simulate_recording(260, vigilance=[10] * EVENT_S + [after] * 111, noise_uv=7)


def updates_of(raw, calibration, rules="personal", **options):
    return feed(vf.Monitor(raw.ch_names, 128, rules=rules, calibration=calibration, **options), raw, size=640)


def alerted_s(updates):
    return [update.time_s for update in updates if "low_vigilance" in update.alerts]


@pytest.mark.parametrize("rules", ["personal", "drowsiness"])
def test_a_full_lapse_raises_the_alert_about_as_soon_as_promised(calibration, rules):
    updates = updates_of(recording(0), calibration, rules)
    promised_s = float(re.search(r"should be detected in about (\d+) s", updates[0].note)[1])
    assert 0 < alerted_s(updates)[0] - EVENT_S <= promised_s + 15 <= 35
    assert text_line(updates[-1], vf.load_rules("personal")).startswith("4:15  now ")


@pytest.mark.parametrize("given", [{"alert_below": 5}, {"alert_after_s": 30}])
def test_the_window_rule_holds_when_it_is_asked_for(calibration, given):
    updates = updates_of(recording(0), calibration, **given)
    assert alerted_s(updates)[0] == next(update.time_s for update in updates if update.vigilance < 5) + 30
    assert "false alarms" not in updates[0].note


@pytest.mark.parametrize("event", ["flat", "no samples", "movement", "early markers", "late markers"])
@pytest.mark.parametrize("rules", ["personal", "drowsiness"])
def test_a_technical_fault_raises_no_low_vigilance(calibration, rules, event):
    raw, span = recording(), slice(128 * EVENT_S, 128 * (EVENT_S + 50))
    if event == "flat":
        raw[:, span] = 0
    elif event == "movement":
        raw[:, span] = raw.get_data()[:, span] + 40e-6 * pink_noise(np.random.default_rng(0), 14, 128 * 50, 128, 2)
    elif event.endswith("markers"):
        raw.annotations.onset[raw.annotations.onset > EVENT_S] += 0.2 if event == "late markers" else -0.15
    monitor = vf.Monitor(raw.ch_names, 128, rules=rules, calibration=calibration)
    updates = feed(monitor, raw, skip=(EVENT_S, EVENT_S + 40 * (event == "no samples")), size=640)
    assert not alerted_s(updates)
    assert updates[-1].track["vigilance"] > 6


def test_allowing_more_false_alarms_raises_the_threshold_and_shortens_the_delay():
    baseline = vf.calibrate(vf.simulate_recording(300, vigilance=10, noise_uv=20)).baseline
    few, many = (sequential.find_threshold(vf.load_rules("personal"), baseline, rate) for rate in (0.2, 5))
    assert few.below < many.below - 1
    assert many.delay_s < few.delay_s


def test_the_simulation_counts_alarms_as_the_monitor_raises_them():
    scores = np.random.default_rng(0).normal(6.5, 1.2, (200, 5)).repeat(2, axis=0)
    onsets = 0
    for run in scores.T:
        alerts = Alerts.sequential(sequential.Threshold(4, 5.5, "", 0))
        states = ["low_vigilance" in alerts.observe(5 * at, np.nan, "noisy", score) for at, score in enumerate(run)]
        onsets += np.count_nonzero(np.diff(states, prepend=0) > 0)
    assert sequential._count_alarms(scores, 4, 5.5) == onsets > 10


def test_a_rate_that_cannot_be_used_is_refused_or_pointed_out():
    names = recording().ch_names
    with pytest.raises(vf.InputError, match=r"give a rate from 0\.01 to 60"):
        vf.Monitor(names, 128, rules="personal", false_alarms_per_hour=0)
    with pytest.warns(vf.VigilfuzzyWarning, match="false_alarms_per_hour is ignored"):
        vf.Monitor(names, 128, false_alarms_per_hour=2)


def test_the_published_alerts_are_not_read_back_as_stimuli():
    streams = [
        Stream(name, "Markers", 0, [""], [""], [""], np.zeros(0), np.zeros((0, 1))) for name in ("task", ALERT_STREAM)
    ]
    assert list(map(holds_markers, streams)) == [True, False]

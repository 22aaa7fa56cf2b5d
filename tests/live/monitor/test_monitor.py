import gc
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import vigilfuzzy as vf
from vigilfuzzy.live.monitor.alerts import Latch
from vigilfuzzy.live.monitor.dashboard import Dashboard, json_line, text_line


def feed(monitor, raw, stamp=lambda times_s: times_s + 1000, start_s=0, end_s=np.inf, skip=(0, 0), size=64):
    """Feed a recording in chunks, each marker just after the chunk that it falls in."""
    data, notes, updates = raw.get_data().T * 1e6, raw.annotations, []
    for first in range(round(start_s * 128), int(min(end_s * 128, raw.n_times)), size):
        times_s = raw.times[first : first + size]
        if not skip[0] <= times_s[0] < skip[1]:
            updates += monitor.feed_samples(data[first : first + size], stamp(times_s))
        for at in np.flatnonzero((notes.onset >= times_s[0]) & (notes.onset < times_s[0] + size / 128)):
            monitor.feed_marker(notes.description[at], stamp(notes.onset[at]))
    return updates


def monitor_of(raw, **options):
    return vf.Monitor(raw.ch_names, 128, **{"window_s": 60, "update_s": 20, **options})


def windows_of(updates):
    return pd.DataFrame([update.window for update in updates if update.window])


@pytest.mark.parametrize("size", [13, 4000])
def test_a_stream_scores_as_the_file_does(alert, size):
    jitter = np.random.default_rng(0)
    monitor = monitor_of(alert)
    for onset_s, label in zip(alert.annotations.onset, alert.annotations.description, strict=True):
        monitor.feed_marker(label, onset_s + 1000)
    offline = vf.estimate_vigilance(alert, window_s=60, step_s=20).windows[:-1]
    updates = feed(
        monitor, alert.set_annotations(None), lambda s: s + 1000 + jitter.normal(0, 0.001, np.shape(s)), size=size
    )
    live = windows_of(updates)
    assert [update.status for update in updates[:3]] == ["warming_up", "warming_up", "ok"]
    assert live[["start_s", "level"]].to_numpy().tolist() == offline[["start_s", "level"]].to_numpy().tolist()
    np.testing.assert_allclose(live["p300_amplitude_uv"], offline["p300_amplitude_uv"], atol=0.6)


def test_dropped_samples_leave_the_latency_as_it_was(alert):
    whole, holed = (windows_of(feed(monitor_of(alert), alert, skip=skip)) for skip in ((0, 0), (70, 76)))
    assert holed["n_kept"].sum() < whole["n_kept"].sum()
    assert (holed["p300_latency_ms"] - whole["p300_latency_ms"])[1:4].abs().median() < 8


@pytest.mark.parametrize("jump_s", [-5, -900, 1.7e9])
def test_scores_go_on_after_the_clock_jumps(alert, jump_s):
    updates = feed(monitor_of(alert), alert, lambda times_s: times_s + 1000 + jump_s * (times_s >= 100))
    assert len(updates) <= 13
    assert [update.status for update in updates[-3:]] == ["ok"] * 3
    assert np.all(np.diff([update.time_s for update in updates]) > 0)
    assert updates[-1].window["p300_latency_ms"] == pytest.approx(366, abs=25)


def test_silence_is_an_alert_and_hides_the_last_score_until_the_signal_is_back(alert):
    clock = [0.0]
    monitor = monitor_of(alert, timer=lambda: clock[0])
    feed(monitor, alert, end_s=110)
    assert monitor.latest.level == "high"
    clock[0] = 3
    (lost,) = monitor.poll()
    assert (lost.alerts, lost.level, monitor.poll(), monitor.latest) == (("signal_lost",), None, [], lost)
    assert json.loads(json_line(lost))["vigilance"] is None
    assert text_line(lost, vf.load_rules()).endswith("ALERT: SIGNAL LOST")
    back = feed(monitor, alert, start_s=115)
    assert (back[0].status, back[0].alerts) == ("ok", ())


@pytest.mark.parametrize("value", [0.0042, np.nan])
def test_a_headset_that_comes_off_is_lost_at_once(alert, value):
    alert[:, 115 * 128 :] = value
    assert [update.status for update in feed(monitor_of(alert), alert)[4:7]] == ["ok", "signal_lost", "signal_lost"]


def test_the_low_alert_comes_once_and_goes_once():
    raw = vf.simulate_recording(600, vigilance=[9, 9, 0, 0, 0, 9, 9, 9], noise_uv=5)
    updates = feed(monitor_of(raw, update_s=10, rules="graded"), raw)
    alerted = np.array(["low_vigilance" in update.alerts for update in updates])
    on, off = np.flatnonzero(np.diff(alerted)) + 1
    assert all(update.vigilance < 5 for update in updates[on - 3 : on + 1])
    assert updates[on].trend_per_min < 0 < updates[off].trend_per_min


def test_a_latch_does_not_flap():
    latch, states = Latch(10, 10), []
    for time_s, score in enumerate([4, 6] * 20 + [4] * 11 + [6, 4] * 20 + [6] * 11):
        latch.observe(time_s, raises=score < 5, clears=score > 5)
        states.append(latch.on)
    assert np.flatnonzero(np.diff(states)).tolist() == [49, 100]


@pytest.mark.parametrize(
    ("options", "shift_s", "reason"),
    [({"target": 7}, 0, "no marker '7' in the window. Markers found"), ({}, 1e6, "the markers' clock differs")],
)
def test_missing_targets_are_explained_and_raise_an_alert(alert, options, shift_s, reason):
    last = feed(monitor_of(alert, **options), alert, lambda s: s + (shift_s if np.ndim(s) == 0 else 0))[-1]
    assert (last.status, last.alerts) == ("few_trials", ("no_score",))
    assert reason in last.reason


def test_numeric_markers_and_rules_without_markers(alert):
    alert.annotations.rename({"target": "2.0"})
    assert feed(monitor_of(alert, target=2), alert, end_s=65)[-1].status == "ok"
    assert feed(monitor_of(alert, rules="passive"), alert.set_annotations(None), end_s=65)[-1].vigilance > 5


def test_the_recording_is_whole_before_it_is_closed(alert, alert_result, tmp_path):
    with monitor_of(alert, record=tmp_path / "live.csv", update_s=999) as monitor:
        feed(monitor, alert)
        recorded = vf.estimate_vigilance(tmp_path / "live.csv").windows
    numbers = recorded.select_dtypes("number").columns
    np.testing.assert_allclose(recorded[numbers], alert_result.windows[numbers], atol=0.02)
    with pytest.raises(vf.FileError, match="never overwritten"):
        monitor_of(alert, record=tmp_path / "live.csv")


def test_memory_does_not_grow(alert):
    monitor, sizes = monitor_of(alert.pick(["AF3", "O1", "O2"]), update_s=60), []
    tracemalloc.start()
    for lap in range(8):
        feed(monitor, alert, lambda times_s, lap=lap: times_s + 240 * lap, size=512)
        gc.collect()
        sizes.append(
            tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*/live/*")]).statistics("filename")
        )
    tracemalloc.stop()
    early, late = (sum(each.size for each in sizes[lap]) for lap in (1, -1))
    assert 0 < late < 1.05 * early


@pytest.mark.parametrize(
    "options", [{"erp_channels": "Pz"}, {"events": [1]}, {"blocks": "rest"}, {"update_s": 0}, {"windows_s": 60}]
)
def test_bad_options_are_refused_at_once(alert, options):
    with pytest.raises(vf.InputError):
        monitor_of(alert, **options)


@pytest.mark.parametrize(
    "shift_s",
    [lambda at_s: -2.0 * (at_s >= 100), lambda at_s: 1e4 * (at_s == 100.25)],
    ids=["the EEG's clock alone steps back", "one stray stamp"],
)
def test_markers_stay_on_their_samples(alert, shift_s):
    steady = windows_of(feed(monitor_of(alert), alert))
    upset = windows_of(feed(monitor_of(alert), alert, lambda at_s: at_s + (shift_s(at_s) if np.ndim(at_s) else 0)))
    np.testing.assert_allclose(upset["p300_amplitude_uv"], steady["p300_amplitude_uv"], atol=1)


@pytest.mark.filterwarnings("ignore:.*of the time could be scored")
def test_a_recording_across_a_clock_that_was_set_can_be_read(alert, tmp_path):
    with monitor_of(alert, record=tmp_path / "live.csv", update_s=999) as monitor:
        feed(monitor, alert, lambda times_s: times_s + 1.7e9 * (times_s >= 120))
    with pytest.warns(vf.VigilfuzzyWarning, match="1 row "):
        assert vf.estimate_vigilance(tmp_path / "live.csv").windows["level"].dropna().tolist() == ["high", "high"]


@pytest.mark.parametrize("rules", ["samima2018", "passive"])
def test_the_panel_shows_the_inputs_of_the_rules_in_use(alert, rules, capsys):
    base, update = vf.load_rules(rules), feed(monitor_of(alert, rules=rules), alert, end_s=125)[-1]
    Console().print(Dashboard(base).panel(update))
    text = capsys.readouterr().out
    assert [name for name in base.inputs if name not in text and not np.isnan(update.window[name])] == []
    assert ("p300" in text, "█" in text) == (rules == "samima2018", True)

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from benchmarks import nap_clusters
from tests.helpers import TABLE_WAYS, ecg, make_raw
from vigilfuzzy.alarms.recovery import running_features, window_measures


def nap(depth, beats=3600, seed=0):
    """Intervals that lengthen and vary more, by `depth`, from the 500th beat on."""
    asleep = depth * np.clip((np.arange(beats) - 500) / 200, 0, 1)
    return 0.8 + 0.2 * asleep + (0.01 + 0.04 * asleep) * np.random.default_rng(seed).normal(size=beats)


def test_the_features_have_their_exact_values():
    lasts, centroids, fluctuations = window_measures(np.tile([0.8, 0.9], 160), 3)
    assert lasts.tolist() == [299, 309, 319]
    np.testing.assert_allclose(centroids[0], [(150 * 0.8 + 149 * 0.9) / 299, (149 * 0.8 + 150 * 0.9) / 299])
    np.testing.assert_allclose(fluctuations, 0.2)
    features = running_features(np.array([[1.0, 1], [0.7, 0.6], [1, 1]]), np.array([0.2, 0.5, 0.1]))
    np.testing.assert_allclose(features, [[0, 0], [0, 0.3], [0.5, 0]])


def test_the_alarm_comes_twenty_minutes_after_good_recovery_or_at_forty_five():
    good, poor, short = vf.nap_alarm(nap(1)), vf.nap_alarm(nap(0)), vf.nap_alarm(nap(0)[:100])
    assert 500 < good.first_good_s < 900
    assert good.alarm_s == good.first_good_s + 1200
    assert (poor.first_good_s, poor.alarm_s) == (None, 2700)
    assert (short.alarm_s, short.due_s) == (None, 2700)
    assert "could not be graded" in short.summary()


def test_segments_give_the_same_time_as_the_whole_and_no_sooner():
    whole, alarm, elapsed_s = vf.nap_alarm(nap(1)), vf.NapAlarm(), 0
    for segment in np.array_split(nap(1), 41):
        state, elapsed_s = alarm.feed(segment), elapsed_s + segment.sum()
        assert state.alarm_s == (whole.alarm_s if elapsed_s >= whole.alarm_s else None)
    pd.testing.assert_frame_equal(state.windows, whole.windows)


def test_an_ecg_gives_the_same_whole_or_in_segments_and_near_its_intervals():
    intervals_s = nap(1, beats=1000)
    signal = ecg(np.cumsum(intervals_s), round(intervals_s.sum()) + 2)
    whole, alarm = vf.nap_alarm(make_raw([signal], ["lead"], 250)), vf.NapAlarm()
    *_, state = (alarm.feed_ecg(segment, 250) for segment in np.array_split(signal, 23))
    assert state.first_good_s == whole.first_good_s == pytest.approx(vf.nap_alarm(intervals_s).first_good_s, abs=30)


def test_missed_beats_are_not_recovery_and_a_dead_sensor_still_sounds():
    intervals_s = nap(0)
    intervals_s[600::15] *= 2
    assert vf.nap_alarm(intervals_s).first_good_s is None
    assert vf.NapAlarm().wait_until(2700).alarm_s == 2700


def test_clusters_are_fitted_saved_and_used(tmp_path):
    clusters = vf.fit_nap_clusters([nap(depth, 1400, seed) for depth in (0.5, 0, 0.25) for seed in range(3)])
    assert [clusters.poor[0], clusters.moderate[0], clusters.good[0]] == pytest.approx(
        np.array([0, 0.05, 0.1]) * 2**0.5, abs=0.01
    )
    clusters.save(tmp_path / "c.json")
    assert vf.NapClusters.load(tmp_path / "c.json") == clusters
    assert vf.nap_alarm(nap(0.5), clusters=tmp_path / "c.json").first_good_s
    assert vf.nap_alarm(nap(0.5)).first_good_s is None


@pytest.mark.parametrize("save", TABLE_WAYS.values(), ids=TABLE_WAYS)
def test_a_table_of_intervals_reads_the_same_however_it_was_saved(tmp_path, save):
    intervals_s = nap(1, 900).round(3)
    (tmp_path / "rr.csv").write_bytes(save("rr_ms,stage\n" + "".join(f"{1000 * rr:.1f},W\n" for rr in intervals_s)))
    assert vf.nap_alarm(tmp_path / "rr.csv").first_good_s == pytest.approx(vf.nap_alarm(intervals_s).first_good_s)


def test_a_bare_list_of_intervals(tmp_path):
    np.savetxt(tmp_path / "rr.txt", 1000 * nap(0), "%d")
    assert vf.nap_alarm(tmp_path / "rr.txt").alarm_s == 2700


def test_bad_input_is_refused():
    for call in (
        lambda: vf.nap_alarm(1000 * nap(0)),
        lambda: vf.nap_alarm([0.8, -1]),
        lambda: vf.fit_nap_clusters([nap(0)] * 3),
    ):
        with pytest.raises(vf.InputError):
            call()


@pytest.mark.usefixtures("data")
def test_the_provisional_centres_are_those_that_the_script_fits():
    fitted, bundled = nap_clusters.fit(nap_clusters.nights()), vf.NapClusters.load()
    np.testing.assert_allclose(
        [fitted.poor, fitted.moderate, fitted.good], [bundled.poor, bundled.moderate, bundled.good]
    )


def test_times_in_milliseconds_and_a_zero_interval(tmp_path):
    table = pd.DataFrame({"time": 1000 * nap(1).cumsum(), "rr": 1000 * nap(1)})
    table.loc[3000, "rr"] = 0
    table.to_csv(tmp_path / "rr.csv", index=False)
    assert vf.nap_alarm(tmp_path / "rr.csv").alarm_s == pytest.approx(vf.nap_alarm(nap(1)).alarm_s)

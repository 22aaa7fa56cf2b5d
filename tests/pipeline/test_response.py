"""A response must be the targets' own, and its absence is a lapse only in someone who has shown one."""

import mne
import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import PAIRED, bumps, change, make_raw, noise

MUSE = ["TP9", "AF7", "AF8", "TP10"]


def oddball(seconds=120, both=(), targets=(), names=PAIRED, every=4, noise_uv=6, until_s=np.inf, seed=0):
    """A stimulus a second. Each wave is its µV, its latency and its spread; the targets' own stop at `until_s`."""
    onsets_s = np.arange(2.0, seconds - 1)
    is_target = np.random.default_rng(seed).permutation(len(onsets_s)) % every == 0
    eeg = noise(seconds, uv=noise_uv, channels=len(names), seed=seed)
    for waves, at_s in ((both, onsets_s), (targets, onsets_s[is_target & (onsets_s < until_s)])):
        for uv, latency_s, spread_s in waves:
            eeg += bumps(eeg.shape[1], at_s + latency_s, uv, spread_s)
    notes = mne.Annotations(onsets_s, 0, np.where(is_target, "target", "nontarget"))
    return make_raw(eeg, names).set_annotations(notes)


P300, SENSORY = [(9, 0.42, 0.06)], [(-5, 0.12, 0.02), (12, 0.25, 0.025)]


def with_alpha(raw):
    """White noise alone is no EEG, so sleep could not be checked on it."""
    return change(raw, ["O1"], lambda uv: uv + 5 * np.sin(2 * np.pi * 10.5 * raw.times))


def statuses(raw, **options):
    return vf.estimate_vigilance(raw, **options).windows["status"].tolist()


def test_someone_who_never_shows_a_response_gets_no_score_and_a_list_to_check():
    result = vf.estimate_vigilance(oddball(240))
    assert (result.windows["status"].tolist(), result.level) == (["no_response"] * 2, None)
    assert "check the marker, its delay and the channels" in result.summary().splitlines()[0]


def test_a_size_that_the_user_sets_makes_the_same_windows_lapses():
    assert statuses(oddball(240), settings=vf.Settings(ordinary_p300_uv=7)) == ["no_erp"] * 2


def test_a_small_response_that_stops_is_a_lapse_only_where_the_noise_could_not_hide_it():
    raw = oddball(360, targets=[(3, 0.42, 0.06)], until_s=120, noise_uv=4)
    raw[:, 240 * 128 :] = raw.get_data(start=240 * 128) + 1e-6 * noise(120, uv=22, seed=9)
    assert statuses(raw) == ["ok", "no_erp", "noisy"]


def test_a_simulated_decline_ends_in_none():
    assert vf.estimate_vigilance(vf.simulate_recording(vigilance=(9.5, 0))).windows["level"].iloc[-1] == "none"


def test_a_response_that_the_non_targets_have_too_does_not_pass():
    assert statuses(oddball(both=SENSORY)) == ["no_response"]


def test_without_non_targets_it_passes_and_the_test_is_called_the_weaker_one():
    result = vf.estimate_vigilance(oddball(both=SENSORY), nontarget=[])
    assert result.windows["status"].tolist() == ["ok"]
    assert "so any ERP passes the test" in result.summary()
    assert "weaker" not in vf.estimate_vigilance(oddball(targets=P300)).summary()


def test_a_window_whose_non_targets_have_run_out_says_so():
    raw = oddball(240, targets=P300)
    raw.annotations.delete(np.flatnonzero((raw.annotations.description == "nontarget") & (raw.annotations.onset > 120)))
    assert ["weaker" in reason for reason in vf.estimate_vigilance(raw).windows["reason"]] == [False, True]


def test_the_p300_is_the_targets_own_wave_and_not_a_higher_sensory_peak():
    row = vf.estimate_vigilance(oddball(both=SENSORY, targets=[(6, 0.45, 0.06)])).windows.iloc[0]
    assert row["p300_latency_ms"] == pytest.approx(450, abs=25)
    assert row["p300_amplitude_uv"] == pytest.approx(6, abs=1.5)


def test_the_frequent_marker_as_the_target_warns_and_does_not_pass():
    with pytest.warns(vf.VigilfuzzyWarning, match="more frequent"):
        assert "ok" not in statuses(oddball(both=SENSORY, targets=[(-5, 0.32, 0.03), *P300]), target="nontarget")


def test_an_n100_within_the_noise_is_missing_and_does_not_lift_a_small_p300():
    windows = vf.estimate_vigilance(oddball(960, targets=[(1.8, 0.42, 0.06)], noise_uv=5)).windows
    carried = windows["n100_amplitude_uv"].notna()
    assert (windows["status"] == "ok").all()
    assert carried.sum() <= 2
    assert set(windows.loc[~carried, "level"]) == {"low"}
    assert set(windows.loc[~carried, "reason"]) == {""}


def test_a_negative_erp_is_inverted_behind_the_ears_and_nowhere_else():
    downward = {"both": [(3, 0.14, 0.02)], "targets": [(-6, 0.35, 0.04)], "noise_uv": 4}
    result = vf.estimate_vigilance(oddball(names=MUSE, **downward))
    row = result.windows.iloc[0]
    assert (row["p300_amplitude_uv"], row["p300_latency_ms"]) == (pytest.approx(6, abs=1), pytest.approx(350, abs=15))
    assert result.erps["target_uv"].max() == pytest.approx(row["p300_amplitude_uv"], abs=0.1)
    assert "polarity was inverted" in result.summary()
    assert not vf.estimate_vigilance(oddball(names=MUSE, targets=P300)).origin.inverted
    assert statuses(oddball(**downward)) == ["noisy"]


def test_thin_windows_are_pooled_and_the_summary_prints_the_pool():
    result = vf.estimate_vigilance(with_alpha(oddball(480, targets=P300, every=40)))
    assert (set(result.windows["status"]), result.level) == ({"few_trials"}, None)
    assert list(result.pooled.index) == list(result.windows.columns)
    assert result.pooled[["start_s", "end_s", "n_kept", "status", "level"]].tolist() == [0, 480, 12, "ok", "high"]
    assert "All 12 accepted target epochs pooled: vigilance" in result.summary()


@pytest.mark.parametrize("step_s", [None, 25])
def test_the_pool_is_the_whole_recording_as_one_window(alert, step_s):
    result, whole = vf.estimate_vigilance(alert, step_s=step_s), vf.estimate_vigilance(alert, window_s=999)
    numbers = whole.windows.select_dtypes("number").columns
    np.testing.assert_allclose(result.pooled[numbers].astype(float), whole.pooled[numbers].astype(float), atol=0.1)
    assert "pooled" not in result.summary()


def test_the_headline_gives_the_interval_and_says_when_it_leaves_the_level_open():
    sure = vf.estimate_vigilance(with_alpha(oddball(targets=P300))).summary().splitlines()[0]
    unsure = vf.estimate_vigilance(with_alpha(oddball(targets=[(3, 0.42, 0.06)], noise_uv=9))).summary().splitlines()[0]
    assert "95% CI" in sure
    assert "spans" not in sure
    assert unsure.endswith("95% CI 2.2 to 10.0, which spans the levels low to high")


def test_a_stream_calls_a_lapse_only_after_it_has_shown_a_response():
    def live(raw):
        monitor = vf.Monitor(raw.ch_names, 128, update_s=120)
        for onset_s, label in zip(raw.annotations.onset, raw.annotations.description, strict=True):
            monitor.feed_marker(label, onset_s)
        return [update.status for update in monitor.feed_samples(raw.get_data().T * 1e6, raw.times)]

    assert live(oddball(365, both=SENSORY, targets=P300, until_s=120)) == ["ok", "no_erp", "no_erp"]
    assert live(oddball(245, both=SENSORY)) == ["no_response"] * 2


@pytest.mark.filterwarnings("ignore::vigilfuzzy.VigilfuzzyWarning")
@pytest.mark.parametrize("rules", ["samima2018", "personal", "drowsiness", "passive"])
def test_only_the_windows_without_a_score_have_a_reason(rules):
    raw = vf.simulate_recording(300, vigilance=10, noise_uv=6)
    raw[:, 128 * 180 : 128 * 240] = 0
    baseline = {"baseline_s": (0, 120)} if rules in ("personal", "drowsiness") else None
    windows = vf.estimate_vigilance(raw, rules=rules, window_s=60, settings=baseline).windows
    assert windows["vigilance"].isna().tolist() == windows["reason"].ne("").tolist() == [False] * 3 + [True, False]

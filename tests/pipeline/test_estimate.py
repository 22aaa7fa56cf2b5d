import mne
import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import ALERT, PAIRED, bumps, edited_rules, make_raw, noise

PEAKS = list(ALERT)[:4]
TARGETS_S = np.arange(2.0, 118, 2.5)


def with_erp(names=PAIRED, n100_uv=-4, p300_uv=12):
    wave = bumps(15360, TARGETS_S + 0.12, n100_uv, 0.02) + bumps(15360, TARGETS_S + 0.36, p300_uv, 0.05)
    eeg = noise(120, uv=2, channels=len(names)) + wave + 4000
    eeg[0] += bumps(15360, TARGETS_S[::5] + 1.6, 150, 0.07)
    return make_raw(eeg, names, targets_s=TARGETS_S)


def test_known_peaks_and_blinks_are_recovered():
    result = vf.estimate_vigilance(with_erp())
    row = result.windows.iloc[0]
    assert row[PEAKS].tolist() == [
        pytest.approx(*each) for each in ((-4, None, 0.6), (120, None, 4), (12, None, 0.8), (360, None, 6))
    ]
    assert row[["n_targets", "n_kept", "blink_count", "blink_rate_per_min", "blink_interval_s"]].tolist() == [
        47,
        47,
        10,
        5,
        12,
    ]
    assert (result.level, result.channels.erp, result.channels.blink) == ("high", tuple(PAIRED), ("AF3",))


def test_the_window_table_has_the_promised_columns(alert_result):
    promised = ["start_s", "end_s", "n_targets", "n_kept", *PEAKS, "p300_sme_uv", "erp_p", "blink_count"]
    promised += ["blink_rate_per_min", "blink_interval_s", "n100", "p300", "erp", "vigilance", "vigilance_low"]
    assert list(alert_result.windows) == [*promised, "vigilance_high", "level", "status", "reason", "bad_channels"]


def test_the_input_is_untouched_and_the_output_repeats(alert, alert_result):
    before = alert.copy()
    pd.testing.assert_frame_equal(vf.estimate_vigilance(alert).windows, alert_result.windows, check_exact=True)
    np.testing.assert_array_equal(alert.get_data(), before.get_data())
    assert (alert.annotations, alert.ch_names) == (before.annotations, before.ch_names)


@pytest.mark.parametrize(
    ("options", "edges"),
    [
        ({"window_s": 100}, [[0, 100], [100, 200], [200, 240]]),
        ({"step_s": 50}, [[0, 120], [50, 170], [100, 220], [150, 240]]),
        ({"window_s": 119.75}, [[0, 119.75], [119.75, 239.5]]),
        ({"window_s": 999}, [[0, 240]]),
    ],
)
def test_windows_reach_the_end(alert, options, edges):
    result = vf.estimate_vigilance(alert, **options)
    assert result.windows[["start_s", "end_s"]].to_numpy().tolist() == edges
    assert len(result.blinks) == len(alert.blinks)


@pytest.mark.parametrize("start", [None, 1_600_000_000])
def test_a_cropped_recording_keeps_its_timing(alert, alert_result, start):
    late = vf.estimate_vigilance(alert.set_meas_date(start).crop(120)).windows
    np.testing.assert_allclose(late[PEAKS].iloc[0], alert_result.windows[PEAKS].iloc[1], atol=0.5)


def test_joined_runs_keep_their_timing_whatever_their_offsets():
    single = vf.estimate_vigilance(with_erp()).windows[PEAKS].iloc[0]
    joined = mne.concatenate_raws([with_erp(), with_erp().apply_function(lambda volts: volts - 400e-6)])
    np.testing.assert_allclose(vf.estimate_vigilance(joined).windows[PEAKS], [single, single], atol=0.1)


def test_bad_annotations_reject_trials_and_hide_blinks_unless_they_mark_blinks():
    raw = with_erp()
    raw.annotations.append(0, 30, "BAD_movement")
    row = vf.estimate_vigilance(raw).windows.iloc[0]
    assert row[["n_targets", "n_kept", "blink_count"]].tolist() == [47, 35, 7]
    assert row["blink_interval_s"] == pytest.approx(90 / 7)
    raw.annotations.rename({"BAD_movement": "BAD_blink"})
    assert vf.estimate_vigilance(raw).windows[["n_kept", "blink_count"]].iloc[0].tolist() == [35, 10]


def test_events_and_the_marker_delay_move_the_targets():
    raw = with_erp()
    usual = vf.estimate_vigilance(raw).windows
    pd.testing.assert_frame_equal(
        vf.estimate_vigilance(raw, events=TARGETS_S - 0.25, marker_delay_ms=250).windows, usual
    )


def test_the_n100_alone_can_carry_a_window():
    wave = bumps(15360, TARGETS_S + 0.12, -6, 0.02)
    settings = vf.Settings(p300_window_ms=(140, 160))
    row = vf.estimate_vigilance(make_raw(noise(120, uv=2, channels=8) + wave, targets_s=TARGETS_S), settings=settings)
    assert row.windows[["p300_amplitude_uv", "p300_latency_ms", "p300_sme_uv"]].isna().all(axis=None)
    assert row.level == "high"


@pytest.mark.parametrize(
    ("names", "erp", "blink"),
    [
        (["Fp1.", "EEG F3-Ref", "f4", "T5", "Cz"], ("F3", "F4", "P7"), "Fp1"),
        (["Fpz", "Cz", "Pz", "O1"], ("Cz", "Pz"), "Fpz"),
        (["AF3", "T7", "Pz", "T8", "AF4"], ("Pz",), "AF3"),
        (["AF7", "AF8", "TP9", "TP10"], ("TP9", "TP10"), "AF7"),
    ],
)
def test_default_channels(names, erp, blink):
    channels = vf.estimate_vigilance(with_erp(names)).channels
    assert (channels.erp, channels.blink) == (erp, (blink,))


def test_channels_names_the_sites_of_a_file_that_does_not(cli, tmp_path):
    with_erp(["E1", "E2", "E3"]).save(tmp_path / "r_raw.fif")
    assert "--channels 'E1=Fp1'" in cli("estimate", "r_raw.fif").stderr
    for names in ("Fp1,Cz,Pz", "E1=Fp1,E2=Cz,E3=Pz"):
        assert "on Cz, Pz. Blinks on Fp1." in cli("estimate", "r_raw.fif", "--channels", names).stdout
        assert "Fp1, Cz, Pz" in cli("inspect", "r_raw.fif", "--channels", names).stdout
    assert vf.calibrate(tmp_path / "r_raw.fif", channels={"E1": "Fp1"}).channels == ("Fp1", "E2", "E3")


def test_settings_can_be_a_dict_and_a_count_a_whole_float():
    result = vf.estimate_vigilance(with_erp(), settings={"n_permutations": 1e4})
    assert (result.settings, result.windows["erp_p"][0]) == (vf.Settings(n_permutations=10_000), 1 / 10_001)


def test_any_column_can_be_a_rule_input_and_the_output_can_have_any_name(alert, tmp_path):
    text = vf.load_rules().text.replace("blink_interval_s", "p300_sme_uv").replace("vigilance", "alertness")
    (tmp_path / "r.toml").write_text(text)
    windows = vf.estimate_vigilance(alert, rules=tmp_path / "r.toml").windows
    assert windows["alertness"].tolist() == windows["vigilance"].tolist() == pytest.approx([2.25, 2.25], abs=0.1)


def test_rules_that_give_nothing_say_so(tmp_path):
    rules = edited_rules(tmp_path, ('when_missing = "none"\n', ""))
    raw = make_raw(noise(120, channels=8), targets_s=TARGETS_S)
    row = vf.estimate_vigilance(raw, rules=rules, settings=vf.Settings(ordinary_p300_uv=7)).windows.iloc[0]
    assert (row["status"], row["level"]) == ("no_rule", None)


def test_the_published_recipe_removes_blinks_by_seeded_ica():
    raw = vf.simulate_recording(120, vigilance=9, noise_uv=4)
    blinks = bumps(raw.n_times, raw.trials.query("target")["onset_s"][::3] + 0.4, 150e-6, 0.07)
    share = {"AF3": 1, "AF4": 1, "F7": 0.45, "F8": 0.45, "F3": 0.4, "F4": 0.4, "FC5": 0.2, "FC6": 0.2}
    raw[:] = raw.get_data() + np.outer([share.get(name, 0.02) for name in raw.ch_names], blinks)
    published = vf.Settings.published()
    first, again = (vf.estimate_vigilance(raw, settings=published).windows for _ in range(2))
    without = vf.estimate_vigilance(raw, settings=vf.Settings(**{**vars(published), "ica": False})).windows
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert 5 < first["p300_amplitude_uv"][0] < 15 < 24 < without["p300_amplitude_uv"][0]
    assert first["blink_count"][0] == without["blink_count"][0] > 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "oddball"}, r"No marker matches the target 'oddball'. Markers found: 'nontarget' × \d+"),
        ({"erp_channels": ["Pz"]}, "no channel 'Pz'"),
        ({"blink_channel": "AF9"}, "no channel 'AF9'"),
        ({"window_s": 0}, "window_s is 0"),
        ({"step_s": float("nan")}, "step_s is nan"),
        ({"events": [5000, 6000]}, "outside the recording"),
        ({"events": []}, "no target"),
        ({"events": [1, np.nan]}, "missing or infinite"),
        ({"events": np.full((4, 3), 1.5)}, "samples are not whole numbers"),
        ({"events": np.array([[200, 0, 1], [400, 0, 2]])}, "Specify which marker is the target"),
        ({"indicators": "spindle"}, "did you mean 'spindles'"),
        ({"settings": ["ica"]}, "give a Settings"),
        ({"settings": {"reject": 100}}, "did you mean 'reject_uv'"),
        (
            {"settings": {"alpha": 1e-4}},
            "999 permutations cannot give a p value below 0.001; raise alpha, or n_permutations to 10000",
        ),
        ({"settings": {"n_permutations": 1e9}}, "at most 100,000"),
        ({"settings": {"n_bootstrap": 1e9}}, "at most 100,000"),
        ({"settings": vf.Settings(lowpass_hz=70)}, "sampling rate is 128 Hz, too low .* Set lowpass_hz to under 64"),
    ],
)
def test_bad_arguments_are_refused(alert, options, message):
    with pytest.raises(vf.InputError, match=message):
        vf.estimate_vigilance(alert, **options)


@pytest.mark.parametrize(
    "change",
    [
        {"alpha": 2},
        {"lowpass_hz": 0.1},
        {"epoch_ms": (0, 800)},
        {"epoch_ms": (-200, 500)},
        {"min_trials": 2.5},
        {"ica": "no"},
    ],
)
def test_bad_settings_are_refused_by_name(change):
    with pytest.raises(vf.InputError, match=next(iter(change))):
        vf.Settings(**change)


def mne_peaks(raw, events, channels):
    """The same measurement, made with MNE alone."""
    eeg = raw.copy().pick(channels).load_data()
    for band, order in (((0.3, None), 2), ((None, 30), 4)):
        eeg.filter(*band, method="iir", iir_params={"order": order, "ftype": "butter", "output": "sos"})
    epochs = mne.Epochs(eeg, events, tmin=-0.2, tmax=0.8, reject={"eeg": 150e-6}, preload=True)
    evoked = mne.channels.combine_channels(epochs.average(), {"mean": range(len(channels))})
    spans = {"n100": (0.07, 0.2, "neg"), "p300": (0.2, 0.7, "pos")}
    found = {
        name: evoked.get_peak(tmin=first_s, tmax=last_s, mode=mode, return_amplitude=True)
        for name, (first_s, last_s, mode) in spans.items()
    }
    return {name: (amplitude_v * 1e6, latency_s * 1000) for name, (_, latency_s, amplitude_v) in found.items()}


def assert_peaks(raw, target, events, channels, listed):
    expected = mne_peaks(raw, events, channels)
    for settings in (vf.Settings(safeguards=False), vf.Settings()):
        row = vf.estimate_vigilance(raw, target, erp_channels=channels, window_s=999, settings=settings).windows.iloc[0]
        # With the safeguards on, an N100 that is not significant is missing.
        for name in ["p300"] if settings.safeguards and np.isnan(row["n100_amplitude_uv"]) else expected:
            assert row[f"{name}_amplitude_uv"] == pytest.approx(expected[name][0], abs=1)
            assert row[f"{name}_latency_ms"] == pytest.approx(expected[name][1], abs=2000 / 128)
    assert row[PEAKS[2:]].tolist() == [pytest.approx(listed[0], rel=0.15), pytest.approx(listed[1], abs=15)]


@pytest.mark.parametrize(("channels", "listed"), [(["Pz"], (30, 430)), (PAIRED[2:], (17, 422))])
def test_eeglab_agrees_with_mne(data, channels, listed):
    raw = mne.io.read_raw(data / "erp/eeglab/eeglab_data.set")
    assert_peaks(raw, "square", mne.events_from_annotations(raw, {"square": 1})[0], channels, listed)


def test_joined_emotiv_runs_agree_with_mne(data):
    raw = mne.concatenate_raws([mne.io.read_raw(data / f"erp/epocx/run{n}_raw.fif") for n in (1, 2, 3, 4)])
    assert_peaks(raw, 1, mne.pick_events(mne.find_events(raw, shortest_event=1), 1), ["F3", "F4"], (8, 320))


def test_the_muses_auditory_p300_is_found_in_its_three_runs_together(data):
    runs = [vf.read_recording(data / f"erp/muse/auditory{number}.csv").set_meas_date(None) for number in (1, 2, 3)]
    pooled = vf.estimate_vigilance(mne.concatenate_raws(runs), 2).pooled
    assert (pooled["status"], pooled["p300_latency_ms"]) == ("ok", pytest.approx(385, abs=20))


def test_the_muses_visual_response_is_not_its_sensory_peak(data):
    result = vf.estimate_vigilance(data / "erp/muse/visual1.csv", 2)
    assert (result.origin.inverted, result.windows["p300_latency_ms"][0]) == (True, pytest.approx(340, abs=25))

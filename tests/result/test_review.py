import json
import shlex
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vigilfuzzy as vf
from tests.helpers import change
from vigilfuzzy.files.writing import save_figure as save


def labels_of(figure):
    return [
        f"{axes.get_xlabel()} | {axes.get_ylabel()} | {axes.get_legend_handles_labels()[1]}" for axes in figure.axes
    ]


def test_every_stimulus_is_listed_with_the_reason_for_its_rejection(alert):
    truth, blinks_s = alert.trials, alert.blinks["peak_s"].to_numpy()
    alert.annotations.append(50.3, 0.1, "BAD_cable")
    change(alert, ["P7"], lambda uv: uv + 400 * np.exp(-(((alert.times - 70.3) / 0.05) ** 2)))
    blocks = pd.DataFrame({"start_s": [0], "end_s": [200], "block": ["task"]})
    result = vf.estimate_vigilance(alert, blocks=blocks)
    trials = result.trials
    assert trials["onset_s"].tolist() == truth["onset_s"].tolist()
    assert (trials["kind"] == "target").tolist() == truth["target"].tolist()
    reasons = trials.set_index("onset_s")["reason"]
    assert reasons[[50, 70, 220]].tolist() == ["gap or bad segment", "amplitude", "outside the windows"]
    assert all(np.abs(blinks_s - onset_s - 0.3).min() < 1 for onset_s in reasons.index[reasons == "blink"])
    assert (trials["kept"] == (trials["reason"] == "")).all()
    assert (
        trials.query("kind == 'target'").groupby("window")["kept"].sum().tolist() == result.windows["n_kept"].tolist()
    )


@pytest.mark.parametrize("nontarget", [None, []])
def test_the_single_trials_average_to_the_windows_erp(alert, nontarget):
    result = vf.estimate_vigilance(alert, rules="personal", nontarget=nontarget)
    targets = result.trials.query("kind == 'target'").groupby("window")["response_pct"]
    np.testing.assert_allclose(targets.mean(), result.windows["response_pct"])
    assert targets.count().tolist() == result.windows["n_kept"].tolist()
    assert len(result.to_epochs()) == result.trials["kept"].sum()


@pytest.mark.parametrize(
    "options", [{}, {"marker_delay_ms": 40}, {"settings": vf.Settings.published()}, {"erp_channels": ["P7", "O2"]}]
)
def test_mnes_average_of_the_epochs_is_the_scored_waveform(alert, options):
    change(alert.crop(10), ["O2"], lambda uv: np.where(alert.times > 115, 0, uv))
    result = vf.estimate_vigilance(alert, **options)
    epochs = result.to_epochs(alert)
    assert [", ".join(own) for own in epochs.drop_log] == result.trials["reason"].tolist()
    np.testing.assert_allclose(epochs.events[:, 0], alert.first_samp + 128 * epochs.metadata["onset_s"], atol=0.51)
    for window, stored in result.erps.groupby("window"):
        for kind in ("target", "nontarget"):
            own = epochs[kind][f"window == {window}"]
            used = [name for name in result.channels.erp if name not in own.metadata["bad_channels"].iloc[0]]
            np.testing.assert_allclose(1e6 * own.average(used).data.mean(axis=0), stored[f"{kind}_uv"], atol=1e-6)


def test_the_epochs_of_a_real_muse_keep_the_scored_polarity(data):
    for path in sorted((data / "erp/muse").glob("*.csv")):
        result = vf.estimate_vigilance(path, 2)
        average_uv = (
            1e6 * result.to_epochs(path)["target"]["window == 0"].average(list(result.origin.erp_channels[0])).data
        )
        np.testing.assert_allclose(average_uv.mean(axis=0), result.erps.query("window == 0")["target_uv"], atol=1e-6)


@pytest.mark.parametrize("rules", ["samima2018", "personal"])
def test_an_overlapping_window_gives_all_of_its_own_epochs(alert, rules):
    # This channel rejects epochs in the first window. In the next it is bad, and those epochs count again.
    change(
        alert,
        ["O2"],
        lambda uv: np.where(alert.times > 95, 0, uv + 400 * (np.abs(alert.times - 75) < 5) * np.sin(20 * alert.times)),
    )
    result = vf.estimate_vigilance(alert, rules=rules, step_s=60)
    each = [result.to_epochs(window=place)["target"] for place in result.windows.index]
    assert list(map(len, each)) == result.windows["n_kept"].tolist()
    assert result.to_epochs()["target"].selection.tolist() == sorted({row for own in each for row in own.selection})
    if rules == "samima2018":
        assert 1 in result.trials.query("onset_s < 120")["window"].tolist()
        average_uv = 1e6 * each[1].average(result.origin.erp_channels[1]).data.mean(axis=0)
        np.testing.assert_allclose(average_uv, result.erps.query("window == 1")["target_uv"], atol=1e-6)


@pytest.mark.parametrize("delay_ms", [-200, 200])
def test_the_epochs_are_cut_at_the_corrected_marker_delay(alert, delay_ms):
    calibration, later = (
        vf.calibrate(alert),
        vf.simulate_recording(120, vigilance=9, noise_uv=6, seed=5).crop(0.9, 118.9),
    )
    results = [
        vf.estimate_vigilance(later, rules="personal", calibration=calibration, marker_delay_ms=ms)
        for ms in (0, delay_ms)
    ]
    on_time, corrected = (result.to_epochs()["target"] for result in results)
    assert np.abs(corrected.events[:, :1] - on_time.events[:, 0]).min(axis=1).mean() < 3
    assert corrected.average().get_peak()[1] == pytest.approx(on_time.average().get_peak()[1], abs=0.03)
    assert len(results[1].plot(window=0).axes) == len(results[0].plot(window=0).axes)


@pytest.mark.parametrize("rules", ["samima2018", "personal"])
def test_a_bad_channel_that_the_score_never_needed_is_marked_in_the_epochs(alert, rules):
    change(alert, ["T7"], lambda uv: 0 * uv).info["bads"] = ["T8"]
    assert vf.estimate_vigilance(alert, rules=rules).to_epochs().info["bads"] == ["T7", "T8"]


def test_non_targets_that_a_calibration_does_not_use_say_so(alert):
    result = vf.estimate_vigilance(alert, rules="personal", calibration=vf.calibrate(alert, nontarget=[]))
    assert set(result.trials.query("kind == 'nontarget'")["reason"]) == {"the calibration uses no non-targets"}
    assert list(result.to_epochs().event_id) == ["target"]


def test_a_stimulus_that_a_log_lists_as_both_kinds_is_a_target(alert):
    twice = pd.concat([alert.trials, alert.trials.query("target")[3:4].assign(target=False)]).sort_values("onset_s")
    result = vf.estimate_vigilance(alert, events=twice)
    assert (len(result.trials), len(result.to_epochs())) == (len(alert.trials), result.trials["kept"].sum())


def test_an_inverted_polarity_is_labelled(data):
    result = vf.estimate_vigilance(data / "erp/muse/visual1.csv", 2)
    assert ["".join(labels_of(result.plot(place))).count("polarity inverted") for place in (None, 0)] == [1, 3]


def test_a_result_without_its_trials_says_so_and_draws_its_stored_averages(alert, alert_result):
    old = replace(alert_result, trials=alert_result.trials[:0], _in_memory=alert)
    assert "does not list its trials" in labels_of(old.plot(0))[0].replace("\n", " ")


def test_another_recording_is_refused(alert, alert_result):
    with pytest.raises(vf.InputError, match="length, rate or channels differ"):
        alert_result.to_epochs(alert.copy().crop(1))
    with pytest.raises(vf.InputError, match="samples differ"):
        alert_result.plot(0, vf.simulate_recording(240, seed=1))
    with pytest.raises(vf.InputError, match="Score the recording with a target"):
        vf.estimate_vigilance(alert, rules="passive").to_epochs()


def test_the_annotations_fall_on_their_events_in_a_cropped_recording(alert):
    result = vf.estimate_vigilance(alert.crop(30))
    notes = alert.set_annotations(result.to_annotations()).annotations.to_data_frame(time_format=None)
    notes["onset"] -= alert.first_time
    assert notes.query("description == 'vigilance/high'")["onset"].tolist() == [0, 120]
    np.testing.assert_allclose(notes.query("description == 'blink'")["onset"], result.blinks["onset_s"], atol=1e-5)
    assert notes["description"].str.startswith("BAD_rejected").sum() == (~result.trials["kept"]).sum() > 0


@pytest.mark.parametrize("rules", ["samima2018", "personal", "drowsiness"])
def test_a_windows_figure_shows_what_its_rules_read(alert, rules):
    result = vf.estimate_vigilance(alert, rules=rules)
    text = "\n".join(labels_of(result.plot(window=1)))
    assert all(
        words in text
        for words in ("AF3 (µV)", "Power", "Firing strength", f"blinks: {result.windows['blink_count'][1]}")
    )
    of_erp = (
        f"{result.windows['n_kept'][1]} targets",
        "difference",
        "Accepted target epoch",
        "Targets minus non-targets at",
    )
    assert [words in text for words in of_erp] == [rules != "drowsiness"] * 4
    assert ("P300: " in text, "calibration period" in text) == (rules == "samima2018", rules != "samima2018")


def test_a_loaded_result_finds_its_file_and_draws_less_without_it(alert, tmp_path):
    alert.save(path := tmp_path / "a_raw.fif")
    (result := vf.estimate_vigilance(path)).save(tmp_path / "r.json")
    loaded = vf.load_result(tmp_path / "r.json")
    pd.testing.assert_frame_equal(loaded.trials, result.trials)
    assert labels_of(loaded.plot(0)) == labels_of(result.plot(0))
    path.unlink()
    assert "Pass the recording" in labels_of(loaded.plot(0))[0]
    assert isinstance(loaded.to_epochs(alert), mne.BaseEpochs)


def test_the_report_shows_the_lowest_window_the_first_after_a_drop_and_an_unscored_one(tmp_path):
    raw = vf.simulate_recording(720, vigilance=[10] * 35 + [4] * 13 + [0] * 25, noise_uv=6)
    change(raw, raw.ch_names, lambda uv: np.where(raw.times > 600, 0, uv))
    vf.write_report(vf.estimate_vigilance(raw, rules="personal"), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert all(
        f"<h3>Window {words}</h3>" in page
        for words in ("4: the lowest score", "3: the first after a drop", "5: not scored")
    )


@pytest.mark.parametrize("rules", ["passive", "personal"])
def test_only_the_inputs_of_the_rules_are_shown(alert, rules, tmp_path):
    result = vf.estimate_vigilance(alert, "target", rules=rules)
    vf.write_report(result, tmp_path / "r.html")
    tables = (tmp_path / "r.html").read_text().partition("The data behind")[0]
    for text in (result.summary(), result._repr_html_(), tables):
        assert [name for name in result.rules.inputs if name not in text] == []
        assert [name for name in ("p300_amplitude_uv", "delta_power_uv2", "spindle_rate") if name in text] == []
    drawn = "\n".join(labels_of(result.plot()))
    assert ("Theta/beta ratio" in drawn, "P300" in drawn) == (True, False)
    assert "delta_power_uv2" in vf.estimate_vigilance(alert, rules=rules, indicators="bands").summary()


def test_a_notebook_that_shows_a_figure_does_not_show_it_again(alert_result, monkeypatch):
    figure = alert_result.plot()
    figure._repr_mimebundle_()
    assert plt.fignum_exists(figure.number)
    monkeypatch.setattr(plt, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    figure._repr_mimebundle_(include=None, exclude=None)
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("seconds", "labels", "expected"),
    [
        (400, {}, "--rules personal"),
        (400, {"target": "7", "nontarget": "3", "response": "9"}, "--rules personal --target 7"),
        (400, None, "--rules drowsiness"),
        (130, {"target": "7", "nontarget": "3"}, "--rules samima2018 --target 7"),
        (130, None, "--rules passive"),
    ],
)
def test_inspect_ends_with_a_command_that_scores_the_recording(cli, seconds, labels, expected):
    raw = vf.simulate_recording(seconds, vigilance=9, noise_uv=6)
    raw.set_annotations(None if labels is None else raw.annotations.rename(labels)).save("my run_raw.fif")
    command = cli("inspect", "my run_raw.fif", "--units", "V").stdout.splitlines()[-1]
    assert command.strip() == f"vigilfuzzy estimate 'my run_raw.fif' --units V {expected}"
    assert json.loads(cli(*shlex.split(command)[1:], "--format", "json").stdout)[0]["level"] == "high"


@pytest.mark.parametrize("ending", ["pdf", "svg"])
def test_a_studys_figure_is_saved_with_students_confidence_intervals(cli, ending, monkeypatch):
    rows, drawn = ["recording,participant,condition"], []
    for seed in range(6):
        vf.simulate_recording(120, vigilance=9 - seed, noise_uv=4, seed=seed).save(f"{seed}_raw.fif")
        rows.append(f"{seed}_raw.fif,p{seed % 3},{'ab'[seed // 3]}")
    Path("m.csv").write_text("\n".join(rows))
    monkeypatch.setattr(
        "vigilfuzzy.study.run.save_figure", lambda figure, path: drawn.append(figure) or save(figure, path)
    )
    table = pd.DataFrame(
        json.loads(cli("estimate", "m.csv", "--rules", "graded", "--plot", f"s.{ending}", "-f", "json").stdout)
    )
    assert Path(f"s.{ending}").read_bytes().startswith(b"%PDF" if ending == "pdf" else b"<?xml")
    scores = table.query("condition == 'a'")["vigilance"]
    expected = stats.t.interval(0.95, 2, scores.mean(), scores.sem())
    np.testing.assert_allclose(drawn[0].axes[0].collections[0].get_segments()[0][:, 1], expected)

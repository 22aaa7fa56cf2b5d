"""The forms in which programs hold recordings and events all give the result of the Raw."""

import mne
import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import TEXT_WAYS
from vigilfuzzy.io.logs.onsets import read_events


def same(result, expected):
    pd.testing.assert_frame_equal(result.windows, expected.windows, atol=1e-6)


@pytest.mark.parametrize("start_s", [0, 30])
def test_mnes_events_count_from_its_first_sample(alert, start_s):
    expected = vf.estimate_vigilance(alert.crop(start_s))
    events, codes = mne.events_from_annotations(alert, {"target": 7, "nontarget": 8, "response": 9})
    alert.set_annotations(None)
    same(vf.estimate_vigilance(alert, codes["target"], events=events), expected)
    assert (
        vf.estimate_vigilance(alert, events=mne.pick_events(events, 7))
        .windows["n_kept"]
        .equals(expected.windows["n_kept"])
    )


@pytest.mark.parametrize("turned", [False, True])
def test_an_array_in_microvolts_either_way_round(alert, alert_result, turned):
    samples_uv = alert.get_data() * 1e6
    options = {"sfreq": 128, "channels": alert.ch_names, "events": alert.trials}
    same(vf.estimate_vigilance(samples_uv.T if turned else samples_uv, **options), alert_result)
    np.testing.assert_array_equal(samples_uv, alert.get_data() * 1e6)


@pytest.mark.parametrize("labels", [("target", "nontarget"), (1, 2)])
def test_a_frame_with_a_column_of_markers(alert, alert_result, labels):
    frame = pd.DataFrame(alert.get_data().T * 1e6, columns=alert.ch_names).assign(time=alert.times)
    frame["Marker"] = pd.Series(np.where(alert.trials["target"], *labels), (alert.trials["onset_s"] * 128).astype(int))
    same(vf.estimate_vigilance(frame, labels[0], sfreq=128), alert_result)
    assert vf.calibrate(frame, labels[0], sfreq=128).has_response


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.ones((2, 999)), {}, "give it with sfreq"),
        (np.ones((2, 3, 999)), {"sfreq": 128}, "give continuous channels"),
        (pd.DataFrame({"Cz": ["a", "b"]}), {"sfreq": 128}, "must contain only numbers"),
        (pd.DataFrame(), {"sfreq": 128}, "one channel or more"),
    ],
)
def test_a_bad_array_is_refused(samples, options, message):
    with pytest.raises(vf.InputError, match=message):
        vf.estimate_vigilance(samples, **options)


@pytest.mark.parametrize("save", TEXT_WAYS.values(), ids=TEXT_WAYS)
@pytest.mark.parametrize(("heading", "form"), [("", "{}"), ("Onset\n", "{},0"), ("onset_ms\n", "{}000")])
def test_a_plain_list_of_onsets_however_it_was_saved(tmp_path, save, heading, form):
    onsets_s = [3, 5, 8, 9, 12, 14, 17]
    (tmp_path / "e.txt").write_bytes(save(heading + "".join(form.format(at_s) + "\n" for at_s in onsets_s)))
    assert read_events(tmp_path / "e.txt", None, None).tolist() == onsets_s


def test_a_hole_in_a_list_of_onsets_is_never_ignored_silently(tmp_path):
    (path := tmp_path / "e.txt").write_text("# A note\n3\nn/a\n5\n#N/A\n8\n")
    with pytest.warns(vf.VigilfuzzyWarning, match="no onset on 2"):
        assert read_events(path, None, None).tolist() == [3, 5, 8]
    path.write_text("3\n#DIV/0!\n5\n")
    with pytest.raises(vf.FileError, match="line 2: '#DIV/0!' is not a number"):
        read_events(path, None, None)


def test_estimate_takes_a_list_and_the_column_mapping_that_its_error_advises(cli, alert, alert_result):
    alert.save("r_raw.fif")
    np.savetxt("list.txt", alert.trials.query("target")["onset_s"])
    alert.trials.assign(kind=np.where(alert.trials["target"], "jump", "step"))[["onset_s", "kind"]].rename(
        columns={"onset_s": "Shown"}
    ).to_csv("log.csv", index=False)
    assert "--column" in cli("estimate", "r_raw.fif", "--events", "log.csv").stderr
    for words in (["list.txt"], ["log.csv", "--column", "onset_s=Shown", "--column", "target=kind=jump"]):
        assert f"vigilance {alert_result.vigilance:.1f}" in cli("estimate", "r_raw.fif", "--events", *words).stdout


def test_a_comment_may_follow_an_onset(alert, tmp_path):
    (tmp_path / "onsets.txt").write_text("# targets\n2.0\n5.0 # the second\n9.5\n")
    assert vf.estimate_vigilance(alert, events=tmp_path / "onsets.txt", nontarget=[]).trials["onset_s"].tolist() == [
        2,
        5,
        9.5,
    ]

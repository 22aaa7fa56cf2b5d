import mne
import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import make_raw, noise
from tests.io.made import markers, pulses
from vigilfuzzy.core.channels import blink_candidates, default_erp_channels, find_channel
from vigilfuzzy.io.recordings.recording import open_recording

EEG = noise(4, channels=3)


def eeg(labels):
    return open_recording(make_raw(noise(2, channels=len(labels)), labels)).signals.eeg


@pytest.mark.parametrize("banks", ["ABCD", "ABCDEFGH"])
def test_a_bank_of_sockets_holds_no_site_but_can_be_chosen_from(banks):
    names = eeg([f"{bank}{number}" for bank in banks for number in range(1, 33)])
    assert len(names) == 32 * len(banks)
    assert {"C3", "F3", "F4"}.isdisjoint(names)
    assert (default_erp_channels(names), blink_candidates(names)) == ((), ())
    assert names.index(find_channel("C3", names)) == 66


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["EEG Fp1-Pz", "EEG F3-Pz", "EEG T5-PZ"], ("Fp1", "F3", "P7")),
        (["Fp1:Cz", "O1:Cz", "Cz"], ("Fp1", "O1", "Cz")),
        (["EEG Fpz-Cz", "EEG Pz-Oz"], ("EEG Fpz-Cz", "EEG Pz-Oz")),
        (["Fz", "Pz", "F7-F8"], ("Fz", "Pz", "F7-F8")),
        (["A1", "A2", "F3", "F11", "F12"], ("A1", "A2", "F3", "F11", "F12")),
    ],
)
def test_one_reference_throughout_names_the_sites_and_a_chain_does_not(labels, names):
    assert eeg(labels) == names


def test_motion_sensors_and_vitals_are_not_eeg():
    others = [
        "Accelerometer X",
        "AccY",
        "ACC_Z",
        "Gyroscope X",
        "MagZ",
        "x_dir",
        "gx",
        "Airflow",
        "Temp",
        "Battery Level",
    ]
    assert eeg(["EEG 1", "Temporal", *others]) == ("EEG 1", "Temporal")


@pytest.fixture
def unnamed():
    return make_raw([*EEG, EEG[0]], ["E1", "E2", "E3", "AccX"])


@pytest.mark.parametrize(
    ("channels", "names"),
    [
        ("fp1, T5,Pz", ("Fp1", "P7", "Pz")),
        (["Fp1", "Cz", "Pz"], ("Fp1", "Cz", "Pz")),
        (["Fp1,Cz", "Pz"], ("Fp1", "Cz", "Pz")),
        ("Fp1,-,-", ("Fp1",)),
        ("Fp1,Cz,ECG,Pz", ("Fp1", "Cz", "Pz")),
        ("e2=Cz", ("E1", "Cz", "E3")),
        (["E1=E2", "E2=E1"], ("E2", "E1", "E3")),
        ({"E1": "Fp1", "E3": "VEOG"}, ("Fp1", "E2")),
    ],
)
def test_every_form_names_a_raws_and_a_files_channels_alike(unnamed, tmp_path, channels, names):
    signals = open_recording(unnamed, channels=channels).signals
    assert (signals.eeg, unnamed.ch_names[0]) == (names, "E1")
    unnamed.save(tmp_path / "a_raw.fif")
    raw = vf.read_recording(tmp_path / "a_raw.fif", channels=channels)
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, signals.read(names), atol=1e-4)
    np.testing.assert_allclose(raw.get_data([names[0]])[0] * 1e6, EEG[0], atol=1e-4)


def test_bad_channels_and_segments_follow_the_new_names(unnamed):
    unnamed.info["bads"] = ["E1"]
    unnamed.set_annotations(mne.Annotations([1], [1], ["BAD_x"], ch_names=[["E2"]]))
    signals = open_recording(unnamed, channels="Fp1,Cz,Pz").signals
    assert (signals.marked_bad, np.isnan(signals.read(["Cz", "Pz"])).sum(axis=1).tolist()) == (("Fp1",), [128, 0])


def test_a_channel_that_is_named_trigger_gives_markers(tmp_path):
    make_raw([EEG[0], pulses(512, {256: 3})], ["E1", "E2"]).save(tmp_path / "a_raw.fif")
    assert markers(vf.read_recording(tmp_path / "a_raw.fif", channels="Cz,Trigger")) == [("3", 2)]
    assert open_recording(tmp_path / "a_raw.fif", channels="E2=Trigger").markers.counts() == {"3": 1}


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ("Fp1,Cz", r"2 names for 3 channels \(E1, E2, E3\).*'E1=Fp1'"),
        ("E22=Fp1", "no channel 'E22' to rename; did you mean 'E2'"),
        ("Cz,cz,Pz", "more than one channel is named Cz"),
        ("E1=Cz,E1=Pz", "renames E1 twice"),
        ("E1=Cz,Pz", "mixes two forms"),
        ("Cz,,Pz", "an empty name"),
        ({"E1": None}, "renames 'E1' to None"),
        (7, "channels is 7"),
    ],
)
def test_names_that_do_not_fit_are_refused(unnamed, channels, message):
    with pytest.raises(vf.InputError, match=message):
        open_recording(unnamed, channels=channels)

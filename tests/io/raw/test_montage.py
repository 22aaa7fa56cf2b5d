import pytest

from tests.helpers import make_raw, noise
from vigilfuzzy.core.channels import blink_candidates, default_erp_channels, find_channel
from vigilfuzzy.io.recordings.recording import open_recording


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

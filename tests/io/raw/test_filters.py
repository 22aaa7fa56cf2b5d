import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import cutoffs, write_edf
from vigilfuzzy.io.raw.filters import parse_passband
from vigilfuzzy.io.recordings.recording import open_recording

NONE = math.inf
SPELLINGS = {
    (0.1, 15): [
        "HP:0.1Hz LP:15Hz",
        "HP:0.1Hz LP:15Hz N:50Hz",
        "N:50Hz LP:15Hz HP:0.1Hz",
        "hp: 0.1 hz;  lp: 15 HZ",
        "HP:0,1Hz LP:15,0Hz",
        "HP:0.1,LP:15,N:50",
        "HP:.1HzLP:15Hz",
        "HP:0.100000Hz LP:15.000000Hz Notch:50.000000Hz",
        "HP:1.0e-01Hz LP:1.5e+01Hz",
        "HP:100mHz LP:0.015kHz",
        "HP=0.1 LP=15",
        "HP 0.1Hz LP 15Hz",
        "HPF-0.1 LPF-15",
        "HighPass: 0.1 Hz, LowPass: 15 Hz, Notch: 48-52 Hz",
        "high-pass filtered at 0.1 Hz and low-pass filtered at 15 Hz",
        "Low Cutoff [Hz]: 0.1 High Cutoff [Hz]: 15",
        "LFF 0.1 HFF 15",
        "LF:0.1Hz HF:15Hz NF:60",
        "0.1Hz HP 15Hz LP",
        "0.1-15Hz",
        "0.1 Hz - 15 Hz",
        "BP:0.1-15",
        "band-pass 0.1 to 15 Hz, order 4",
        "HP:15Hz LP:0.1Hz",
        "HP:0.1Hz LP:100Hz LP:15Hz",
    ],
    (0, 15): ["LP:15Hz", "HP: DC; LP: 15 Hz", "HP:DCLP:15", "HP:NaN LP:15", "DC-15 Hz", "15 Hz hardware low-pass"],
    # A time constant of 0.3 s is a high-pass at 0.53 Hz.
    (0.5305, 15): ["HP:0.3s LP:15Hz", "TC:0.3 LP:15", "TC 300 ms HF 15 Hz", "Time constant 0,3 sec, high cut 15"],
    (0.1, NONE): [
        "HP:0.1Hz",
        "HP:0.1Hz LP:",
        "HP:0.1Hz LP:Off N:15Hz",
        "HP 0.1Hz LP off",
        "HP:0.1 LP:-1",
        "HP:.1 LP:0",
    ],
    (0, NONE): ["", "No filtering", "HP:0Hz LP:0Hz N:0Hz", "N:16.7Hz", "Notch 15-18 Hz", "help 15", "version 2-15"],
}


@pytest.mark.parametrize(("text", "band"), [(text, band) for band, texts in SPELLINGS.items() for text in texts])
def test_a_description_of_filters_is_read_in_any_spelling(text, band):
    found = parse_passband(text)
    assert (found.highpass_hz, found.lowpass_hz) == pytest.approx(band, rel=1e-3)


@given(st.lists(st.sampled_from(["HP", "LP", "TC", "DC", "Hz", "s", "e", *":-., 019"]), max_size=30).map("".join))
def test_any_text_gives_a_passband(text):
    found = parse_passband(text)
    assert 0 <= found.highpass_hz <= found.lowpass_hz


@pytest.mark.parametrize(
    ("filters", "names", "expected"),
    [
        ({"Cz": "HP:0.1Hz LP:35Hz", "EOG": "HP:0.5Hz LP:15Hz", "Resp": "LP:10Hz", "EMG": "HP:10Hz"}, None, (0.1, 35)),
        ({"Cz": "LP:15Hz", "Resp": "LP:1Hz", "ECG": "LP:60Hz"}, None, (0, 15)),
        ({"Cz": "HP:0.1Hz LP:35Hz", "Pz": "HP:1Hz LP:15Hz", "Oz": ""}, None, (1, 15)),
        ({"Ch1": "LP:15Hz", "Ch2": "LP:1Hz"}, None, (0, 15)),
        ({"Ch1": "LP:35Hz", "Ch2": "LP:15Hz"}, "Cz,VEOG", (0, 35)),
        ({"Cz": "LP:1kHz"}, None, (0, 64)),
    ],
)
def test_the_recording_takes_the_band_that_all_its_eeg_channels_pass(tmp_path, filters, names, expected):
    path = write_edf(tmp_path / "a.edf", *((label, noise(4), 128, "uV", text) for label, text in filters.items()))
    assert cutoffs(vf.read_recording(path, channels=names)) == expected
    assert open_recording(path, channels=names).signals.lowpass_hz == expected[1]


def test_a_filter_that_the_user_applies_after_reading_is_kept(tmp_path):
    raw = vf.read_recording(write_edf(tmp_path / "a.edf", ("Cz", noise(4), 128, "uV", "LP:35Hz")))
    assert open_recording(raw.filter(None, 20)).signals.lowpass_hz == 20


@pytest.mark.parametrize(
    ("ending", "field", "sidecar", "text"),
    [
        ("edf", "HP:0.1Hz LP:15Hz", "scans.txt", ""),
        ("bdf", "HP: DC; LP: 15 Hz", "scans.txt", ""),
        ("edf", "", "channels.tsv", "name\ttype\tlow_cutoff\thigh_cutoff\nO1\tEEG\t0.1\t15\n"),
        ("edf", "", "eeg.json", '{"SoftwareFilters": {"Lowpass": {"cutoff (Hz)": 15}}}'),
    ],
)
def test_an_alert_recording_with_a_declared_low_pass_gets_no_low_score(alert, tmp_path, ending, field, sidecar, text):
    filtered_uv = signal.sosfiltfilt(signal.butter(2, 15, fs=128, output="sos"), alert.get_data() * 1e6)

    def scored(name, prefiltering):
        channels = (
            (label, row, 128, "uV", prefiltering) for label, row in zip(alert.ch_names, filtered_uv, strict=True)
        )
        return vf.estimate_vigilance(write_edf(tmp_path / f"{name}.{ending}", *channels), rules="passive")

    (tmp_path / f"sub-01_{sidecar}").write_text(text)
    declared, undeclared = scored("sub-01_eeg", field), scored("plain", "")
    assert undeclared.vigilance < 8 < vf.estimate_vigilance(alert, rules="passive").vigilance
    assert np.isnan(declared.windows["vigilance"]).all()
    assert "low-pass at 15 Hz" in declared.summary()

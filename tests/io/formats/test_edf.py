from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vigilfuzzy as vf
from tests.helpers import ecg, noise
from tests.io.made import cutoffs, eeg_names, markers, pulses, write_edf
from vigilfuzzy.io.recordings.recording import open_ecg, open_recording

EEG = noise(20, channels=2)
SITES = [("Cz", EEG[0], 128, "uV"), ("Pz", EEG[1], 128, "uV")]


def wave(sfreq):
    return 4000 + 50 * np.sin(2 * np.pi * 5 * np.arange(20 * sfreq) / sfreq)


@pytest.fixture(scope="module", params=["edf", "bdf"])
def mixed(request, tmp_path_factory):
    others = [("ECG", wave(500), 500, "uV"), ("EOG", wave(50), 50, "uV"), ("SpO2", np.arange(80, 100), 1, "%")]
    return write_edf(tmp_path_factory.mktemp("edf") / f"mixed.{request.param}", *others, *SITES)


def test_the_eeg_keeps_its_rate_and_values_beside_other_rates(mixed):
    raw = vf.read_recording(mixed)
    assert (raw.info["sfreq"], raw.get_channel_types()) == (128, ["ecg", "eog", "misc", "eeg", "eeg"])
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, EEG, atol=0.001)
    np.testing.assert_allclose(raw.get_data(["ECG", "EOG"])[:, 30:-30] * 1e6, [wave(128)[30:-30]] * 2, atol=0.2)
    np.testing.assert_allclose(raw.get_data("SpO2")[0], np.repeat(np.arange(80, 100), 128), atol=0.001)


@given(st.integers(0, 2559), st.integers(1, 700))
def test_a_segment_is_the_same_as_that_part_of_the_whole(mixed, start, count):
    signals = open_recording(mixed).signals
    stop = min(start + count, signals.n_samples)
    np.testing.assert_allclose(signals.read(signals.names, start, stop), signals.read(signals.names)[:, start:stop])


def test_a_raw_that_mne_has_not_loaded_gives_right_segments_too(tmp_path):
    raw = mne.io.read_raw_edf(write_edf(tmp_path / "a.edf", *SITES, ("ECG", wave(256), 256, "uV")))
    np.testing.assert_allclose(open_recording(raw).signals.read(["Cz"], 700, 900)[0, ::2], EEG[0, 350:450], atol=0.01)
    assert not raw.preload


@pytest.mark.parametrize("ending", ["edf", "bdf"])
@pytest.mark.parametrize(("name", "rate"), [("Trigger", 1000), ("Marker", 32), ("Status", 128), ("DIG DTRIG", 128)])
def test_markers_are_found_at_their_own_rate(tmp_path, ending, name, rate):
    channel = pulses(20 * rate, {2 * rate: 20, 5 * rate + 1: 10})
    raw = vf.read_recording(write_edf(tmp_path / f"a.{ending}", *SITES, (name, channel, rate, "uV")))
    assert (raw.info["sfreq"], eeg_names(raw)) == (128, ["Cz", "Pz"])
    assert markers(raw) == [("20", 2), ("10", round(5 + 1 / rate, 2))]


def test_codes_that_are_stored_unscaled_under_a_range_in_microvolts(tmp_path):
    stored = pulses(2560, {256: 2, 512: 1}, 4).astype(np.int16)
    trigger = edfio.EdfSignal.from_digital(stored, 128, label="Trigger", physical_range=(-1000, 1000))
    edfio.Edf([edfio.EdfSignal(EEG[0], 128, label="Cz", physical_dimension="uV"), trigger]).write(tmp_path / "a.edf")
    assert markers(vf.read_recording(tmp_path / "a.edf")) == [("2", 2), ("1", 4)]


def test_an_analogue_input_named_trigger_is_a_channel_without_markers(tmp_path):
    raw = vf.read_recording(write_edf(tmp_path / "a.bdf", *SITES, ("Trigger", noise(20) + 900, 128, "uV")))
    assert (raw.get_channel_types(), markers(raw)) == (["eeg", "eeg", "misc"], [])


def test_slow_vitals_are_not_eeg_and_take_no_part_in_the_check_of_units(tmp_path):
    vitals = [(name, 60 + noise(20, 1), 1, "") for name in ("PulseRate", "Signal", "Noise")]
    raw = vf.read_recording(write_edf(tmp_path / "a.edf", ("EEG", EEG[0], 128, "uV"), *vitals))
    assert eeg_names(raw) == ["EEG"]
    np.testing.assert_allclose(raw.get_data("EEG")[0] * 1e6, EEG[0], atol=0.001)


def test_a_slow_signal_is_no_eeg_even_if_it_has_the_name_of_an_electrode(tmp_path):
    vitals = [("O2", np.arange(80, 100), 1, "%"), ("T1", np.linspace(36, 37, 20), 1, "degC")]
    assert eeg_names(vf.read_recording(write_edf(tmp_path / "a.edf", *SITES, *vitals))) == ["Cz", "Pz"]


def test_a_sleep_laboratorys_other_signals_are_not_eeg_at_any_rate(tmp_path):
    labels = {"C3-A2": "UV", "M1": "UV", "NAF1": "UV", "VAB": "ML", "PHONO": "MV", "LOC-A2": "UV", "Chin": "UV"}
    raw = vf.read_recording(write_edf(tmp_path / "a.edf", *((name, EEG[0], 128, labels[name]) for name in labels)))
    assert raw.get_channel_types() == ["eeg", "eeg", "misc", "misc", "misc", "eog", "emg"]
    np.testing.assert_allclose(raw.get_data("C3")[0] * 1e6, EEG[0], atol=0.001)


@pytest.mark.parametrize("ending", ["edf", "bdf"])
def test_annotations_are_read_as_mne_reads_them(tmp_path, ending):
    notes = [(1.5, None, "Töne"), (3, 2, "BAD_move@@Cz"), (3, 2, "BAD_move@@Pz"), (19.5, 0.25, "end")]
    path = write_edf(tmp_path / f"a.{ending}", *SITES, annotations=[edfio.EdfAnnotation(*note) for note in notes])
    ours, theirs = vf.read_recording(path), mne.io.read_raw(path)
    assert (list(ours.annotations), ours.info["meas_date"]) == (list(theirs.annotations), theirs.info["meas_date"])
    assert len(ours.annotations) == 3


def test_heartbeats_are_found_at_the_rate_of_the_ecg(tmp_path):
    heart = ("ECG", ecg(np.arange(1, 19), 20), 250, "uV")
    signals = open_ecg(write_edf(tmp_path / "a.edf", ("Cz", noise(20, 50), 50, "uV"), heart), None).signals
    np.testing.assert_allclose(signals.read(["ECG"])[0], heart[1], atol=0.02)


def test_real_sleep_and_fatigue_files_have_only_their_eeg_as_eeg(data):
    assert open_recording(data / "sleep/excerpt3.edf").signals.eeg == ("O1", "C3", "Fp1")
    for path in (data / "fatigue").glob("*.edf"):
        signals = open_recording(path).signals
        assert (signals.eeg, signals.sfreq) == (("EEG",), 256)
        np.testing.assert_allclose(signals.read(["EEG"])[0], edfio.read_edf(path).signals[0].data, atol=1e-6)


@pytest.mark.parametrize("ending", ["edf", "bdf"])
@pytest.mark.parametrize("start", [datetime(1989, 4, 24, 16, 13), datetime(2026, 12, 31, 23, 59, 59, 812500)])
def test_the_whole_header_is_read_as_mne_and_edfio_read_it(tmp_path, ending, start):
    filters = "HP:0.3Hz LP:35Hz N:50Hz"
    path = write_edf(
        tmp_path / f"a.{ending}",
        ("Cz", EEG[0] + 300, 128, "uV", filters),
        ("Pz", EEG[1] / 1000, 128, "mV", filters),
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        data_record_duration=0.5,
        annotations=[edfio.EdfAnnotation(1.5, None, "target")],
    )
    ours, by_mne = vf.read_recording(path), mne.io.read_raw(path)
    by_edfio = (edfio.read_bdf if ending == "bdf" else edfio.read_edf)(path)
    assert ours.ch_names == by_mne.ch_names == list(by_edfio.labels)
    assert ours.info["sfreq"] == by_mne.info["sfreq"] == by_edfio.signals[0].sampling_frequency
    assert ours.n_times == by_mne.n_times == 128 * by_edfio.duration
    assert cutoffs(ours) == cutoffs(by_mne) == (0.3, 35)
    assert ours.info["meas_date"] == by_edfio.startdatetime.replace(tzinfo=UTC) == start.replace(tzinfo=UTC)
    # MNE drops the fraction of a second.
    assert ours.info["meas_date"].replace(microsecond=0) == by_mne.info["meas_date"].replace(microsecond=0)
    assert markers(ours) == markers(by_mne) == [(note.text, note.onset) for note in by_edfio.annotations]
    np.testing.assert_allclose(ours.get_data(), by_mne.get_data(), atol=1e-12)
    np.testing.assert_allclose(ours.get_data() * [[1e6], [1e3]], [each.data for each in by_edfio.signals], atol=1e-9)


def test_a_log_in_unix_time_is_placed_by_the_fraction_of_a_second(tmp_path):
    start = datetime(2026, 3, 1, 10, 0, 0, 750000, UTC)
    when = {"recording": edfio.Recording(startdate=start.date()), "starttime": start.time()}
    path = write_edf(tmp_path / "a.edf", *SITES, annotations=[], **when)
    log = pd.DataFrame({"onset_s": start.timestamp() + np.array([2.0, 5.0]), "target": True})
    with pytest.warns(vf.VigilfuzzyWarning, match="local time"):
        assert vf.align_trials(log, path).trials["onset_s"].tolist() == [2, 5]


def test_the_filters_of_real_files_are_those_that_mne_reads(data):
    for path in [*(data / "formats").rglob("*.bdf"), *(data / "alpha").glob("*.edf")]:
        assert cutoffs(vf.read_recording(path)) == cutoffs(mne.io.read_raw(path))
    assert cutoffs(vf.read_recording(min((data / "fatigue").glob("*.edf")))) == (0.3, 128)

"""Columns that are no EEG, units that are stated twice, and files that are not read."""

import subprocess
import sys

import edfio
import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import TEXT_WAYS, noise
from vigilfuzzy.io.formats import native


def eeg_names(raw):
    return raw.copy().pick("eeg").ch_names


@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_a_pandas_index_in_a_brainflow_file_is_no_channel(tmp_path, separator):
    columns = np.zeros((32, 1000))
    columns[0], columns[1:17], columns[30] = (
        2 * np.arange(1000) % 256,
        noise(8, 125, channels=16),
        1.75e9 + np.arange(1000) / 125,
    )
    pd.DataFrame(columns.T).to_csv(path := tmp_path / "a.txt", sep=separator, float_format="%.4f")
    raw = vf.read_recording(path)
    assert (raw.info["sfreq"], raw.n_times) == (125, 1000)
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, columns[1:17], atol=1e-3)


@pytest.mark.parametrize("way", TEXT_WAYS)
@pytest.mark.parametrize("place", [0, 4])
def test_an_unnamed_column_of_jittery_times_is_no_channel(tmp_path, place, way):
    times_s = (
        5000 + np.arange(2500) / 250 + 30 * (np.arange(2500) >= 1000) + np.random.default_rng(0).normal(0, 0.002, 2500)
    )
    text = pd.DataFrame(np.insert(noise(10, 250, channels=4), place, times_s, axis=0).T).to_csv(
        header=False, index=False
    )
    (path := tmp_path / "a.csv").write_bytes(TEXT_WAYS[way](text))
    raw = vf.read_recording(path)
    assert (len(eeg_names(raw)), raw.info["sfreq"], list(raw.annotations.description)) == (4, 250, ["BAD_gap"])
    assert raw.annotations.duration[0] == pytest.approx(30, abs=0.02)


@pytest.mark.parametrize("marked", [False, True])
def test_a_muses_aux_column_needs_no_heading(tmp_path, marked):
    columns = [1.75e9 + np.arange(2560) / 256, *noise(10, 256, channels=5), *[2 * (np.arange(2560) == 512)] * marked]
    body = pd.DataFrame(np.array(columns).T).to_csv(header=False, index=False)
    (path := tmp_path / "a.csv").write_text("Timestamp,TP9,AF7,AF8,TP10\n" + body)
    raw = vf.read_recording(path)
    assert (eeg_names(raw), raw.annotations.onset.tolist()) == (["TP9", "AF7", "AF8", "TP10"], [2.0] * marked)


def test_units_that_repeat_the_header_change_nothing(tmp_path):
    samples_uv = noise(10, uv=6000)
    edfio.Edf([edfio.EdfSignal(samples_uv, 128, label="F3", physical_dimension="uV")]).write(path := tmp_path / "a.edf")
    with pytest.raises(vf.FileError, match=r"Read as uV.*electrodes were disconnected, give --units uV"):
        vf.read_recording(path)
    np.testing.assert_allclose(vf.read_recording(path, units="uV").get_data()[0] * 1e6, samples_uv, atol=1)
    np.testing.assert_allclose(vf.read_recording(path, units="nV").get_data()[0] * 1e9, samples_uv, atol=1)


def test_nicolet_opens(tmp_path):
    stored = (10 * noise(10, channels=2)).astype("<i2")
    (tmp_path / "a.data").write_bytes(stored.T.tobytes())
    facts = "start_ts=2025-03-03 10:00:00.000 num_samples=1280 sample_freq=128 conversion_factor=0.1 num_channels=2"
    lines = [line.replace("@", " ") for line in facts.replace("03 10", "03@10").split()]
    (tmp_path / "a.head").write_text("\n".join([*lines, "elec_names=[FP1,PZ]", "pat_id=1", "adm_id=1", "rec_id=1"]))
    raw = vf.read_recording(tmp_path / "a.data")
    assert (raw.ch_names, raw.info["sfreq"]) == (["Fp1", "Pz"], 128)
    np.testing.assert_allclose(raw.get_data() * 1e7, stored, atol=1e-3)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a.edf": "SR_RESEARCH_1000FILE\n\0\0\0\x01"}, "EyeLink"),
        ({"a.dat": "\0\x01\x02\x03", "a.lay": "[FileInfo]"}, r"Persyst recording; give a\.lay"),
        (
            {"a.vhdr": "[Common Infos]\nDataFile=a.dat\nDataFormat=ASCII\nDataOrientation=VECTORIZED"},
            "vectorized ASCII",
        ),
    ],
)
def test_a_file_that_is_not_read_is_named(tmp_path, files, words):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(vf.FileError, match=words):
        vf.read_recording(tmp_path / next(iter(files)))


def test_a_file_of_events_alone_is_named(tmp_path):
    edfio.Bdf([edfio.BdfSignal(np.repeat([0.0, 2, 0, 1], 64), 128, label="Status")]).write(path := tmp_path / "a.bdf")
    with pytest.raises(vf.FileError, match="only events, and no EEG"):
        vf.read_recording(path)


def test_text_beside_a_dap_goes_to_the_curry_reader_which_may_not_print(tmp_path, monkeypatch, capsys, alert):
    np.savetxt(path := tmp_path / "a.dat", noise(4, channels=3).T)
    path.with_suffix(".dap").write_text("")
    monkeypatch.setattr(native.mne.io, "read_raw_curry", lambda *_, **__: print("a library's chatter") or alert)
    assert vf.read_recording(path).ch_names == alert.ch_names
    assert not capsys.readouterr().out


def test_a_script_without_a_main_guard_is_told_so(tmp_path, alert):
    for name in "ab":
        alert.copy().crop(0, 10).save(tmp_path / f"{name}_raw.fif")
    (tmp_path / "script.py").write_text(
        "import multiprocessing, vigilfuzzy\nmultiprocessing.set_start_method('spawn', force=True)\n"
        "vigilfuzzy.estimate_study(['a_raw.fif', 'b_raw.fif'], rules='passive', jobs=2)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert 'under `if __name__ == "__main__":`' in done.stderr.splitlines()[-1]

import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import markers

HEADER = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile={0}.eeg
MarkerFile={0}.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=1
SamplingInterval=7812.5
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
Ch1=Cz,,1,µV
"""
MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\nMk1=Stimulus,S  1,129,1,0\n"


def write(folder, name, named):
    noise(4).astype("<f4").tofile(folder / f"{name}.eeg")
    (folder / f"{name}.vmrk").write_text(MARKERS)
    (folder / f"{name}.vhdr").write_text(HEADER.format(named), "cp1252")
    return folder / f"{name}.vhdr"


@pytest.mark.parametrize("ending", [".vhdr", ".eeg", ".vmrk"])
@pytest.mark.parametrize("named", ["Jörg 100%", "old", "$b", "C:\\lab\\old"])
def test_any_of_the_three_files_opens_whatever_they_were_called(tmp_path, ending, named):
    raw = vf.read_recording(write(tmp_path, "Jörg 100%", named).with_suffix(ending))
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, noise(4), atol=1e-5)
    assert markers(raw) == [("Stimulus/S  1", 1)]


def test_a_missing_file_is_named(tmp_path):
    header = write(tmp_path, "a", "a")
    header.with_suffix(".vmrk").unlink()
    with pytest.warns(vf.VigilfuzzyWarning, match="a.vmrk is missing"):
        assert vf.read_recording(header).n_times == 512
    header.with_suffix(".eeg").unlink()
    with pytest.raises(vf.FileError, match="a.eeg, which is missing"):
        vf.read_recording(header)


def test_a_renamed_header_that_still_finds_its_old_files_is_pointed_out(tmp_path):
    write(tmp_path, "old", "old")
    with pytest.warns(vf.VigilfuzzyWarning, match=r"names old\.\w+, which is used, and not new"):
        vf.read_recording(write(tmp_path, "new", "old"))

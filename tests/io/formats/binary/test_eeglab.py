import sys

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import markers

EEG = noise(4, channels=2)
FIELDS = {"nbchan": 2.0, "pnts": 512.0, "trials": 1.0, "srate": 128.0, "xmin": 0.0, "data": EEG}


def older(path, **changes):
    sites = np.rec.fromarrays([["Cz", "Pz"]], names="labels")
    events = np.rec.fromarrays([[2.0, 1.0], [129.0, 257.0]], names="type,latency")
    savemat(path, {"EEG": FIELDS | {"chanlocs": sites, "event": events} | changes}, appendmat=False)
    return path


@pytest.fixture
def newer(tmp_path):
    with h5py.File(tmp_path / "a.set", "w", userblock_size=512) as file:
        for name, value in FIELDS.items():
            file.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = np.bytes_("double")
        for name in ("chanlocs", "event"):
            empty = file.create_dataset(name, data=np.zeros(2, dtype=np.uint64))
            empty.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=np.uint8(1))
    with (tmp_path / "a.set").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return tmp_path / "a.set"


def test_numeric_types_are_plain_codes(tmp_path):
    assert markers(vf.read_recording(older(tmp_path / "a.set"))) == [("2", 1), ("1", 2)]


def test_matlab_7_3_opens_or_names_the_extra(newer, monkeypatch):
    np.testing.assert_allclose(vf.read_recording(newer).get_data() * 1e6, EEG, atol=1e-5)
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    with pytest.raises(vf.MissingExtraError, match=r'pymatreader.*pip install "\.\[formats\]"'):
        vf.read_recording(newer)


def test_epochs_and_missing_samples_are_explained(tmp_path):
    with pytest.raises(vf.FileError, match="cut into 4 epochs. Continuous data is needed"):
        vf.read_recording(older(tmp_path / "a.set", trials=4.0, pnts=128.0, data=EEG.reshape(2, 128, 4)))
    with pytest.raises(vf.FileError, match="b.fdt, which is missing"):
        vf.read_recording(older(tmp_path / "b.set", data="b.fdt"))

import sys

import mne
import numpy as np
import pytest
from scipy.io import savemat

import vigilfuzzy as vf
from tests.helpers import make_raw, noise
from tests.io.made import opened

WRITERS = {
    "a.mat": (lambda path: savemat(path, {"eeg": noise(2)}), "a MATLAB .mat file.*RawArray.*CSV"),
    "a.npy": (lambda path: np.save(path, noise(2)), "a NumPy array.*RawArray.*CSV"),
    "a.npz": (lambda path: np.savez(path, noise(2)), "a NumPy array"),
    "a.txt": (lambda path: path.write_text("*** Header Start ***\nExperiment: a\n", "utf-16"), "E-Prime task log"),
    "a-epo.fif": (
        lambda path: mne.make_fixed_length_epochs(make_raw(noise(2, channels=8))).save(path),
        "epochs.*Continuous data is needed",
    ),
    "a.xyz": (lambda path: path.write_bytes(bytes(range(256))), "not recognised.*export it as EDF"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_not_read_is_named_with_what_to_do(tmp_path, name):
    write, message = WRITERS[name]
    write(tmp_path / name)
    with pytest.raises(vf.FileError, match=f"{name}: .*{message}"):
        vf.read_recording(tmp_path / name, 128)


@pytest.mark.parametrize("ending", ["eeg", "dat", "cnt", "set", "cdt", "nedf", "lay", "vhdr", "fif.gz", "bin", "raw"])
def test_no_other_librarys_words_are_passed_on(tmp_path, ending):
    with pytest.raises(vf.FileError) as caught:
        opened(tmp_path / f"a.{ending}", np.random.default_rng(0).bytes(3000))
    assert not any(word in str(caught.value) for word in ("mne", "Error", "(", "\n"))


@pytest.mark.parametrize(
    ("name", "start", "package", "remedy"),
    [("a.nedf", b"<nedf>", "defusedxml", r'"\.\[formats\]"'), ("a.cnt", b"RIFF\0\0\0\0CNT ", "antio", "antio")],
)
def test_a_missing_reader_is_named_with_how_to_install_it(tmp_path, monkeypatch, name, start, package, remedy):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(vf.MissingExtraError, match=f"needs {package}.*pip install {remedy}"):
        opened(tmp_path / name, start + bytes(11_000))

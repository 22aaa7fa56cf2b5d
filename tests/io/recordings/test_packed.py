import gzip
import zipfile
from collections import Counter

import numpy as np
import pytest

import vigilfuzzy as vf
from tests.io.made import CODES, EXG, UNIX_S, assert_holds, eeg_names, opened, rows, write_edf
from vigilfuzzy.io.recordings.discovery import find_recordings
from vigilfuzzy.io.recordings.recording import open_recording

TABLE = "timestamp,Cz,Pz,Marker\n" + rows(UNIX_S, *EXG[:2], CODES)


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("others", [{}, {"__MACOSX/run/._a.csv": "\0", "README.txt": "From the lab.", "b.png": "x"}])
def test_a_zip_with_one_recording_opens_as_that(tmp_path, others):
    assert_holds(vf.read_recording(zipped(tmp_path / "a.zip", {"run/a.csv": TABLE} | others)), 2)


def test_a_packed_edf_can_still_be_read_once_it_is_open(tmp_path):
    edf = write_edf(tmp_path / "a.edf", ("Cz", EXG[0], 250, "uV")).read_bytes()
    (tmp_path / "b.edf.gz").write_bytes(gzip.compress(edf))
    for path in (zipped(tmp_path / "b.zip", {"b.edf": edf}), tmp_path / "b.edf.gz"):
        np.testing.assert_allclose(open_recording(path).signals.read(["Cz"])[0], EXG[0], atol=0.001)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.csv": TABLE, "b.csv": TABLE}, r"holds 2 recordings \(a.csv, b.csv\); unzip"),
        ({"a.png": "x", "b.png": "x"}, "holds no recording, only: a.png, b.png"),
        ({"a.csv": "time,Cz\n0,1\n0.01,oops\n"}, "a.csv, line 3"),
    ],
)
def test_other_zips_are_explained(tmp_path, members, message):
    with pytest.raises(vf.FileError, match=f"a.zip: (it )?{message}"):
        vf.read_recording(zipped(tmp_path / "a.zip", members))


def test_a_cut_zip_is_refused(tmp_path):
    with pytest.raises(vf.FileError, match="truncated"):
        opened(tmp_path / "b.zip", zipped(tmp_path / "a.zip", {"a.csv": TABLE}).read_bytes()[:500])


def test_a_study_takes_a_zip_unless_it_is_unpacked_beside_it_or_holds_many(tmp_path):
    for name, members in {"a": ["a.csv"], "b": ["b.csv"], "all": ["a.csv", "b.csv"]}.items():
        zipped(tmp_path / f"{name}.zip", dict.fromkeys(members, TABLE))
    (tmp_path / "b.csv").write_text(TABLE)
    assert [path.name for path in find_recordings(tmp_path)] == ["a.zip", "b.csv"]


def test_mind_monitors_real_zip(data):
    raw = vf.read_recording(data / "formats/mind-monitor/museMonitor.zip")
    assert (raw.info["sfreq"], raw.n_times, eeg_names(raw)) == (256, 38_040, ["TP9", "AF7", "AF8", "TP10"])
    assert Counter(raw.annotations.description) == {"/muse/elements/blink": 36}

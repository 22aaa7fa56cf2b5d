import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.io.made import CODES, EXG, INDEX, UNIX_S, assert_holds, eeg_names, opened, rows

WRITTEN = pd.to_datetime(UNIX_S, unit="s").strftime("%H:%M:%S.%f").str[:-3]
ACCEL = (0.04, 0.42, EXG[15] / 1e4)


def notes(count=None):
    return (
        "%OpenBCI Raw EEG Data\n"
        + (f"%Number of channels = {count}\n" if count else "%\n")
        + "%Sample Rate = 250.0 Hz\n"
    )


@pytest.mark.parametrize("count", [4, 8, 16])
@pytest.mark.parametrize("marker", ["Other", "Marker Channel"], ids=["5", "6"])
def test_versions_with_a_header_row(tmp_path, count, marker):
    names = ["Sample Index", *(f"EXG Channel {at}" for at in range(count)), *(f"Accel Channel {at}" for at in range(3))]
    names += ["Other", "Other", "Digital Channel 0 (D11)", "Timestamp", marker, "Timestamp (Formatted)"]
    body = rows(INDEX, *EXG[:count], *ACCEL, 192, INDEX, 0, UNIX_S, CODES, WRITTEN, sep=", ")
    assert_holds(opened(tmp_path / "a.txt", notes(count) + ", ".join(names) + "\n" + body), count)


@pytest.mark.parametrize("count", [4, 8, 16])
@pytest.mark.parametrize(
    ("stated", "rest"),
    [(False, ()), (False, ACCEL), (False, (*ACCEL, WRITTEN)), (True, (*ACCEL, WRITTEN, (UNIX_S * 1000).astype(int)))],
    ids=["1", "2", "3", "4"],
)
def test_versions_with_notes_alone(tmp_path, count, stated, rest):
    content = notes(count if stated else None) + rows(INDEX, *EXG[:count], *rest, sep=", ")
    assert_holds(opened(tmp_path / "a.txt", content), count, [])


def test_decimal_commas_between_commas(tmp_path):
    assert_holds(opened(tmp_path / "a.txt", notes() + rows(INDEX, *EXG[:8], *ACCEL, sep=", ").replace(".", ",")), 8, [])


def test_without_times_the_index_shows_lost_packets(tmp_path):
    lines = rows(INDEX, *EXG[:8], sep=", ").splitlines(keepends=True)
    raw = opened(tmp_path / "a.txt", notes() + "".join(lines[:500] + lines[525:]))
    assert (raw.n_times, raw.annotations.onset.tolist(), raw.annotations.duration.round(3).tolist()) == (
        1000,
        [2],
        [0.1],
    )


def test_notes_without_samples_are_refused(tmp_path):
    with pytest.raises(vf.FileError, match="no rows of samples"):
        opened(tmp_path / "a.txt", notes(8))


def test_the_guis_own_sample(data):
    raw = vf.read_recording(data / "formats/openbci/gui-v6.txt", channels="Fp1,Fp2,C3,C4,P7,P8,O1,O2")
    assert (raw.info["sfreq"], raw.n_times, eeg_names(raw)[::7], len(raw.annotations)) == (250, 7500, ["Fp1", "O2"], 0)
    np.testing.assert_allclose(raw.get_data("Fp1")[0, :2] * 1e6, [61379.36, 60973.46])

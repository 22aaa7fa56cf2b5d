import numpy as np

from tests.io.made import EXG, N_ROWS, assert_holds, eeg_names, markers, opened, rows


def export(sfreq):
    labels = ["go" if row == sfreq else "" for row in range(N_ROWS)]
    stamps_ms = (1.7e12 + np.arange(N_ROWS) * 1000 / sfreq).astype(int)
    return rows(np.arange(N_ROWS) % 32, *EXG[:8], labels, stamps_ms, sep=", ")


def test_a_crowns_sites_are_named(tmp_path):
    raw = opened(tmp_path / "a.csv", export(256))
    assert (raw.info["sfreq"], markers(raw)) == (256, [("go", 1)])
    assert eeg_names(raw) == ["CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4"]


def test_a_notions_sites_are_not_guessed(tmp_path):
    raw = opened(tmp_path / "a.csv", export(250))
    assert_holds(raw, 8, [("go", 1)])
    assert eeg_names(raw)[0] == "Ch1"

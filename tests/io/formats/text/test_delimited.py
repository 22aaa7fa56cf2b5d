import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import noise

ROWS = np.arange(2500)


def read(folder, lost=(), **columns):
    table = pd.DataFrame(noise(10, 250, channels=3).T, columns=["Fz", "Cz", "Pz"]).assign(**columns)
    table.drop(index=list(lost)).to_csv(folder / "eeg.csv", index=False)
    notes = vf.read_recording(folder / "eeg.csv", sfreq=250).annotations
    return list(zip(notes.description, notes.onset.round(3), strict=True))


@pytest.mark.parametrize(("name", "counter"), [("Counter", ROWS % 256), ("sample_index", ROWS), ("Sample", ROWS + 1)])
def test_a_counter_shows_lost_samples_and_keeps_later_markers_in_place(tmp_path, name, counter):
    found = read(tmp_path, range(500, 520), **{name: counter}, Marker=7 * (ROWS == 2000))
    assert found == [("BAD_gap", 2), ("7", 8)]


def test_row_numbers_that_restart_where_runs_were_joined_show_no_gap(tmp_path):
    assert read(tmp_path, index=np.r_[:1000, :1500], Marker=7 * (ROWS == 2000)) == [("7", 8)]


def test_an_analogue_trigger_gives_no_markers_at_full_precision(tmp_path):
    assert read(tmp_path, Trigger=2.5 + np.sin(ROWS / 20)) == []

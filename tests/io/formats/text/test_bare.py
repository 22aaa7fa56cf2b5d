import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import TEXT_WAYS
from tests.io.made import CODES, EXG, INDEX, MARKED, N_ROWS, UNIX_S, assert_holds, opened, rows


@pytest.mark.parametrize("save", TEXT_WAYS.values(), ids=TEXT_WAYS)
def test_columns_of_numbers_need_only_their_rate(tmp_path, save):
    assert_holds(opened(tmp_path / "a.csv", save(rows(*EXG[:8], CODES)), sfreq=250), 8)


def test_without_a_rate_it_is_asked_for(tmp_path):
    with pytest.raises(vf.FileError, match="sampling rate is not known.*--sfreq"):
        opened(tmp_path / "a.csv", rows(*EXG[:8]))


@pytest.mark.parametrize("sep", [",", ", ", "\t", " ", ";"])
@pytest.mark.parametrize("times", [np.arange(N_ROWS) / 250, UNIX_S, UNIX_S * 1000])
def test_times_and_counters_are_no_channels(tmp_path, sep, times):
    assert_holds(opened(tmp_path / "a.txt", rows(times, INDEX, *EXG[:3], sep=sep)), 3, [])


@pytest.mark.parametrize("index", [True, False])
def test_the_numbers_that_pandas_writes_as_a_header_are_no_sample(tmp_path, index):
    assert_holds(opened(tmp_path / "a.csv", pd.DataFrame(EXG[:4].T).to_csv(index=index), sfreq=250), 4, [])


def test_a_row_for_each_channel_is_refused(tmp_path):
    with pytest.raises(vf.FileError, match="a row for each channel"):
        opened(tmp_path / "a.csv", rows(*EXG[:4].T), sfreq=250)


@pytest.mark.parametrize("end", ["", ","])
@pytest.mark.parametrize("none", ["0", ""])
def test_eeg_expys_last_column_without_a_heading_holds_markers(tmp_path, end, none):
    codes = [f"[{code:.0f}]" if code else none for code in CODES]
    lines = rows(UNIX_S, *EXG[:2], 0, codes).splitlines(keepends=True)
    early = [line.rpartition(",")[0] + "\n" for line in lines[:12]]
    header = f"timestamps,TP9,AF7,Right AUX{end}\n"
    assert_holds(opened(tmp_path / "a.csv", "".join([header, *early, *lines[12:]])), 2, MARKED)


def test_one_row_a_second_is_no_eeg_whatever_the_rate_given(tmp_path):
    with pytest.raises(vf.FileError, match="one row every 1 s"):
        opened(tmp_path / "a.csv", "timestamp,Cz\n" + rows(1.7e9 + np.arange(N_ROWS), EXG[0]), sfreq=256)


@pytest.mark.parametrize("title", ["Study A,,,,,\n,,,,,\n", "sep=,\n", "# Exported: 2026-01-01\n# By: lab\n"])
def test_a_title_above_bare_numbers_is_no_header(tmp_path, title):
    assert_holds(opened(tmp_path / "a.csv", title + rows(*EXG[:5], CODES), sfreq=250), 5)


def test_one_corrupt_cell_does_not_make_a_channel_vanish(tmp_path):
    with pytest.raises(vf.FileError, match="line 2, column 'EEG 1'"):
        opened(tmp_path / "a.csv", "EEG 1,EEG 2\n#DIV/0!,1\n" + rows(*EXG[:2]), sfreq=250)


def test_a_row_of_totals_is_no_sample(tmp_path):
    with pytest.warns(vf.VigilfuzzyWarning, match="totals"):
        assert_holds(opened(tmp_path / "a.csv", "time,Cz\n" + rows(UNIX_S, EXG[0]) + "Total,9e6\n"), 1, [])

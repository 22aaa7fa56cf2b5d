import numpy as np
import pytest

from tests.io.made import CODES, EXG, INDEX, MARKED, UNIX_S, assert_holds, opened, rows

BOARDS = {
    "Cyton": (8, [INDEX, *EXG[:8], *EXG[8:11] / 1e4, 192, *[0] * 9]),
    "Daisy": (16, [2 * INDEX % 256, *EXG, *EXG[8:11] / 1e4, 192, *[0] * 9]),
    "Ganglion": (4, [INDEX, *EXG[:4], *EXG[8:11] / 1e4, *[0] * 5]),
    "Muse": (4, [INDEX, *EXG[:5]]),
    "BrainBit": (4, [INDEX, *EXG[:4], 0, 0, 0, 0, 90]),
    "Crown": (8, [INDEX, *EXG[:8], 0]),
    "Unicorn": (8, [*EXG[:14], 66.7, np.arange(len(INDEX)), 1]),
}


@pytest.mark.parametrize(("n_eeg", "columns"), BOARDS.values(), ids=BOARDS)
def test_the_number_of_columns_tells_which_are_eeg(tmp_path, n_eeg, columns):
    assert_holds(opened(tmp_path / "a.csv", rows(*columns, UNIX_S, CODES, sep="\t")), n_eeg, MARKED)


def test_the_oldest_files_have_commas_and_no_markers(tmp_path):
    assert_holds(opened(tmp_path / "a.csv", rows(*BOARDS["Cyton"][1], UNIX_S)), 8, [])


def test_a_clock_that_runs_a_little_fast_still_gives_the_boards_rate(tmp_path):
    stamps_s = UNIX_S[0] + (UNIX_S - UNIX_S[0]) * 1.004
    assert_holds(opened(tmp_path / "a.csv", rows(*BOARDS["Cyton"][1], stamps_s, CODES, sep="\t")), 8)

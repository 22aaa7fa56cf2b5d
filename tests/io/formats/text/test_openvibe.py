import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS
from tests.io.made import EXG, N_ROWS, assert_holds, opened, rows

HEADER = "Time:250Hz,Epoch,Cz,Channel 2,Event Id,Event Date,Event Duration\n"
TIMES_S = (10 + np.arange(N_ROWS) / 250).round(3)


def export(times_s=TIMES_S):
    ids, dates = [""] * N_ROWS, [""] * N_ROWS
    ids[250], dates[250], ids[500], dates[500] = "33285", "11.0", "33286:32779", "12.0:12.1"
    return HEADER + rows(times_s, np.arange(N_ROWS) // 32, *EXG[:2], ids, dates, "")


@pytest.mark.parametrize("save", TABLE_WAYS.values(), ids=TABLE_WAYS)
def test_the_rate_is_in_the_header_and_each_event_has_its_own_date(tmp_path, save):
    assert_holds(opened(tmp_path / "a.csv", save(export())), 2, [("33285", 1), ("33286", 2), ("32779", 2.1)])


def test_what_is_no_continuous_signal_is_refused(tmp_path):
    with pytest.raises(vf.FileError, match="epochs overlap"):
        opened(tmp_path / "a.csv", export(TIMES_S - np.arange(N_ROWS) // 32 * 0.05))
    with pytest.raises(vf.FileError, match="spectra or features"):
        opened(tmp_path / "a.csv", export().replace("250Hz,Epoch", "2,End Time"))

import numpy as np
import pytest

from tests.io.made import CODES, EXG, N_ROWS, assert_holds, eeg_names, opened, rows

EEG = [f"EEG {number}" for number in range(1, 9)]
LONG = [*EEG, *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ")]
LONG += ["Battery Level", "Counter", "Validation Indicator", "Trigger"]
SHORT = [*EEG, *(f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ"), "BAT", "CNT", "VALID", "TRIG"]
COUNTER = np.arange(N_ROWS) + 1


@pytest.mark.parametrize("header", [LONG, SHORT, []], ids=["long", "short", "none"])
def test_only_the_first_eight_columns_are_eeg(tmp_path, header):
    content = ",".join(header) + "\n" + rows(*EXG[:8], *EXG[8:14] / 1e4, 66.67, COUNTER, 1, CODES)
    assert_holds(opened(tmp_path / "a.csv", content), 8)


def test_lost_and_invalid_samples_are_bad_segments(tmp_path):
    counter, valid = COUNTER + 50 * (COUNTER > 500), np.where((COUNTER > 250) & (COUNTER <= 275), 0, 1)
    notes = opened(tmp_path / "a.csv", rows(*EXG[:14], 66.67, counter, valid)).annotations
    found = list(zip(notes.description, notes.onset, notes.duration.round(3), strict=True))
    assert found == [("BAD_interpolated", 1, 0.1), ("BAD_gap", 2, 0.2)]


def test_a_rate_in_the_notes_above_named_columns(tmp_path):
    notes = "device......= UN-0000\nsamplerate..= 250.000\nchannels....= 4\nFZ, C3, Battery, Sample\n"
    raw = opened(tmp_path / "a.csv", notes + rows(*EXG[:2], 66.67, COUNTER, sep=", "))
    assert_holds(raw, 2, [])
    assert eeg_names(raw) == raw.ch_names == ["Fz", "C3"]

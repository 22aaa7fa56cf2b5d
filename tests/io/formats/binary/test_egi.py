import struct

import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import markers, opened, pulses

EEG = noise(4, 125, channels=32)


def simple_binary(version=4):
    header = struct.pack(">i6hi5hih", version, 2026, 1, 1, 10, 0, 0, 0, 125, 32, 1, 0, 0, 500, 2) + b"stndtarg"
    return header + np.vstack([EEG, pulses(500, {125: 1}), pulses(500, {250: 1})]).T.astype(">f4").tobytes()


def test_each_event_comes_once_under_its_name(tmp_path):
    raw = opened(tmp_path / "a.raw", simple_binary(), channels="E22=Fp1")
    assert (markers(raw), raw.ch_names[21]) == ([("stnd", 1), ("targ", 2)], "Fp1")
    np.testing.assert_allclose(raw.get_data() * 1e6, EEG, atol=1e-5)


def test_segments_are_refused(tmp_path):
    with pytest.raises(vf.FileError, match="cut into segments. Continuous data is needed"):
        opened(tmp_path / "a.raw", simple_binary(5))

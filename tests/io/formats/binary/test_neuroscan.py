import struct

import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import opened

STORED = noise(4, uv=100, channels=4).round()


def cnt(width, stated_samples):
    samples, setup, channels = STORED.T.astype(f"<i{width}").tobytes(), bytearray(900), bytearray(4 * 75)
    setup[:11], setup[225:245] = b"Version 3.0", b"01/01/26\0\x0010:00:00\0\0"
    for form, at, value in (
        ("H", 370, 4),
        ("H", 376, 128),
        ("i", 864, stated_samples),
        ("i", 886, 1200 + len(samples)),
    ):
        struct.pack_into(f"<{form}", setup, at, value)
    for place, name in enumerate([b"Fz", b"Cz", b"Pz", b"Oz"]):
        struct.pack_into("<10s9xff32xf8xf", channels, 75 * place, name, place + 1, place % 2 + 1, 20.48, 1)
    event = struct.pack("<HBBi", 7, 0, 0, 1200 + 4 * width * 257).ljust(19, b"\0")
    return bytes(setup + channels) + samples + struct.pack("<Bii", 2, len(event), 0) + event


@pytest.mark.parametrize("stated_samples", [0, 512])
@pytest.mark.parametrize("width", [2, 4])
def test_the_size_of_a_sample_is_found_where_the_header_leaves_it_open(tmp_path, width, stated_samples):
    raw = opened(tmp_path / "a.cnt", cnt(width, stated_samples))
    np.testing.assert_allclose(raw.get_data() * 1e6, STORED / 10, atol=1e-4)
    assert (list(raw.annotations.description), raw.annotations.onset[0]) == (["7"], pytest.approx(2, abs=0.01))


def test_a_cut_file_is_refused(tmp_path):
    with pytest.raises(vf.FileError, match="truncated"):
        opened(tmp_path / "a.cnt", cnt(2, 512)[:3000])

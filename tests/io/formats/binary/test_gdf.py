import struct

import pytest

from tests.helpers import noise
from tests.io.made import cutoffs, opened


def gdf(filters):
    """Return a GDF 1 file of four seconds, with a channel for each label and its description of filters."""
    count = len(filters)
    fixed = b"GDF 1.25" + b"X X".ljust(80) + b"X".ljust(80) + b"2026010112000000"
    fixed += struct.pack("<q44xqIII", 256 * (count + 1), 4, 1, 1, count)
    fields = [
        b"".join(label.encode().ljust(16) for label in filters),
        b" " * 80 * count,
        b"uV".ljust(8) * count,
        *(struct.pack(code, limit) * count for code in ("<d", "<q") for limit in (-1000, 1000)),
        b"".join(text.encode().ljust(80) for text in filters.values()),
        *(struct.pack("<i", number) * count for number in (128, 3)),
        bytes(32 * count),
    ]
    records = noise(4, channels=count).reshape(count, 4, 128).transpose(1, 0, 2).astype("<i2")
    return fixed + b"".join(fields) + records.tobytes() + struct.pack("<B3xI", 1, 0)


@pytest.mark.parametrize(("eeg_hz", "other_hz"), [(15, 1), (35, 10)])
def test_another_sensors_filter_is_not_taken_for_that_of_the_eeg(tmp_path, eeg_hz, other_hz):
    content = gdf({"Cz": f"HP:0.1Hz LP:{eeg_hz}Hz", "Resp": f"HP:0.2Hz LP:{other_hz}Hz"})
    assert cutoffs(opened(tmp_path / "a.gdf", content)) == (0.1, eeg_hz)

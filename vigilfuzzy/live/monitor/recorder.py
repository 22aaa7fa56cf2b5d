"""Write what the monitor receives to files that `estimate` reads, so that a crash loses next to nothing."""

import re
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import GrowingFile, csv_text, ending_of
from vigilfuzzy.io.formats.emotiv_markers import MONITOR_ENDING
from vigilfuzzy.io.formats.text.monitor import TIME, title

# A NUL would make the whole file pass for a binary one.
_CONTROL = re.compile(r"[\x00-\x1f]+")


class Recorder:
    """Appends the samples to a CSV file, and the markers to `NAME.markers.csv` beside it.

    `unix_offset_s` turns a timestamp into Unix time, if that is known.
    """

    def __init__(self, path: PathLike, channels: Sequence[str], sfreq: float, unix_offset_s: float | None) -> None:
        ending_of(path, (".csv",))
        markers = Path(path).with_name(Path(path).stem + MONITOR_ENDING)
        GrowingFile.check_free(path, markers)
        self._sfreq, self._unix_offset_s = sfreq, unix_offset_s
        # The title holds the start, so it waits for the first sample.
        self._header = csv_text(pd.DataFrame(columns=[TIME, *channels]))
        self._samples = GrowingFile(path, "")
        self._markers = GrowingFile(markers, "latency,marker_value\n")

    def write_samples(self, times_s: Floats, samples_uv: Floats, stamps: Floats) -> None:
        """Append samples × channels, given their times in the recording and their timestamps."""
        self._begin(float(stamps[0] - times_s[0]), float(times_s[-1]))
        row = "%.6f" + ",%.3f" * samples_uv.shape[1] + "\n"
        self._samples.append("".join(row % tuple(values) for values in np.column_stack([times_s, samples_uv]).tolist()))

    def write_markers(self, markers: Sequence[tuple[float, str]]) -> None:
        """Append times with labels."""
        if markers:
            rows = [(round(at_s, 6), _CONTROL.sub(" ", label)) for at_s, label in markers]
            self._markers.append(csv_text(pd.DataFrame(rows), header=False))

    def close(self) -> None:
        """Close both files."""
        self._begin(None, 0)
        self._samples.close()
        self._markers.close()

    def _begin(self, origin: float | None, now_s: float) -> None:
        """Write the title and the header, once. `origin` is the timestamp at the recording's time 0."""
        if not self._header:
            return
        start_s = 0.0 if origin is None else origin + (self._unix_offset_s or 0)
        exact = start_s > EARLIEST_UNIX_S
        self._samples.append(title(self._sfreq, start_s if exact else time.time() - now_s, exact=exact) + self._header)
        self._header = ""

"""Write what the monitor receives to files that `estimate` reads, so that a crash loses next to nothing."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import GrowingFile, csv_text, ending_of
from vigilfuzzy.io.formats.emotiv_markers import MONITOR_ENDING


class Recorder:
    """Appends the samples to a CSV file, and the markers to `NAME.markers.csv` beside it."""

    def __init__(self, path: PathLike, channels: Sequence[str], sfreq: float) -> None:
        ending_of(path, (".csv",))
        header = csv_text(pd.DataFrame(columns=["time_s", *channels]))
        markers = Path(path).with_name(Path(path).stem + MONITOR_ENDING)
        GrowingFile.check_free(path, markers)
        self._samples = GrowingFile(path, f"vigilfuzzy monitor, sampling rate:{sfreq:.10g}\n{header}")
        self._markers = GrowingFile(markers, "latency,marker_value\n")

    def write(self, times_s: Floats, samples_uv: Floats, markers: Sequence[tuple[float, str]]) -> None:
        """Append samples × channels, and markers."""
        row = "%.6f" + ",%.3f" * samples_uv.shape[1] + "\n"
        self._samples.append("".join(row % tuple(values) for values in np.column_stack([times_s, samples_uv]).tolist()))
        if markers:
            self._markers.append(csv_text(pd.DataFrame(markers).round(6), header=False))

    def close(self) -> None:
        """Close both files."""
        self._samples.close()
        self._markers.close()

import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS, noise
from tests.io.made import eeg_names, markers, opened
from vigilfuzzy.io.recordings.recording import open_recording

SITES = ["TP9", "AF7", "AF8", "TP10"]
EEG = (800 + noise(4, 256, channels=4)).round(1)
EVENTS = {256: "/Marker/2", 300: "/muse/elements/blink", 512: "/Marker/1"}


def export(step_s=1 / 256, packet=12, fit=1):
    moments = pd.Timestamp("2026-01-01 10:00") + pd.to_timedelta(np.arange(1024) // packet * packet * step_s, "s")
    table = pd.DataFrame({"TimeStamp": moments.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3], "Delta_TP9": 0.5})
    table = table.assign(**{f"RAW_{site}": row for site, row in zip(SITES, EEG, strict=True)}, Gyro_X=1, HSI_TP9=fit)
    lines = table.to_csv(index=False, lineterminator="\n").splitlines()
    for row, label in sorted(EVENTS.items(), reverse=True):
        lines.insert(row + 2, table["TimeStamp"][row] + "," * 8 + label)
    return "\n".join([lines[0] + ",Elements", *lines[1:], ""])


@pytest.mark.parametrize("save", TABLE_WAYS.values(), ids=TABLE_WAYS)
def test_event_rows_are_events_and_no_missing_samples(tmp_path, save):
    raw = opened(tmp_path / "a.csv", save(export()))
    assert (raw.info["sfreq"], eeg_names(raw), len(raw.annotations)) == (256, SITES, 3)
    assert markers(raw) == [("/Marker/2", 1), ("/muse/elements/blink", 1.17), ("/Marker/1", 2)]
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, EEG)


def test_the_headsets_own_notes_are_no_stimuli_and_a_bad_fit_is_marked(tmp_path):
    recording = open_recording(opened(tmp_path / "a.csv", export(fit=np.repeat([1, 2, 4, 1], 256))))
    assert (recording.markers.labels, recording.remarks) == (["/Marker/2", "/Marker/1"], ("/muse/elements/blink × 1",))
    assert [(span.start, span.stop, span.channels) for span in recording.bad_spans] == [(512, 768, ("TP9",))]


@pytest.mark.parametrize("sfreq", [None, 256])
@pytest.mark.parametrize("step_s", [0.1, 0.5, 1, 60])
def test_an_export_at_an_interval_is_refused_even_with_a_rate(tmp_path, sfreq, step_s):
    with pytest.raises(vf.FileError, match=f"one row every {step_s} s.*Constant"):
        opened(tmp_path / "a.csv", export(step_s, packet=1), sfreq=sfreq)

import datetime as dt

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import write_edf

TEN_UTC_S = dt.datetime(2026, 3, 2, 10, tzinfo=dt.UTC).timestamp()

pytestmark = pytest.mark.filterwarnings("ignore:The recording's start is known to the second")


def started_at_ten(folder, seconds):
    start = {"recording": edfio.Recording(startdate=dt.date(2026, 3, 2)), "starttime": dt.time(10)}
    return write_edf(folder / "a.edf", ("Cz", noise(seconds, 8), 8, "uV"), **start)


def log(zone_h):
    return pd.DataFrame({"onset_s": TEN_UTC_S - 3600 * zone_h + np.arange(5, 50), "target": True})


@pytest.mark.parametrize(("zone_h", "name"), [(0, r"\+00:00"), (-8, "-08:00"), (5.5, r"\+05:30")])
@pytest.mark.parametrize("opening", [str, mne.io.read_raw_edf, vf.read_recording])
def test_the_one_zone_that_puts_the_log_inside_is_used(tmp_path, zone_h, name, opening):
    with pytest.warns(vf.VigilfuzzyWarning, match=f"local time.*UTC{name}"):
        assert vf.align_trials(log(zone_h), opening(started_at_ten(tmp_path, 60))).trials["onset_s"][0] == 5


def test_a_recording_that_is_long_enough_for_two_zones_must_be_told(tmp_path):
    path, offset_s = started_at_ten(tmp_path, 4000), -TEN_UTC_S - 3600
    with pytest.raises(vf.InputError, match=f"Several time zones fit.*{offset_s:.3f} for UTC-01:00"):
        vf.align_trials(log(-1), path)
    assert vf.align_trials(log(-1), path, offset_s=offset_s).trials["onset_s"][0] == 5
    with pytest.raises(vf.InputError, match="In no zone"):
        vf.align_trials(log(48), path)


def test_the_zone_that_emotivpro_states_is_used(tmp_path):
    path = started_at_ten(tmp_path, 4000)
    whole = path.read_bytes()
    path.write_bytes(whole[:192] + b"2026-03-02T10:00:00.250000+08:00".ljust(44) + whole[236:])
    assert vf.align_trials(log(8), path).trials["onset_s"][0] == 4.75

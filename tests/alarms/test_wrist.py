import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS, TEXT_WAYS
from vigilfuzzy.io.logs.actigraphy import read_movement


def alarms(pattern, **options):
    """Each letter is 15 s: a dot is still, and an x is movement."""
    return vf.wrist_alarms([40 * (letter == "x") for letter in pattern], 15, **options).tolist()


def test_stillness_sounds_the_alarm_after_each_delay():
    assert alarms("xx" + "." * 45) == [330, 630]
    assert alarms("." * 9, delay_s=60) == [60, 120]


@pytest.mark.parametrize("phase", range(18))
def test_a_stirring_sleeper_is_woken_within_ten_minutes_but_not_by_the_trialled_device(phase):
    pattern = (("." * 16 + "xx") * 12)[phase:]
    assert alarms(pattern)[0] <= 600
    assert alarms(pattern, ignore_movement_s=0) == []


@pytest.mark.parametrize("pattern", ["x..." * 200, "." * 19 + "x..." * 200, ("." * 16 + "xxxxx") * 20])
def test_someone_who_keeps_moving_is_never_woken(pattern):
    assert alarms(pattern) == []


def test_a_planned_nap_is_silent_and_ends_with_an_alarm():
    assert alarms("." * 100, naps=[(120, 1000)]) == [1005, 1305]


def test_missing_counts_are_not_stillness():
    with pytest.warns(vf.VigilfuzzyWarning, match="30 epochs"):
        assert vf.wrist_alarms([np.nan] * 30 + [0] * 20, 15).tolist() == [750]


@given(st.lists(st.sampled_from(["." * 9, "." * 17, ".", "x", "xxxx"]), max_size=30), st.lists(st.integers(0, 300)))
def test_segments_give_the_same_times_as_the_whole(parts, cuts):
    pattern, alarm = "".join(parts), vf.WristAlarm(15)
    segments = np.split(np.array([40 * (letter == "x") for letter in pattern]), sorted(cuts))
    assert [at for segment in segments for at in alarm.feed(segment)] == alarms(pattern)


def acceleration(shake_g):
    samples = np.random.default_rng(0).normal([0.6, 0, 0.8], 0.004, (25 * 500, 3))
    samples[25 * 50 : 25 * 52, 1] += shake_g * np.sin(np.arange(50))
    return samples


def test_acceleration_counts_above_a_twentieth_of_gravity_whole_or_in_segments():
    assert vf.wrist_alarms(acceleration(0.03), sfreq=25).tolist() == [300]
    assert vf.wrist_alarms(acceleration(0.07), sfreq=25).tolist() == [360]
    alarm = vf.WristAlarm()
    assert [
        at for segment in np.array_split(acceleration(0.07), 77) for at in alarm.feed_acceleration(segment, 25)
    ] == [360]


def test_a_file_of_acceleration_in_metres_per_second_squared(tmp_path):
    table = pd.DataFrame(9.81 * acceleration(0.07), columns=["X", "Y", "Z"]).assign(time=np.arange(12_500) / 25)
    table.to_csv(tmp_path / "a.csv", index=False)
    assert vf.wrist_alarms(tmp_path / "a.csv").tolist() == [360]


AWD = "Zoë\n17-Nov-2009\n19:30\n 2 \n10\nD03\nM\n7 , 0.00 M\n" + "0 , 1.5\n" * 10
TABLE = "time,activity\n" + "".join(f"23:{58 + n // 2}:{n % 2 * 30:02},{7 * (n == 0)}\n" for n in range(4))
TABLE += "".join(f"00:0{n // 2}:{n % 2 * 30:02},0\n" for n in range(7))


@pytest.mark.parametrize(
    "content",
    [save(AWD) for save in TEXT_WAYS.values() if save is not TEXT_WAYS["empty rows"]]
    + [save(TABLE) for save in TABLE_WAYS.values()],
)
def test_files_read_the_same_however_they_were_saved(tmp_path, content):
    (tmp_path / "w").write_bytes(content)
    assert vf.wrist_alarms(tmp_path / "w").tolist() == [330]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (AWD.replace(" 2 ", "7"), "line 4: the epoch code"),
        (AWD + "oops", "line 19"),
        ("counts\n1\n", "give epoch_s"),
        ("a,b\n1,2\n", "no column"),
    ],
)
def test_bad_files_are_refused(tmp_path, content, message):
    (tmp_path / "w").write_text(content, encoding="utf-8")
    with pytest.raises(vf.VigilfuzzyError, match=message):
        vf.wrist_alarms(tmp_path / "w")


@given(st.sampled_from([AWD, TABLE]), st.integers(0, 130), st.text("0 ,:\n-xM", max_size=6))
def test_a_damaged_file_reads_or_is_refused(tmp_path_factory, text, place, junk):
    (path := tmp_path_factory.mktemp("damaged") / "w").write_text(
        text[:place] + junk + text[place + 4 :], encoding="utf-8"
    )
    with contextlib.suppress(vf.VigilfuzzyError):
        assert len(read_movement(path).values) > 0


@pytest.mark.parametrize(
    ("name", "epoch_s"),
    [("actiwatch4-60s.AWD", 60), ("actiwatch7-15s.AWD", 15), ("mini-30s.AWD", 30), ("actiware-english.csv", 30)],
)
def test_real_files(data, name, epoch_s):
    path = data / "actigraphy" / name
    movement = read_movement(path)
    assert (movement.step_s, len(movement.values)) == (
        epoch_s,
        20160 if "csv" in name else len(path.read_bytes().splitlines()) - 7,
    )
    assert len(vf.wrist_alarms(path)) > len(vf.wrist_alarms(path, ignore_movement_s=0)) > 0


@pytest.mark.parametrize("epoch_s", [30, 60])
@pytest.mark.parametrize("phase_s", range(0, 270, 15))
def test_a_stirring_sleeper_is_woken_in_time_with_coarse_epochs_too(epoch_s, phase_s):
    moving = (np.arange(3600) + phase_s) % 270 >= 240
    assert vf.wrist_alarms(moving.reshape(-1, epoch_s).sum(axis=1), epoch_s)[0] <= 600


def test_an_array_in_the_wrong_unit_is_refused():
    with pytest.raises(vf.InputError, match="9.81"):
        vf.wrist_alarms(9.81 * acceleration(0), sfreq=25)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
@pytest.mark.parametrize(
    ("header", "day", "missing"),
    [
        ("Ligne,Date,Heure,Activité,Marqueur", "13/01/2020", "NaN"),
        ("Zeile,Datum,Zeit,Aktivität,Markierung", "13.01.2020", "n. def."),
    ],
)
def test_actiware_in_french_and_german(tmp_path, encoding, header, day, missing):
    counts = [80, 0, missing, 5]
    rows = "".join(f'"{at}","{day}","10:0{at}:00","{count}","0",\n' for at, count in enumerate(counts))
    markers = ",".join(header.split(",")[:3])
    (tmp_path / "a.csv").write_text(f'"Actiware"\n\n{markers},X,\n1,{day},09:00:00,1,\n\n{header},\n\n{rows}', encoding)
    movement = read_movement(tmp_path / "a.csv")
    assert movement.step_s == 60
    np.testing.assert_array_equal(movement.values, [80, 0, np.nan, 5])

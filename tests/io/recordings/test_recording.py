import contextlib
import gzip
import json
import re
import zipfile
from collections import Counter
from contextlib import nullcontext

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vigilfuzzy as vf
from tests.helpers import TABLE_WAYS, make_raw, noise
from tests.io.made import CODES, EXG, UNIX_S, assert_holds, eeg_names, opened, rows, write_edf
from vigilfuzzy.io.raw.rate import measured_rate
from vigilfuzzy.io.raw.timing import grid_from_stamps
from vigilfuzzy.io.recordings.discovery import find_recordings
from vigilfuzzy.io.recordings.recording import open_recording

EEG = noise(10, channels=2).round(2)


# Each file's samples, EEG channels, and the counts of some markers.
REAL = {
    "erp/epocx/run1_raw.fif": (6209, 14, {"1": 55}),
    "erp/epocx/run2_raw.fif": (6212, 14, {"1": 53}),
    "erp/epocx/run3_raw.fif": (6213, 14, {"1": 49}),
    "erp/epocx/run4_raw.fif": (6210, 14, {"1": 45}),
    "erp/epocx/microvolts-as-volts_raw.fif": (12432, 14, {"1": 45}),
    "erp/eeglab/eeglab_data.set": (30504, 30, {"square": 80, "rt": 74}),
    "erp/muse/auditory1.csv": (30732, 4, {"2": 53}),
    "erp/muse/auditory2.csv": (30732, 4, {"2": 60}),
    "erp/muse/auditory3.csv": (30732, 4, {"2": 53}),
    "erp/muse/visual1.csv": (30732, 4, {"2": 32}),
    "erp/openvibe/speller.gdf": (50688, 8, {"33285": 100}),
    "erp/openbci-bids/*/*/eeg/*.vhdr": (70265, 8, {"Marker/1.0": 70}),
    "erp/gradcpt/eeg.csv": (71928, 4, {}),
    "blinks/driver_raw.fif": (179823, 1, {"HB_CL": 65}),
    "blinks/emotiv-eye-state.csv": (14980, 14, {}),
    "alpha/S001-eyes-open.edf": (9760, 64, {}),
    "formats/emotivpro/demo*.csv": (3953, 14, {"sound-erp": 10}),
    "formats/emotivpro/epocx.edf": (12800, 14, {}),
    "formats/testbench/epoc.csv": (1574, 14, {"1": 1}),
    "formats/testbench/epoc-plain-header.csv": (1574, 14, {"1": 1}),
    "formats/testbench/epoc.edf": (7936, 14, {}),
    "formats/xdf/gusbamp.xdf": (19072, 16, {"ping": 32}),
    "formats/biosemi.bdf": (15360, 16, {"255": 40}),
}

TABLE = "timestamp,Cz,Pz,Marker\n" + rows(UNIX_S, *EXG[:2], CODES)


def muse(rows=slice(None)):
    marker = np.zeros(1280, dtype=int)
    marker[[128, 129, 1024]] = 2
    stamps = (1.7e9 + np.arange(1280) / 128).round(3)
    columns = {"timestamps": stamps, "TP9": EEG[0], "AF7": EEG[1], "Right AUX": 1.0, "Marker0": marker}
    return pd.DataFrame(columns).iloc[rows]


def read(folder, content, name="eeg.csv", **options):
    data = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return vf.read_recording(folder / name, **options)


def notes(raw):
    each = raw.annotations
    return list(zip(each.description, each.onset.round(2).tolist(), each.duration.round(2).tolist(), strict=True))


@pytest.mark.parametrize("save", TABLE_WAYS.values(), ids=TABLE_WAYS)
def test_a_recording_reads_the_same_however_it_was_saved(tmp_path, save):
    raw = read(tmp_path, save(muse().to_csv(index=False, lineterminator="\n")), "eeg.dat")
    assert (raw.info["sfreq"], raw.get_channel_types()) == (128, ["eeg", "eeg", "misc"])
    np.testing.assert_allclose(raw.get_data(["TP9", "AF7"]) * 1e6, EEG)
    assert notes(raw) == [("2", 1, 0), ("2", 8, 0)]


def test_a_gap_is_marked_and_later_markers_stay_on_time(tmp_path):
    raw = read(tmp_path, muse(np.r_[:256, 512:1280]))
    assert (raw.n_times, notes(raw)) == (1280, [("2", 1, 0), ("BAD_gap", 2, 2), ("2", 8, 0)])


@given(st.integers(0, 99), st.integers(12, 3000), st.sampled_from([0, 0.004]))
def test_lost_samples_are_counted_despite_jitter(seed, lost, jitter_s):
    numbers = np.r_[:4000, 4000 + lost : 9000 + lost]
    stamps = (5000 + numbers / 256 + np.random.default_rng(seed).normal(0, jitter_s, len(numbers))).round(3)
    assert measured_rate(stamps) == 256
    assert np.abs(grid_from_stamps(stamps, 256).samples - numbers).max() <= (4 if jitter_s else 0)


@pytest.mark.parametrize(
    "times",
    [
        {"time_ms": np.arange(1280) * 1000 / 128},
        {"timestamp": 1.7e12 + np.arange(1280) * 1000 / 128},
        {"Time": pd.date_range("2026-01-01", periods=1280, freq="7812500ns")},
    ],
)
def test_the_rate_comes_from_any_time_column(tmp_path, times):
    assert read(tmp_path, pd.DataFrame({**times, "ch1": EEG[0]})).info["sfreq"] == 128


@pytest.mark.parametrize("times", [{}, {"time": np.arange(1280)}, {"time": 0}])
def test_a_rate_is_never_guessed(tmp_path, times):
    table = pd.DataFrame({"Cz": EEG[0], **times})
    with pytest.raises(vf.FileError, match="eeg.csv: the sampling rate is not known.*--sfreq"):
        read(tmp_path, table)
    assert read(tmp_path, table, sfreq=250).info["sfreq"] == 250


def test_empty_cells_become_a_bad_segment_of_their_channel(tmp_path):
    table = muse()
    table.loc[256:383, "TP9"] = np.nan
    with pytest.warns(vf.VigilfuzzyWarning, match="128 rows"):
        raw = read(tmp_path, table)
    assert (notes(raw)[1], raw.annotations.ch_names[1]) == (("BAD_missing", 2, 1), ("TP9",))
    assert np.isfinite(raw.get_data()).all()


def test_lost_rows_keep_their_time_without_a_time_column(tmp_path):
    table = pd.DataFrame(EEG.T.copy(), columns=["Cz", "Pz"])
    table.iloc[256:384] = np.nan
    with pytest.warns(vf.VigilfuzzyWarning, match="128 rows"):
        raw = read(tmp_path, table, sfreq=128)
    assert (raw.n_times, notes(raw)) == (1280, [("BAD_missing", 2, 1)])


def test_a_last_line_cut_by_a_crash_is_left_out(tmp_path):
    with pytest.warns(vf.VigilfuzzyWarning, match="is incomplete"):
        assert read(tmp_path, muse().to_csv(index=False)[:-12]).n_times == 1279


def emotivpro(samples=1280):
    table = pd.DataFrame(
        {"Timestamp": 1.7e9 + np.arange(1280) / 128, "EEG.Interpolated": 0.0, "EEG.AF3": EEG[0] + 4200}
    )
    table = table.assign(
        **{"EEG.O1": EEG[1], "MarkerIndex": np.nan, "MarkerValueInt": np.nan, "CQ.AF3": 4, "MOT.AccX": 1}
    )
    table.loc[[128, 256], "MarkerIndex"], table.loc[128, "MarkerValueInt"] = [1, 2], 7
    table.loc[384:447, "EEG.Interpolated"], table.loc[640:767, "CQ.AF3"], table.loc[:9, "CQ.AF3"] = 1, 0, 0
    return f"title:x, sampling rate:eeg_128;mot_64, samples:{samples}\n{table.to_csv(index=False)}"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("run_intervalMarker.csv", "latency,type,marker_value,marker_id\n1,a,7,1\n2,a,tone,2\n"),
        ("runcortex.marker.json", json.dumps({"Markers": [{"index": 1, "value": 7}, {"index": 2, "value": "tone"}]})),
    ],
)
def test_emotivpro_markers_interpolation_and_contact(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    raw = read(tmp_path, emotivpro(), "run.md.pm.bp.csv")
    assert raw.ch_names == ["AF3", "O1"]
    assert notes(raw) == [("7", 1, 0), ("tone", 2, 0), ("BAD_interpolated", 3, 0.5), ("BAD_contact", 5, 1)]
    assert raw.annotations.ch_names[-1] == ("AF3",)


def test_another_recordings_marker_file_is_not_used(tmp_path):
    (tmp_path / "run2_intervalMarker.csv").write_text("latency,marker_value,marker_id\n2,tone,2\n")
    with pytest.warns(vf.VigilfuzzyWarning, match="marker file"):
        assert ("unnamed", 2, 0) in notes(read(tmp_path, emotivpro(), "run.csv"))


@pytest.fixture
def edf(tmp_path):
    raw = make_raw(
        [*EEG + 4200, 9 * (np.arange(1280) == 256), np.arange(1280) % 128], ["AF3", "T5", "MARKER", "COUNTER"]
    )
    raw.export(tmp_path / "whole.edf", physical_range="channelwise")
    return (tmp_path / "whole.edf").read_bytes()


@pytest.mark.parametrize("name", ["eeg.edf", "eeg.csv", "eeg"])
def test_an_emotiv_edf_is_known_by_its_content(tmp_path, edf, name):
    raw = read(tmp_path, b"20.12.26" + edf[8:168].replace(b" ", b"\0") + edf[168:], name)
    assert (raw.ch_names, notes(raw)) == (["AF3", "P7"], [("9", 2, 0)])
    np.testing.assert_allclose(raw.get_data() * 1e6, EEG + 4200, atol=0.01)


def test_an_edf_without_units_is_rescaled(tmp_path, edf):
    with pytest.warns(vf.VigilfuzzyWarning, match="million times too large"):
        raw = read(tmp_path, edf.replace(b"uV      ", b" " * 8), "eeg.edf")
    assert notes(raw) == [("9", 2, 0)]
    np.testing.assert_allclose(raw.get_data() * 1e6, EEG + 4200, atol=0.01)


def test_units_are_corrected_when_unmistakable_and_asked_for_when_not(tmp_path):
    with pytest.warns(vf.VigilfuzzyWarning, match="million times too small"):
        np.testing.assert_allclose(
            read(tmp_path, pd.DataFrame({"Cz": EEG[0] * 1e-6}), sfreq=128).get_data()[0], EEG[0] * 1e-6
        )
    millivolts = pd.DataFrame({"Cz": EEG[0] * 1e-3})
    with pytest.raises(vf.FileError, match="units are uncertain.*--units.*mV"):
        read(tmp_path, millivolts, sfreq=128)
    np.testing.assert_allclose(read(tmp_path, millivolts, sfreq=128, units="mV").get_data()[0], EEG[0] * 1e-6)


def test_wrong_files_get_one_clear_line(tmp_path, edf):
    make_raw(EEG, ["Cz", "Pz"]).save(tmp_path / "whole_raw.fif")
    cases = {
        "empty.edf": (b"", "is empty"),
        "cut.edf": (edf[:-900], "truncated: its header declares"),
        "huge.edf": (edf[:236] + b"99999999" + edf[244:], "truncated: its header declares"),
        "head.edf": (edf[:300], "truncated inside its header"),
        "cut_raw.fif": ((tmp_path / "whole_raw.fif").read_bytes()[:6000], "truncated|cannot be read"),
        "junk.set": (np.random.default_rng(0).bytes(3000), "cannot be read as a recording"),
        "cut.csv": (emotivpro(samples=99_999), "declares 99999 samples"),
        "header.csv": ("time,Cz\n", "no samples"),
        "nan.csv": ("time,Cz\n" + "".join(f"{n / 128},NaN\n" for n in range(99)), "every sample is missing"),
        "text.csv": ("time,Cz\n0,1\n0.01,oops\n", "line 3, column 'Cz'"),
        "letter.txt": ("Dear colleague,\nhere it is.\n", "does not look like a recording"),
        "jump.csv": (muse().assign(timestamps=lambda t: t["timestamps"] + 1e7 * (t.index > 600)), "timestamps skip"),
    }
    for name, (content, message) in cases.items():
        with pytest.raises(vf.FileError, match=f"{name}.*({message})") as caught:
            read(tmp_path, content, name)
        assert "\n" not in str(caught.value)


@given(st.integers(0, 2000), st.binary(max_size=8), st.booleans())
def test_a_damaged_table_reads_or_is_refused(tmp_path_factory, place, junk, pro):
    whole = (emotivpro(50) if pro else muse().to_csv(index=False)).encode()[:4000]
    with contextlib.suppress(vf.VigilfuzzyError), vf.errors.collecting_warnings():
        raw = read(tmp_path_factory.mktemp("damaged"), whole[:place] + junk + whole[place + 5 :])
        assert np.isfinite(raw.get_data()).all()


def test_bids_tables_give_the_events_the_types_and_the_bad_channels(tmp_path):
    folder = tmp_path / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    make_raw([*EEG, EEG[0]], ["Cz", "Pz", "X"], targets_s=[9]).export(path := folder / "sub-01_task-a_eeg.edf")
    (tmp_path / "task-a_channels.tsv").write_text("name\ttype\tstatus\nCz\tEEG\tgood\nPz\tEEG\tbad\nX\tECG\tn/a\n")
    events = "onset\tduration\ttrial_type\tvalue\n1\t0\trare\t2\n2\t0\t2\t5\n3\t1\tBAD_move\tn/a\nn/a\t0\trare\t2\n"
    (folder / "sub-01_task-a_events.tsv").write_text(events, encoding="utf-8-sig")
    raw = vf.read_recording(path)
    assert (raw.get_channel_types(), raw.info["bads"]) == (["eeg", "eeg", "ecg"], ["Pz"])
    assert notes(raw) == [("rare", 1, 0), ("2", 2, 0), ("BAD_move", 3, 1)]
    assert vf.estimate_vigilance(raw, 5).origin.target == "2"


@pytest.mark.filterwarnings("ignore::vigilfuzzy.VigilfuzzyWarning")
@pytest.mark.parametrize(("pattern", "expected"), REAL.items(), ids=REAL)
def test_real_files_open_with_their_counts(data, pattern, expected):
    (path,) = data.glob(pattern)
    raw = vf.read_recording(path, sfreq=128 if "eye-state" in pattern else None)
    counts = Counter(raw.annotations.description)
    assert (
        raw.n_times,
        len(mne.pick_types(raw.info, eeg=True)),
        {label: counts[label] for label in expected[2]},
    ) == expected
    assert 1e-6 < np.median(raw.get_data("eeg", stop=1000)[:, 500:].std(axis=1)) < 3e-4


def test_the_remaining_real_files(data):
    testbench = vf.read_recording(data / "formats/testbench/epoc.csv")
    assert testbench.annotations.onset * testbench.info["sfreq"] == pytest.approx([1469], abs=0.01)
    for name, count in (("gusbamp", 74), ("clock_resets", 175), ("minimal", 9)):
        with pytest.warns(match="show 93.* Hz, but the header says 100") if name == "clock_resets" else nullcontext():
            labels = vf.read_recording(data / f"formats/xdf/{name}.xdf").annotations.description
        assert sum(not label.startswith("BAD") for label in labels) == count
    assert vf.read_recording(data / "formats/xdf/empty_streams.xdf").n_times == 10
    assert vf.read_recording(data / "blinks/ucsd1.csv", 128).ch_names == ["Fp1", "Fp2", "Fz", "AF3", "AF4"]


@pytest.mark.parametrize("burst", ["whole seconds", "packets"])
def test_coarse_timestamps_give_the_true_rate_and_length(tmp_path, burst):
    numbers = np.arange(15_000)
    late_s = np.repeat(np.random.default_rng(0).uniform(0, 0.02, 300), 50)
    stamps = (numbers + 90) // 250 if burst == "whole seconds" else numbers // 50 / 5 + late_s + numbers % 50 * 2e-5
    raw = read(tmp_path, pd.DataFrame({"time": 1.7e9 + stamps, "Cz": noise(60, 250)}))
    assert (raw.info["sfreq"], raw.n_times) == (250, 15_000)


@pytest.mark.parametrize("unit", [1000 / 128, 1])
def test_with_the_rate_given_a_column_of_milliseconds_or_samples_still_shows_gaps(tmp_path, unit):
    table = pd.DataFrame({"time": np.arange(1280) * unit, "Cz": EEG[0]}).drop(range(256, 512))
    assert notes(read(tmp_path, table, sfreq=128)) == [("BAD_gap", 2, 2)]


def test_a_long_gap_does_not_upset_the_check_on_units(tmp_path):
    table = muse().assign(timestamps=lambda rows: rows["timestamps"] + 900 * (rows.index > 600))
    assert read(tmp_path, table).get_data("TP9")[0, 0] == pytest.approx(EEG[0, 0] * 1e-6)


def test_a_pause_in_a_discontinuous_edf_is_a_gap(tmp_path, edf):
    declared = edf.replace(b"EDF+C", b"EDF+D")
    whole = read(tmp_path, declared, "d.edf")
    paused = read(tmp_path, declared.replace(b"+9\x14\x14\0\0", b"+29\x14\x14\0"), "d.edf")
    (gap,) = (note for note in paused.annotations if note["description"] == "BAD_gap")
    assert (whole.n_times, paused.n_times, gap["onset"], gap["duration"]) == (1280, 3840, 9, 20)
    np.testing.assert_array_equal(np.delete(paused.get_data(), np.s_[9 * 128 : 29 * 128], axis=1), whole.get_data())
    with pytest.raises(vf.FileError, match="out of order"):
        read(tmp_path, declared.replace(b"+5\x14\x14\0\0", b"+29\x14\x14\0"), "d.edf")


def test_an_edf_entry_without_its_end_keeps_its_own_onset(tmp_path, edf):
    path, padding = tmp_path / "roomy.edf", "x" * 40
    raw = read(tmp_path, edf, "a.edf").set_annotations(mne.Annotations([2.6], 0, padding))
    raw.export(path)
    entry = re.search(rb"\+2\x14\x14\0\+2\.6[^x]*x+\x14", content := path.read_bytes())[0]
    joined = b"+2\x14\x14+2.600000\x14target\x14".ljust(len(entry), b"\0")
    notes = read(tmp_path, content.replace(entry, joined), "b.edf").annotations
    assert (notes.onset.tolist(), notes.description.tolist()) == ([2.6], ["target"])


def test_a_brainvision_file_that_is_cut_short_is_refused(tmp_path):
    common = (
        "DataFile=b.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval=7812.5"
    )
    header = f"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nMarkerFile=b.vmrk\n{common}\n"
    header += "DataPoints=1280\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Cz,,1,uV\n"
    (tmp_path / "b.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\nMk1=Stimulus,S  1,129,1,0\n"
    )
    EEG[0].astype("<f4").tofile(tmp_path / "b.eeg")
    assert notes(read(tmp_path, header, "b.vhdr")) == [("Stimulus/S  1", 1, 0.01)]
    EEG[0, :900].astype("<f4").tofile(tmp_path / "b.eeg")
    with pytest.raises(vf.FileError, match="declares 1280 samples"):
        read(tmp_path, header, "b.vhdr")


def test_projectors_are_applied_and_the_users_raw_is_left_alone(tmp_path):
    raw = make_raw(EEG, ["Cz", "Pz"]).set_eeg_reference(projection=True)
    raw.save(path := tmp_path / "a_raw.fif")
    for source in (raw, path, vf.read_recording(path)):
        np.testing.assert_allclose(open_recording(source).signals.read(["Cz"])[0], (EEG[0] - EEG[1]) / 2, atol=1e-4)
    assert not raw.proj


@pytest.mark.parametrize("label", ["-99", "-99.0", "boundary"])
def test_a_join_is_a_bad_sample_and_no_marker(label):
    recording = open_recording(make_raw(EEG, ["Cz", "Pz"]).set_annotations(mne.Annotations([2, 3], 0, [label, "99"])))
    assert (recording.markers.labels, [span.start for span in recording.bad_spans]) == (["99"], [256])


@pytest.mark.parametrize("too_large", [1e3, 1e6])
def test_huge_channels_never_get_the_sound_ones_scaled_down(tmp_path, too_large):
    table = pd.DataFrame({"Cz": EEG[0], "Pz": EEG[1] * too_large, "Oz": EEG[0] * too_large})
    with pytest.warns(vf.VigilfuzzyWarning, match="2 channels is implausible for EEG"):
        np.testing.assert_allclose(read(tmp_path, table, sfreq=128).get_data("Cz")[0] * 1e6, EEG[0])


@pytest.mark.parametrize("factor", [1e-12, 1e-4, 1e-3, 1e3, 1e4, 1e10])
def test_no_unit_is_advised_that_would_make_the_eeg_flat(tmp_path, factor):
    table = pd.DataFrame({"Cz": EEG[0] * factor})
    with pytest.raises(vf.FileError, match="units are uncertain") as caught:
        read(tmp_path, table, sfreq=128)
    advised = re.findall(r"\b[mun]?V\b", str(caught.value).partition("(--units)")[2])
    assert advised or "convert" in str(caught.value)
    assert all(read(tmp_path, table, sfreq=128, units=unit).get_data().std() >= 1e-6 for unit in advised)


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("others", [{}, {"__MACOSX/run/._a.csv": "\0", "README.txt": "From the lab.", "b.png": "x"}])
def test_a_zip_with_one_recording_opens_as_that(tmp_path, others):
    assert_holds(vf.read_recording(zipped(tmp_path / "a.zip", {"run/a.csv": TABLE} | others)), 2)


def test_a_packed_edf_can_still_be_read_once_it_is_open(tmp_path):
    edf = write_edf(tmp_path / "a.edf", ("Cz", EXG[0], 250, "uV")).read_bytes()
    (tmp_path / "b.edf.gz").write_bytes(gzip.compress(edf))
    for path in (zipped(tmp_path / "b.zip", {"b.edf": edf}), tmp_path / "b.edf.gz"):
        np.testing.assert_allclose(open_recording(path).signals.read(["Cz"])[0], EXG[0], atol=0.001)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.csv": TABLE, "b.csv": TABLE}, r"contains 2 recordings \(a.csv, b.csv\); unzip"),
        ({"a.png": "x", "b.png": "x"}, "contains no recording, only: a.png, b.png"),
        ({"a.csv": "time,Cz\n0,1\n0.01,oops\n"}, "a.csv, line 3"),
    ],
)
def test_other_zips_are_explained(tmp_path, members, message):
    with pytest.raises(vf.FileError, match=f"a.zip: (it )?{message}"):
        vf.read_recording(zipped(tmp_path / "a.zip", members))


def test_a_cut_zip_is_refused(tmp_path):
    with pytest.raises(vf.FileError, match="truncated"):
        opened(tmp_path / "b.zip", zipped(tmp_path / "a.zip", {"a.csv": TABLE}).read_bytes()[:500])


def test_a_study_takes_a_zip_unless_it_is_unpacked_beside_it_or_holds_many(tmp_path):
    for name, members in {"a": ["a.csv"], "b": ["b.csv"], "all": ["a.csv", "b.csv"]}.items():
        zipped(tmp_path / f"{name}.zip", dict.fromkeys(members, TABLE))
    (tmp_path / "b.csv").write_text(TABLE)
    assert [path.name for path in find_recordings(tmp_path)] == ["a.zip", "b.csv"]


def test_mind_monitors_real_zip(data):
    raw = vf.read_recording(data / "formats/mind-monitor/museMonitor.zip")
    assert (raw.info["sfreq"], raw.n_times, eeg_names(raw)) == (256, 38_040, ["TP9", "AF7", "AF8", "TP10"])
    assert Counter(raw.annotations.description) == {"/muse/elements/blink": 36}

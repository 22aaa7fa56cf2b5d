import numpy as np
import pytest

import vigilfuzzy as vf
from tests.helpers import noise
from tests.io.made import cutoffs, markers, opened, pulses

STORED = noise(4, uv=100, channels=2).round()
CODES = pulses(512, {128: 20, 256: 3, 384: 20}, 8).astype(int)


def dat(stored_as="int16", gains="2 0.1 0.1", names="2 Cz EEG%20Pz", attended=0, further=""):
    rest = "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nStimulusCode 8 0 0 5\r\nStimulusType 1 0 1 5\r\n"
    rest += "[ Parameter Definition ]\r\nSource int SamplingRate= 128Hz 256 1 % // the rate\r\n"
    rest += f"Source list ChannelNames= {names} // names\r\nSource floatlist SourceChGain= {gains} 1 % % // gain\r\n"
    rest += further + "Source floatlist SourceChOffset= 2 0 10 0 % % //\r\n\r\n"
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 2 StatevectorLen= 2 DataFormat= " + stored_as + "\r\n"
    frames = np.zeros(512, [("signal", np.dtype(stored_as).newbyteorder("<"), 2), ("state", "<u2")])
    frames["signal"], frames["state"] = STORED.T, 1 | CODES << 5 | attended << 13
    return (first.format(len(first.format(0) + rest)) + rest).encode() + frames.tobytes()


@pytest.mark.parametrize("stored_as", ["int16", "int32", "float32"])
@pytest.mark.parametrize("gains", ["2 0.1 0.1", "2 0.1muV 1e-4mV", "{ a b } 0.1 0.1"])
def test_names_gains_offsets_and_stimulus_codes(tmp_path, stored_as, gains):
    raw = opened(tmp_path / "a.dat", dat(stored_as, gains))
    assert (raw.info["sfreq"], raw.ch_names, markers(raw)) == (128, ["Cz", "Pz"], [("20", 1), ("3", 2), ("20", 3)])
    np.testing.assert_allclose(raw.get_data() * 1e6, (STORED - [[0], [10]]) / 10)


def test_a_spellers_flashes_say_which_were_targets(tmp_path):
    raw = opened(tmp_path / "a.dat", dat(names="0", attended=pulses(512, {128: 1}, 8).astype(int)))
    assert (raw.ch_names, markers(raw)) == (["Ch1", "Ch2"], [("target/20", 1), ("nontarget/3", 2), ("nontarget/20", 3)])


def test_a_cut_file_opens_as_far_as_it_goes(tmp_path):
    with pytest.warns(vf.VigilfuzzyWarning, match="truncated"):
        assert opened(tmp_path / "a.dat", dat()[:-3]).n_times == 511


@pytest.mark.parametrize(("enabled", "expected"), [(1, (0.1, 15)), (0, (0, 64))])
def test_the_amplifiers_filter_counts_if_it_is_enabled(tmp_path, enabled, expected):
    filters = f"Source int FilterEnabled= {enabled} 1 0 1 // on\r\nSource float FilterHighPass= 0.1 0.1 0 50 //\r\n"
    filters += "Source float FilterLowPass= 15Hz 60 0 4000 // low pass\r\n"
    assert cutoffs(opened(tmp_path / "a.dat", dat(further=filters))) == expected

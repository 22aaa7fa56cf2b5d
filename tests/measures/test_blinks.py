import numpy as np
import pandas as pd
import pytest

import vigilfuzzy as vf
from benchmarks import blinks as labelled
from tests.helpers import bumps, noise
from vigilfuzzy.simulate import pink_noise

PEAKS_S = np.arange(2.0, 60, 4)
TIMES_S = np.arange(60 * 128) / 128
BLINKS = bumps(len(TIMES_S), PEAKS_S, 120, 0.07)
DISTURBANCES = {
    "none": lambda eeg: eeg,
    "upside down": lambda eeg: -eeg,
    "offset and drift": lambda eeg: eeg + 4200 + 10 * TIMES_S,
    "glitches": lambda eeg: eeg + 50_000 * (np.arange(len(eeg)) % 512 == 5),
    "huge artefact": lambda eeg: eeg - bumps(len(eeg), [32], 8000, 0.1),
    "hum": lambda eeg: eeg + 300 * np.sin(2 * np.pi * 50 * TIMES_S),
    "gap": lambda eeg: np.where((TIMES_S > 11) & (TIMES_S < 13), np.nan, eeg),
}


@pytest.mark.parametrize("disturb", DISTURBANCES.values(), ids=DISTURBANCES)
def test_blinks_are_found_despite(disturb):
    found = vf.detect_blinks(disturb(BLINKS + noise(60)), 128)
    np.testing.assert_allclose(found["peak_s"], PEAKS_S, atol=0.03)
    assert found["amplitude_uv"].median() == pytest.approx(120, rel=0.1)


@pytest.mark.parametrize(
    "signal",
    [
        *(np.zeros(length) for length in (0, 1, 100, 7680)),
        np.full(7680, np.nan),
        *(noise(60, uv=uv) for uv in (1, 20, 200)),
        *(uv * pink_noise(np.random.default_rng(0), 1, 7680, 128)[0] for uv in (10, 25, 80)),
        40 * np.sin(2 * np.pi * 10 * TIMES_S) + noise(60),
        BLINKS / 6 + noise(60, uv=0.5),
    ],
)
def test_flat_signal_noise_alpha_and_tiny_deflections_have_no_blinks(signal):
    found = vf.detect_blinks(signal, 128)
    assert found.empty
    assert {"onset_s", "peak_s", "duration_ms", "closing_ms", "reopening_ms", "amplitude_uv"} <= set(found)


@pytest.mark.parametrize("sfreq", [100, 256, 1000])
def test_closing_and_reopening_times_are_measured_at_any_rate(sfreq):
    triangle = np.interp(np.arange(20 * sfreq) / sfreq, [9.8, 10, 10.4], [0, 200, 0])
    (blink,) = vf.detect_blinks(triangle + noise(20, sfreq, uv=1), sfreq).to_dict("records")
    # A blink starts and ends at a tenth of its height.
    assert [blink["closing_ms"], blink["reopening_ms"], blink["duration_ms"]] == pytest.approx([180, 360, 540], abs=25)
    assert blink["onset_s"] == pytest.approx(9.82, abs=0.015)


@pytest.mark.parametrize("spread_s", np.arange(0.04, 0.27, 0.015))
def test_no_width_falls_between_a_blink_and_a_closure(spread_s):
    assert len(vf.detect_blinks(bumps(len(TIMES_S), PEAKS_S, 150, spread_s) + noise(60), 128)) == len(PEAKS_S)


@pytest.mark.parametrize("length_s", [0.9, 3, 12])
def test_a_long_closure_is_one_event_and_no_blink(length_s):
    closure = np.interp(TIMES_S, np.array([0, 0.15, length_s, length_s + 0.2]) + 40, [0, 130, 130, 0])
    found = vf.detect_blinks(bumps(len(TIMES_S), PEAKS_S[:9], 120, 0.07) + closure + noise(60), 128)
    assert found["long_closure"].tolist() == [False] * 9 + [True]
    assert found["duration_ms"].iloc[-1] == pytest.approx(1000 * length_s + 170, abs=100)


@pytest.mark.parametrize(("signal", "sfreq"), [(np.zeros((3, 500)), 128), (["a"], 128), (np.zeros(500), 10)])
def test_bad_input_is_refused(signal, sfreq):
    with pytest.raises(vf.InputError):
        vf.detect_blinks(signal, sfreq)


def test_volts_are_named_as_the_cause():
    with pytest.raises(vf.InputError, match="multiply volts by 1e6"):
        vf.detect_blinks((BLINKS + noise(60) + 4200) * 1e-6, 128)


def test_small_blinks_count_by_their_likeness_unless_the_floor_is_raised():
    sizes_uv = np.resize([50, 32, 30], len(PEAKS_S))
    eeg = sum(bumps(len(TIMES_S), [at_s], uv, 0.07) for at_s, uv in zip(PEAKS_S, sizes_uv, strict=True))
    twitches = bumps(len(TIMES_S), PEAKS_S[:-1] + 2, 32, 0.025)
    eeg += twitches + noise(60, uv=2)
    np.testing.assert_allclose(vf.detect_blinks(eeg, 128)["peak_s"], PEAKS_S, atol=0.03)
    np.testing.assert_allclose(vf.detect_blinks(eeg, 128, min_uv=45)["peak_s"], PEAKS_S[::3], atol=0.03)


def test_waves_of_both_polarities_are_no_blinks():
    ups, downs = (bumps(len(TIMES_S), PEAKS_S + shift_s, 70, 0.1) for shift_s in (0, 1.7))
    background = 10 * pink_noise(np.random.default_rng(0), 1, 7680, 128)[0]
    assert len(vf.detect_blinks(ups + background, 128)) >= len(PEAKS_S) - 1
    assert vf.detect_blinks(ups - downs + background, 128).empty


@pytest.mark.usefixtures("data")
def test_f1_on_labelled_recordings():
    assert labelled.score(labelled.ours, labelled.ucsd("AF3")) >= 0.95
    assert labelled.score(labelled.ours, labelled.ucsd("Fz")) >= 0.85
    assert labelled.score(labelled.ours, labelled.driver()) >= 0.89


def test_real_slow_waves_are_no_blinks(data):
    asleep = vf.read_recording(data / "sleep/excerpt3.edf").get_data("Fp1")[0] * 1e6
    assert len(vf.detect_blinks(asleep, 50)) < 15


def test_real_glitches_are_no_blinks_and_real_closures_are_found(data):
    table = pd.read_csv(data / "blinks/emotiv-eye-state.csv")
    found = vf.detect_blinks(table["AF3"], 128)
    assert found["amplitude_uv"].max() < 300
    closures_s = found.loc[found["long_closure"], "peak_s"].to_numpy()
    assert all(np.abs(closures_s - shut_s).min() < 0.5 for shut_s in (26.1, 40.9, 52.0))


def test_the_advice_on_units_is_right_for_millivolts():
    with pytest.raises(vf.InputError, match="millivolts by 1e3"):
        vf.detect_blinks(np.random.default_rng(0).normal(0, 0.01, 1280), 128)


@pytest.mark.parametrize("sfreq", [128, 256])
def test_electrode_pops_are_no_blinks(sfreq):
    times_s = np.arange(60 * sfreq) / sfreq
    pops_uv = 150 * np.exp(-((times_s + 2) % 5) / 0.1)
    assert vf.detect_blinks(pops_uv + np.random.default_rng(0).normal(0, 5, len(times_s)), sfreq).empty

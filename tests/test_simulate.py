import mne
import numpy as np
import pytest

import vigilfuzzy as vf


def test_the_default_is_a_declining_twenty_minute_clock_test():
    raw = vf.simulate_recording()
    assert (len(raw.ch_names), raw.info["sfreq"], raw.n_times) == (14, 128, 1200 * 128)
    assert raw.trials["target"].mean() == pytest.approx(0.4, abs=0.04)
    accuracy = vf.score_trials(raw.trials, window_s=600).windows["accuracy_pct"]
    assert accuracy[0] > accuracy[1] + 10


def test_mne_finds_the_true_p300(alert):
    events, _ = mne.events_from_annotations(alert, {"target": 1})
    evoked = mne.Epochs(alert, events, tmin=-0.2, tmax=0.8, picks=["O1", "O2", "P7", "P8"]).average()
    wave = evoked.data.mean(axis=0) * 1e6
    assert (wave.max(), evoked.times[wave.argmax()]) == (
        pytest.approx(1.1 * 13.5, rel=0.15),
        pytest.approx(0.366, abs=0.025),
    )


def test_the_seed_decides():
    first, same, other = (vf.simulate_recording(10, seed=seed).get_data() for seed in (1, 1, 2))
    assert np.array_equal(first, same)
    assert not np.allclose(first, other, atol=1e-6)


@pytest.mark.parametrize("options", [{"vigilance": 11}, {"duration_s": -1}, {"seed": -1}, {"noise_uv": -1}])
def test_bad_arguments_are_refused_by_name(options):
    with pytest.raises(vf.InputError, match=next(iter(options))):
        vf.simulate_recording(**options)


def test_the_output_for_released_arguments_stays_as_it_was():
    data_uv = vf.simulate_recording(10, seed=1).get_data() * 1e6
    assert data_uv[[0, 6, 13], [100, 300, 1200]].tolist() == pytest.approx(
        [4197.3035061, 4210.1917317, 4212.236468], abs=1e-6
    )


def test_people_differ_in_size_sign_place_and_delay_and_respond_to_non_targets_too():
    found = []
    for person in range(12):
        raw = vf.simulate_recording(40, vigilance=10, noise_uv=0, person=person)
        events, codes = mne.events_from_annotations(raw, {"target": 1, "nontarget": 2})
        epochs = mne.Epochs(raw, events, codes, tmin=-0.1, tmax=0.8, reject={"eeg": 40e-6})
        others = epochs["nontarget"].average()
        difference = mne.combine_evoked([epochs["target"].average(), others], [1, -1])
        found.append(
            (*difference.get_peak(return_amplitude=True), others.get_peak(mode="pos", return_amplitude=True)[2])
        )
    channels, latencies_s, sizes_v, sensory_v = map(np.array, zip(*found, strict=True))
    assert sizes_v.min() < -5e-6 < 0 < np.abs(sizes_v).min() < 4e-6 < 14e-6 < sizes_v.max() < 20e-6
    assert len(set(channels)) >= 4
    assert np.ptp(latencies_s) > 0.08
    assert sensory_v.min() > 1e-6


def test_drowsy_alpha_scales_the_rise_of_alpha_and_nothing_else():
    alert, none, usual, triple = (
        vf.simulate_recording(20, vigilance=level, drowsy_alpha=gain).get_data()
        for level, gain in ((10, 3), (5, 0), (5, 1), (5, 3))
    )
    np.testing.assert_allclose(triple - none, 3 * (usual - none), atol=1e-15)
    assert np.std((usual - none)[6]) == pytest.approx(4.5e-6)
    np.testing.assert_array_equal(alert, vf.simulate_recording(20, vigilance=10).get_data())

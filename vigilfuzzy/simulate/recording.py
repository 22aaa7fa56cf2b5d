"""A clock test recorded with a 14-channel headset, simulated."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats, as_vector
from vigilfuzzy.core.signals import SIMULATED
from vigilfuzzy.errors import InputError, check_number, check_whole
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import ending_of, replacing
from vigilfuzzy.simulate.noise import pink_noise, rhythm
from vigilfuzzy.simulate.person import ALERT_P300_UV, Course, clock_trials, draw_blinks
from vigilfuzzy.simulate.traits import Traits, draw_traits

# Each left-right pair's share of a blink, of alpha and of the ERP. The ERP's shares average 1 over the
# four pairs that the paper measures on.
_SCALP = {
    ("AF3", "AF4"): (1.0, 0.3, 0.8),
    ("F7", "F8"): (0.45, 0.3, 0.6),
    ("F3", "F4"): (0.4, 0.4, 1.0),
    ("FC5", "FC6"): (0.2, 0.4, 0.8),
    ("T7", "T8"): (0.05, 0.5, 0.6),
    ("P7", "P8"): (0.02, 0.8, 1.15),
    ("O1", "O2"): (0.01, 1.0, 1.05),
}
_NAMES = [left for left, _ in _SCALP] + [right for _, right in reversed(_SCALP)]
_BLINK_SHARE, _ALPHA_SHARE, _ERP_SHARE = np.array([*_SCALP.values(), *reversed(_SCALP.values())]).T[..., np.newaxis]
_OFFSET_UV = 4200.0
_SHARED_NOISE = 0.35
_SPREADS_MS = {"n100": 22.0, "p300": 60.0}
_SENSORY_MS, _SENSORY_SPREAD_MS = 230.0, 25.0
# Each channel's place from front to back, and its side.
_DEPTHS = np.concatenate([np.linspace(0, 1, len(_SCALP)), np.linspace(1, 0, len(_SCALP))])[:, np.newaxis]
_SIDES = np.repeat([-1.0, 1.0], len(_SCALP))[:, np.newaxis]


class SimulatedRecording(mne.io.RawArray):  # type: ignore[misc]
    """An `mne.io.Raw` that carries its own truth.

    Attributes
    ----------
    trials : DataFrame
        The task's log, as from `read_trials`, with `true_vigilance` and each trial's true N100 and P300.
    blinks : DataFrame
        Each blink's `peak_s`, `closing_ms`, `reopening_ms` and `amplitude_uv`.
    """

    trials: pd.DataFrame
    blinks: pd.DataFrame


def simulate_recording(
    duration_s: float = 1200,
    *,
    vigilance: float | Sequence[float] = (9.5, 2.0),
    noise_uv: float = 10.0,
    sfreq: float = 128.0,
    seed: int = 0,
    person: int | None = None,
) -> SimulatedRecording:
    """Simulate a Mackworth clock test: 1/f noise, alpha, blinks, jittered ERPs and key presses.

    Parameters
    ----------
    duration_s : float
        The length.
    vigilance : float or sequence of float
        The true vigilance, 0 to 10. Several values are spread evenly in time and joined by straight lines.
    noise_uv : float
        The standard deviation of the 1/f noise. Alpha scales with it.
    sfreq : float
        The sampling rate in Hz.
    seed : int
        The same seed gives the same trials and blinks, whatever the noise and the rate.
    person : int, optional
        Each number is another person and set-up: a P300 of 2 to 20 µV with its own place on the scalp and its own
        sign, a marker delay of up to 150 ms, and a sensory response to every stimulus. By default the person is
        the one that the published rules expect.

    Returns
    -------
    mne.io.Raw
        With the markers `target`, `nontarget` and `response`, and the truth in `.trials` and `.blinks`.
    """
    check_number("duration_s", duration_s, above=2, below=86_401)
    check_number("sfreq", sfreq, above=30)
    check_number("noise_uv", noise_uv, above=-1e-12)
    course = _course(vigilance, duration_s)
    task_rng, blink_rng, noise_rng = np.random.default_rng(check_whole("seed", seed, least=0)).spawn(3)
    trials, blinks = clock_trials(task_rng, duration_s, course), draw_blinks(blink_rng, duration_s, course)
    traits = None if person is None else draw_traits(check_whole("person", person, least=0))
    trials = _as_theirs(trials, traits) if traits else trials
    times_s = np.arange(round(duration_s * sfreq)) / sfreq
    data = noise_uv * _background(noise_rng, course(times_s), sfreq)
    data += _erps(trials, times_s, traits) + _BLINK_SHARE * _blink_waves(blinks, times_s) + _OFFSET_UV
    info = mne.create_info(_NAMES, sfreq, "eeg")
    info["description"] = f"{SIMULATED}: clock test, seed {seed}" + (f", person {person}" if traits else "")
    raw = SimulatedRecording(data * 1e-6, info, verbose="error")
    raw.set_annotations(_annotations(trials), verbose="error")
    raw.trials, raw.blinks = trials, blinks
    return raw


def save_simulation(raw: SimulatedRecording, path: PathLike) -> None:
    """Write a simulated recording to a FIF file, which keeps its markers and the word that it is simulated."""
    ending_of(path, (".fif",))
    with replacing(path) as scratch:
        raw.save(scratch, verbose="error")


def _course(vigilance: float | Sequence[float], duration_s: float) -> Course:
    knots = as_vector("vigilance", np.atleast_1d(vigilance))
    if not (knots.size and np.all((knots >= 0) & (knots <= 10))):
        raise InputError(f"vigilance is {vigilance!r}; give one or more values from 0 to 10.")
    return lambda times_s: np.interp(times_s, np.linspace(0, duration_s, len(knots)), knots)


def _background(rng: np.random.Generator, vigilance: Floats, sfreq: float) -> Floats:
    noise = pink_noise(rng, len(_NAMES) + 1, len(vigilance), sfreq)
    alpha = rhythm(rng, len(vigilance), sfreq, 10.0) * (1 - 0.09 * vigilance)
    return np.asarray((1 - _SHARED_NOISE) ** 0.5 * noise[1:] + _SHARED_NOISE**0.5 * noise[0] + _ALPHA_SHARE * alpha)


def _as_theirs(trials: pd.DataFrame, traits: Traits) -> pd.DataFrame:
    """Give the trials one person's P300, and move both components by the delay."""
    latencies = {name: trials[name] + traits.delay_ms for name in ("n100_latency_ms", "p300_latency_ms")}
    return trials.assign(p300_amplitude_uv=trials["p300_amplitude_uv"] * traits.p300_uv / ALERT_P300_UV, **latencies)


def _erps(trials: pd.DataFrame, times_s: Floats, traits: Traits | None) -> Floats:
    # Each sample belongs to the last tick before it: a response has died away by the next one.
    tick = np.maximum(np.searchsorted(trials["onset_s"], times_s, side="right") - 1, 0)
    since_ms = 1000 * (times_s - trials["onset_s"].to_numpy()[tick])
    waves = []
    for name, spread_ms in _SPREADS_MS.items():
        height, latency_ms = (trials[f"{name}_{part}"].to_numpy()[tick] for part in ("amplitude_uv", "latency_ms"))
        waves.append(height * np.exp(-0.5 * ((since_ms - latency_ms) / spread_ms) ** 2))
    n100, p300 = waves
    if traits is None:
        return np.asarray(_ERP_SHARE * (n100 + p300))
    sensory = traits.sensory_uv * np.exp(-0.5 * ((since_ms - _SENSORY_MS - traits.delay_ms) / _SENSORY_SPREAD_MS) ** 2)
    return np.asarray(_ERP_SHARE * (n100 + sensory) + traits.p300_shares(_DEPTHS, _SIDES) * p300)


def _blink_waves(blinks: pd.DataFrame, times_s: Floats) -> Floats:
    wave = np.zeros(len(times_s))
    for peak_s, closing_ms, reopening_ms, amplitude_uv in blinks.to_numpy():
        near = slice(*np.searchsorted(times_s, [peak_s - closing_ms / 1000, peak_s + reopening_ms / 1000]))
        since_ms = 1000 * (times_s[near] - peak_s)
        wave[near] += (
            amplitude_uv * np.cos(np.pi / 2 * since_ms / np.where(since_ms < 0, closing_ms, reopening_ms)) ** 2
        )
    return wave


def _annotations(trials: pd.DataFrame) -> mne.Annotations:
    presses_s = (trials["onset_s"] + trials["rt_ms"] / 1000).dropna()
    labels = [*np.where(trials["target"], "target", "nontarget"), *["response"] * len(presses_s)]
    return mne.Annotations([*trials["onset_s"], *presses_s], 0.0, labels)

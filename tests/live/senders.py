"""A simulated person, and the ways in which programs stamp and send their EEG. No real headset was tried."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vigilfuzzy.io.raw.emotiv import CHANNELS as EMOTIV

P300_UV, P300_MS = 10, 350


def trials(seconds, seed=0):
    """Return a clock test's log, in seconds from the first sample."""
    onsets_s = np.arange(2.0, seconds - 2)
    rng = np.random.default_rng(seed)
    target = rng.random(len(onsets_s)) < 0.4
    rt_ms = np.where(target, rng.normal(450, 60, len(onsets_s)), np.nan)
    return pd.DataFrame({"onset_s": onsets_s, "target": target, "responded": target, "rt_ms": rt_ms})


def eeg(seconds, sfreq, n_channels, seed=0):
    """Return the samples' true times, and samples × channels in µV with an N100 and a P300 after each target."""
    times_s, log = np.arange(round(seconds * sfreq)) / sfreq, trials(seconds, seed)
    since_ms = 1000 * (times_s[:, np.newaxis] - log["onset_s"][log["target"]].to_numpy())
    waves = P300_UV * np.exp(-0.5 * ((since_ms - P300_MS) / 60) ** 2) - 4 * np.exp(-0.5 * ((since_ms - 110) / 22) ** 2)
    noise = np.random.default_rng(seed).normal(0, 1, (len(times_s), n_channels))
    return times_s, waves.sum(axis=1, keepdims=True) + noise


def arrivals(times_s, size, mean_delay_s=0.005, seed=0):
    """Return when each sample arrives, in packets that are each delayed, and never overtake each other."""
    packets = np.arange(len(times_s)) // size
    last_s = times_s[np.minimum((np.unique(packets) + 1) * size, len(times_s)) - 1]
    return np.maximum.accumulate(last_s + np.random.default_rng(seed).exponential(mean_delay_s, len(last_s)))[packets]


def stamped_one_by_one(times_s, size, **options):
    """Return the stamps that LSL gives to samples that are pushed singly as their packet arrives."""
    return arrivals(times_s, size, **options) + np.arange(len(times_s)) % size * 1e-5


def stamped_by_packet(times_s, size, **options):
    """Return the stamps that LSL gives to packets that are pushed whole: counted back from the last sample's."""
    before_last = size - 1 - np.arange(len(times_s)) % size
    return arrivals(times_s, size, **options) - before_last * (times_s[1] - times_s[0])


def assert_true_p300(window):
    assert abs(window["p300_amplitude_uv"] - P300_UV) < 1, window
    assert abs(window["p300_latency_ms"] - P300_MS) < 10, window


@dataclass(frozen=True)
class Sent:
    """A stream, with its times in seconds from the EEG's first sample.

    It is in reach from `start_s` to `end_s`, and first answers a search after `reply_s`. Its sender's LSL clock is
    `ahead_s` ahead of ours.
    """

    name: str
    kind: str
    sfreq: float
    source_id: str
    values: np.ndarray
    stamps_s: np.ndarray
    labels: tuple = ()
    kinds: tuple = ()
    unit: str = ""
    form: str = "float32"
    unix: bool = False
    host: str = "here"
    start_s: float = -10
    end_s: float = np.inf
    reply_s: float = 0
    ahead_s: float = 0


def clock(seconds, labels=(b"nontarget", b"target"), **changes):
    log = trials(seconds)
    values = np.array([[labels[target]] for target in log["target"]], dtype=object)
    fields = {"name": "vigilfuzzy-clock", "kind": "Markers", "sfreq": 0, "source_id": "clock-1", "form": "string"}
    return Sent(**{**fields, "values": values, "stamps_s": log["onset_s"].to_numpy(), **changes})


def codes(seconds, sfreq):
    """Return a channel with 2 at each target, 1 at each other trial, and 0 between."""
    log, channel = trials(seconds), np.zeros(round(seconds * sfreq))
    channel[(log["onset_s"] * sfreq).round().astype(int)] = 1 + log["target"]
    return channel


def muse(seconds, **changes):
    times_s, values = eeg(seconds, 256, 5)
    fields = {"name": "Muse", "kind": "EEG", "sfreq": 256, "source_id": "Muse00:55:DA:B0:00:01", "unix": True}
    described = {"labels": ("TP9", "AF7", "AF8", "TP10", "Right AUX"), "kinds": ("EEG",) * 5, "unit": "microvolts"}
    return Sent(**{**fields, **described, "values": values, "stamps_s": times_s, **changes})


def muse_lsl(seconds, unix_s):
    sensor = muse(seconds, kind="ACC", sfreq=52, values=np.ones((1, 3)), stamps_s=np.zeros(1), labels=(), kinds=())
    return [muse(seconds), clock(seconds), sensor]


def emotivpro(seconds, unix_s):
    """Lose a quarter of a second, and echo the task's markers, which are sent 40 ms after their events."""
    (times_s, values), log = eeg(seconds, 128, 14), trials(seconds)
    zeros, kept = np.zeros(len(times_s)), (times_s < 20.7) | (times_s >= 20.95)
    echoes = np.roll(codes(seconds, 128), 3)
    rows = np.c_[unix_s + times_s, np.arange(len(times_s)) % 128, zeros, values + 4200, zeros, echoes]
    labels = ("Timestamp", "Counter", "Interpolate", *EMOTIV, "HardwareMarker", "Markers")
    at_s = log["onset_s"].to_numpy()
    marked, timed = (
        np.c_[unix_s + at_s, 1 + log["target"], unix_s + at_s + 0.04],
        ("MarkerTime", "MarkerValue", "CurrentTime"),
    )
    return [
        Sent("EmotivDataStream-EEG", "EEG", 128, "EPOCX-1", rows[kept], times_s[kept], labels),
        Sent("PsychoPyMarker", "Markers", 0, "task", marked, at_s + 0.04, timed, ("Marker",) * 3, form="double64"),
    ]


def openbci(seconds, unix_s):
    times_s, values = eeg(seconds, 250, 8)
    marked_s = stamped_by_packet(times_s, 25, seed=1)
    return [
        Sent("obci_eeg1", "EEG", 250, "openbcigui", values, stamped_by_packet(times_s, 25)),
        Sent("obci_eeg2", "EEG", 250, "openbcigui", codes(seconds, 250)[:, np.newaxis], marked_s),
    ]


def unicorn(seconds, unix_s):
    """Stamp bursts of half a second on arrival, under a name with a quote, beside markers in a Windows code page."""
    times_s, values = eeg(seconds, 250, 8)
    others = np.c_[
        np.zeros((len(times_s), 6)), np.full(len(times_s), 90), np.arange(len(times_s)), np.ones(len(times_s))
    ]
    headset = Sent('Ann\'s "UN-1"', "Data", 250, "UN-1", np.c_[values, others], stamped_one_by_one(times_s, 125))
    return [headset, clock(seconds, (b"nontarget", "Prüfung".encode("cp1252")), name="Ann's task")]


# For each: its streams, with the EEG first; its targets' marker; and what else `monitor` needs.
VENDORS = {
    "muse-lsl": (muse_lsl, "target", ["--stream", "Muse00:55:DA:B0:00:01"]),
    "EmotivPRO": (emotivpro, "2", []),
    "OpenBCI": (openbci, "2", ["--marker-stream", "obci_eeg2", "--channels", "Fp1,Fp2,Cz,Pz,P7,P8,O1,O2"]),
    "Unicorn": (unicorn, "Prüfung", ["--channels", "Fz,C3,Cz,C4,Pz,PO7,Oz,PO8"]),
}

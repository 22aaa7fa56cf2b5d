"""Write large simulated files in the layouts that the benchmarks read."""

from pathlib import Path

import numpy as np
import pandas as pd

import vigilfuzzy as vf


def _target_codes(raw: object) -> np.ndarray:
    codes = np.zeros(raw.n_times)
    codes[raw.time_as_index(raw.trials["onset_s"], use_rounding=True)] = 2 - raw.trials["target"]
    return codes


def long_edf(path: Path, hours: int = 8, sfreq: int = 500) -> Path:
    """Write 64 channels, a marker channel and an ECG at twice their rate, by repeating two simulated minutes."""
    raw = vf.simulate_recording(120, vigilance=9, sfreq=sfreq)
    names = [*raw.ch_names, *(f"E{number}" for number in range(50)), "MARKER", "ECG"]
    steps = np.vstack([np.resize(raw.get_data() * 1e6 - 4200, (64, raw.n_times)), _target_codes(raw)]) * 10
    seconds = steps.reshape(len(steps), -1, sfreq).transpose(1, 0, 2).reshape(120, -1)
    beat = 10_000 * np.exp(-0.5 * ((np.arange(2 * sfreq) / sfreq - 1) / 0.02) ** 2)
    records = np.hstack([seconds, np.tile(beat, (120, 1))]).round().astype("<i2").tobytes()
    general = [("0", 8), ("", 160), ("01.01.26", 8), ("09.00.00", 8), (256 * (len(names) + 1), 8), ("", 44)]
    general += [(hours * 3600, 8), (1, 8), (len(names), 4)]
    each = [("", 80), ("uV", 8), (-3200, 8), (3200, 8), (-32000, 8), (32000, 8), ("", 80)]
    fields = [*general, *((name, 16) for name in names), *(field for field in each for _ in names)]
    fields += [*((2 * sfreq if name == "ECG" else sfreq, 8) for name in names), ("", 32 * len(names))]
    with path.open("wb") as stream:
        stream.write("".join(str(value).ljust(width) for value, width in fields).encode())
        for _ in range(hours * 30):
            stream.write(records)
    return path


def emotivpro_csv(path: Path) -> Path:
    """Write 20 minutes in 165 columns, each filled as often as EmotivPRO fills it."""
    raw, rng = vf.simulate_recording(), np.random.default_rng(0)
    rows, codes = np.arange(raw.n_times), _target_codes(raw)

    def sparse(prefix: str, count: int, every: int) -> dict[str, np.ndarray]:
        return {f"{prefix}.{n}": np.where(rows % every, np.nan, rng.uniform(0, 9000, len(rows))) for n in range(count)}

    marked = np.where(codes > 0, 1, np.nan)
    columns = {"Timestamp": 1.7e9 + raw.times, "EEG.Counter": rows % 128.0, "EEG.Interpolated": 0.0}
    columns |= {f"EEG.{name}": values * 1e6 for name, values in zip(raw.ch_names, raw.get_data(), strict=True)}
    columns |= {"EEG.RawCq": 500.0, "EEG.Battery": 4.0, "MarkerIndex": marked * np.cumsum(codes > 0)}
    columns |= {"MarkerType": marked, "MarkerValueInt": marked * codes, "EEG.MarkerHardware": 0.0}
    columns |= {f"CQ.{name}": 4.0 for name in [*raw.ch_names, "Overall"]}
    columns |= sparse("MOT", 11, 2) | sparse("PM", 46, 1280) | sparse("POW", 70, 16)
    header = f"title:simulated, sampling rate:eeg_128;mot_64, samples:{len(rows)}, version:2.0\n"
    path.write_text(header + pd.DataFrame(columns).to_csv(index=False, float_format="%.6f"))
    return path

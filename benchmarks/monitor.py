"""Feed the monitor simulated hours at full speed, and watch its memory and the time of an update."""

import argparse
import resource
import time
from collections.abc import Iterator

import mne
import numpy as np

import vigilfuzzy as vf
from benchmarks.common import show

LOOP_S, CHUNK_S = 600, 0.25


def timed_updates(monitor: vf.Monitor, raw: mne.io.BaseRaw, hour: int) -> Iterator[tuple[float, bool]]:
    """Yield the time in ms of each of an hour's measured updates, and whether it made the calibration."""
    chunks, sfreq = np.split(raw.get_data().T * 1e6, round(LOOP_S / CHUNK_S)), raw.info["sfreq"]
    markers = list(zip(raw.annotations.onset, raw.annotations.description, strict=True))
    for start_s in range(3600 * hour, 3600 * (hour + 1), LOOP_S):
        waiting = markers[::-1]
        for number, chunk in enumerate(chunks):
            while waiting and waiting[-1][0] < (number + 1) * CHUNK_S:
                onset_s, label = waiting.pop()
                monitor.feed_marker(label, start_s + onset_s)
            calibration, before = monitor.calibration, time.perf_counter()
            updates = monitor.feed_samples(chunk, start_s + number * CHUNK_S + np.arange(len(chunk)) / sfreq)
            took_ms = 1000 * (time.perf_counter() - before)
            if any(update.window for update in updates):
                yield took_ms, monitor.calibration is not calibration


def run(raw: mne.io.BaseRaw, rules: str, hours: int) -> None:
    """Print a line for each hour. The peak memory is the whole program's so far."""
    monitor, rows, calibrating = vf.Monitor(raw.ch_names, raw.info["sfreq"], rules=rules), [], []
    for hour in range(hours):
        timed = list(timed_updates(monitor, raw, hour))
        took_ms = [ms for ms, calibrated in timed if not calibrated]
        calibrating += [ms for ms, calibrated in timed if calibrated]
        timing = {
            "median ms": np.median(took_ms),
            "99th percentile ms": np.percentile(took_ms, 99),
            "worst ms": max(took_ms),
        }
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows.append({"hour": hour + 1, "updates": len(took_ms), **timing, "peak MB": peak_mb})
    show(f"Simulated, 14 channels at 128 Hz, rules {rules}", rows)
    for ms in calibrating:
        print(f"Apart from these, the one update that calibrates took {ms:.0f} ms.")


def main() -> None:
    """Time the default rules, and then the personal ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=8, help="simulated hours for each rule base (default: 8)")
    hours, raw = parser.parse_args().hours, vf.simulate_recording(LOOP_S, vigilance=(9, 5, 9))
    for rules in ("samima2018", "personal"):
        run(raw, rules, hours)


if __name__ == "__main__":
    main()

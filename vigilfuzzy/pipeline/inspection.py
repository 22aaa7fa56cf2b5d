"""Describe a recording before it is scored."""

from collections import Counter, defaultdict

import numpy as np

from vigilfuzzy.core.channels import blink_candidates, default_erp_channels
from vigilfuzzy.display.wording import clock_time, counted
from vigilfuzzy.errors import listing, naming
from vigilfuzzy.io.recordings.recording import Recording
from vigilfuzzy.io.recordings.units import VOLTS
from vigilfuzzy.measures.epochs import survey_channels
from vigilfuzzy.measures.preprocessing import describe_problems

_MOST_MARKERS = 40
_NO_ERP_SITE = "no usual name; name the sites with --channels, or choose with --erp-channels"
_NO_BLINK_SITE = "no frontal name; name the sites with --channels, or choose with --blink-channel"


def describe_recording(recording: Recording) -> str:
    """List the rate, length, units, channels, bad channels and stretches, and markers."""
    signals = recording.signals
    by_kind = defaultdict(list)
    for name, kind in recording.kinds.items():
        by_kind[kind].append(name)
    with naming(recording.source):
        faults = survey_channels(signals)
    facts = {
        "Rate": f"{signals.sfreq:g} Hz",
        "Length": f"{clock_time(signals.duration_s)} ({signals.duration_s:.1f} s, {signals.n_samples} samples)",
        "Units": _units(recording),
        **{f"{kind.upper()} ({len(names)})": listing(names, 300) for kind, names in by_kind.items()},
        "Bad channels": describe_problems(faults) or "none",
        "Bad stretches": _bad_segments(recording) or "none",
        "ERP channels": listing(default_erp_channels(signals.eeg)) or _NO_ERP_SITE,
        "Blink channel": listing(blink_candidates(signals.eeg)[:1]) or _NO_BLINK_SITE,
    }
    if recording.remarks:
        facts["Also holds"] = "; ".join(recording.remarks)
    counts = recording.markers.counts()
    lines = [f"{name + ':':<15}{value}" for name, value in facts.items()]
    lines.append(f"{'Markers:':<15}{sum(counts.values()) or 'none'}")
    lines += [
        f"{count:>8}  {' '.join(label.split(chr(10)))[:70]}" for label, count in list(counts.items())[:_MOST_MARKERS]
    ]
    if len(counts) > _MOST_MARKERS:
        lines.append(f"          and {counted(len(counts) - _MOST_MARKERS, 'rarer label')}")
    return "\n".join([recording.source + " (simulated)" * recording.simulated, *lines])


def _units(recording: Recording) -> str:
    factor = recording.volts_per_unit
    unit = next((name for name, volts in VOLTS.items() if np.isclose(volts, factor, atol=0)), f"{factor:g} V")
    told = unit.replace("uV", "µV")
    if unit != recording.stated_unit:
        return f"{told}, though the format says {recording.stated_unit}"
    return "V (converted from the units in the file)" if unit == "V" else told


def _bad_segments(recording: Recording) -> str:
    counts = Counter(span.label for span in recording.bad_spans)
    return listing(f"{label} × {count}" for label, count in counts.items())

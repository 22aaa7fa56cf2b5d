"""Describe a recording before it is scored."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from vigilfuzzy.core.channels import blink_candidates, default_erp_channels
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.display.wording import clock_time, counted
from vigilfuzzy.errors import listing, naming
from vigilfuzzy.io.events.stimuli import likely_target
from vigilfuzzy.io.raw.markers import TARGET_WORDS
from vigilfuzzy.io.recordings.recording import Recording
from vigilfuzzy.io.recordings.units import VOLTS
from vigilfuzzy.measures.epochs import survey_channels
from vigilfuzzy.measures.preprocessing import describe_problems

_MOST_MARKERS = 40
# To be its own baseline, a recording needs the calibration period and at least a minute after it.
_LEAST_FOR_BASELINE_S = Settings.baseline_s[1] + 60
_NO_ERP_SITE = "none has a standard name; name the sites with --channels, or choose with --erp-channels"
_NO_BLINK_SITE = "none has a frontal name; name the sites with --channels, or choose with --blink-channel"


def describe_recording(recording: Recording, flags: Sequence[str] = ()) -> str:
    """List the rate, length, units, channels and markers, and end with a command. `flags` are those for reading it."""
    signals = recording.signals
    by_kind = defaultdict(list)
    for name, kind in recording.kinds.items():
        by_kind[kind].append(name)
    with naming(recording.source):
        problems = survey_channels(signals)
    facts = {
        "Rate": f"{signals.sfreq:g} Hz",
        "Length": f"{clock_time(signals.duration_s)} ({signals.duration_s:.1f} s, {signals.n_samples} samples)",
        "Units": _units(recording),
        **{f"{kind.upper()} ({len(names)})": listing(names, 300) for kind, names in by_kind.items()},
        "Bad channels": describe_problems(problems) or "none",
        "Bad segments": _bad_segments(recording) or "none",
        "ERP channels": listing(default_erp_channels(signals.eeg)) or _NO_ERP_SITE,
        "Blink channel": listing(blink_candidates(signals.eeg)[:1]) or _NO_BLINK_SITE,
    }
    if recording.remarks:
        facts["Other content"] = "; ".join(recording.remarks)
    counts = recording.markers.counts()
    lines = [f"{name + ':':<15}{value}" for name, value in facts.items()]
    lines.append(f"{'Markers:':<15}{sum(counts.values()) or 'none'}")
    lines += [
        f"{count:>8}  {' '.join(label.split(chr(10)))[:70]}" for label, count in list(counts.items())[:_MOST_MARKERS]
    ]
    if len(counts) > _MOST_MARKERS:
        lines.append(f"          and {counted(len(counts) - _MOST_MARKERS, 'rarer label')}")
    return "\n".join([recording.source + " (simulated)" * recording.simulated, *lines, "", *_advice(recording, flags)])


def _advice(recording: Recording, flags: Sequence[str]) -> list[str]:
    """Say which rules suit the recording, and give the command."""
    signals, markers = recording.signals, recording.markers
    is_named, is_long = markers.matching_any(TARGET_WORDS).any(), signals.duration_s >= _LEAST_FOR_BASELINE_S
    target = None if is_named else likely_target(markers)
    has_targets, has_sites = is_named or target is not None, bool(default_erp_channels(signals.eeg))
    rules = "personal" if has_targets else "drowsiness"
    lines = [f"The {rules} rules suit this recording, if the person was alert for its first 5 minutes."]
    if not is_long:
        lines = [
            "The recording is too short to contain both a calibration period and later data to score.",
            f"If you have an alert recording of the same person, use the {rules} rules with --calibration instead.",
        ]
        rules = "samima2018" if has_targets and has_sites else "passive"
    words = ["vigilfuzzy", "estimate", recording.source, *flags, "--rules", rules]
    if target is not None and rules != "passive":
        lines.append(f"The marker {target!r} is the rarest stimulus; check that it is the target.")
        words += ["--target", target]
    elif markers.labels and not has_targets:
        lines.append("No marker looks like a rare target; if one is, name it with --target.")
    return [*lines, "To score it, run:", f"  {shlex.join(words)}"]


def _units(recording: Recording) -> str:
    factor = recording.volts_per_unit
    unit = next((name for name, volts in VOLTS.items() if np.isclose(volts, factor, atol=0)), f"{factor:g} V")
    told = unit.replace("uV", "µV")
    if unit != recording.stated_unit:
        return f"{told}, though the format says {recording.stated_unit}"
    return "as stated in the file" if unit == "V" else told


def _bad_segments(recording: Recording) -> str:
    counts = Counter(span.label for span in recording.bad_spans)
    return listing(f"{label} × {count}" for label, count in counts.items())

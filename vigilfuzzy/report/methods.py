"""Write the Methods paragraph. It states only the steps that were really taken, with the values that were used."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from packaging.version import Version

from vigilfuzzy.core.settings import Settings
from vigilfuzzy.display.wording import counted
from vigilfuzzy.fuzzy.loading import bundled_rules, load_rules
from vigilfuzzy.fuzzy.rulebase import METHOD_NAMES
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.indicators.relative import LEAST_PER_MIN, LEAST_RATIO
from vigilfuzzy.measures.blink_rate import BLINK_COLUMNS
from vigilfuzzy.measures.discriminant import BIN_MS, EPOCH_MS, FOLDS, LEAST_Z, discriminant_epoching
from vigilfuzzy.measures.erp import PEAK_COLUMNS
from vigilfuzzy.measures.preprocessing import HIGHPASS_ORDER, LOWPASS_ORDER
from vigilfuzzy.measures.projection import LARGEST_ERROR_PCT
from vigilfuzzy.measures.spectra import OPEN_EYES_IF_SLOW_PER_MIN, SLEEP_RATIO, SLOW_RATIO
from vigilfuzzy.pipeline.window_table import OPEN_EYES_PER_MIN, just_under
from vigilfuzzy.report.page import folded, tag
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.result.scores import is_personal, is_relative, is_spectral, reads_peaks, reads_spectrum, uses_baseline
from vigilfuzzy.tracking.changes import LASTING_S, LEAST_PROBABILITY, LEAST_SHARE
from vigilfuzzy.tracking.model import STEP_S
from vigilfuzzy.tracking.observations import SOURCES

_SOURCE = "Samima et al. (2018, doi:10.1007/s10111-018-0533-8)"
_TOEPLITZ = "Sosulski and Tangermann 2022, doi:10.1088/1741-2552/ac9c98"
_SHRINKAGE = "Ledoit and Wolf 2004, doi:10.1016/S0047-259X(03)00096-4"
_ALPHA = "Simon et al. 2011, doi:10.1016/j.clinph.2010.10.044"
# The inputs of the bundled rules. Any other input is given by the name of its column.
_INPUTS = {
    "n100_amplitude_uv": "the N100 amplitude",
    "n100_latency_ms": "the N100 latency",
    "p300_amplitude_uv": "the P300 amplitude",
    "p300_latency_ms": "the P300 latency",
    "blink_interval_s": "the mean interval between blinks",
    "blink_rate_per_min": "the blink rate",
    "blink_duration_ms": "the mean blink duration",
    "drowsy_epochs_pct": "the percentage of epochs with a long blink",
    "spindle_time_pct": "the percentage of time in alpha spindles",
    "theta_over_beta": "the theta/beta ratio",
    "response_pct": "the size of the target ERP",
    "response_delay_ms": "the change of its latency",
    "blink_rate_relative": "the relative blink rate",
    "blink_duration_relative": "the relative median blink duration",
    "theta_over_beta_relative": "the relative theta/beta ratio",
    "alpha_share_relative": "the relative alpha share",
}


def methods_parts(results: list[VigilanceResult], statistics: Sequence[str], baseline: Sequence[str] = ()) -> list[str]:
    """Return the Methods paragraph, which ends with the `statistics`, and the rule file, as parts of a report."""
    rules = results[0].rules
    return [
        tag("h2", "Methods"),
        tag("p", " ".join([methods(results, baseline), *statistics])),
        folded(f"The rule file {rules.name}", [tag("pre", rules.text)]),
    ]


def methods(results: Sequence[VigilanceResult], baseline: Sequence[str] = ()) -> str:
    """Describe the analysis of results that share their settings and rules. `baseline` is a cohort's statement."""
    first, origin = results[0], results[0].origin
    rates = _each(f"{result.origin.sfreq:g}" for result in results)
    step = "" if origin.step_s == origin.window_s else f", one every {origin.step_s:g} s"
    sentences = [
        f"EEG sampled at {rates} Hz was analysed with vigilfuzzy {_each(result.origin.version for result in results)} "
        f"in windows of {origin.window_s:g} s{step}{', which lay inside the blocks' * ('block' in first.windows)}.",
        _blinks(results),
        *(_calibration(results, baseline) if uses_baseline(first) or _decides_absence(first) else ()),
    ]
    has_both = is_personal(first) and reads_peaks(first)
    if is_personal(first):
        sentences += ["The target ERP was first measured with a discriminant."] * has_both + _personal(results)
    if reads_peaks(first):
        sentences += ["The peaks were measured in separate epochs."] * has_both
        sentences += [*_erp(results, first.settings), *_evidence(results, first.settings)]
    return " ".join([*sentences, *_indicators(results), *_rules(results), *_intervals(results), *_track(first)])


def _decides_absence(result: VigilanceResult) -> bool:
    """Tell whether a calibration could show that an ERP was absent, under rules that read the peaks."""
    return reads_peaks(result) and result.settings.safeguards and "response" in result.origin.indicators


def _blinks(results: Sequence[VigilanceResult]) -> str:
    settings = results[0].settings
    if not (channels := _montages(result.channels.blink for result in results)):
        return "Blinks could not be counted on any channel."
    adaptive = "a threshold adapted to the participant's typical blink and to the local noise, after a 10 Hz low-pass"
    threshold = adaptive if settings.blink_method == "adaptive" else "a fixed threshold"
    small = " Where the typical blink was small, blinks of half that size counted if they matched its waveform."
    has_small = (
        settings.blink_method == "adaptive"
        and settings.blink_min_uv <= Settings.blink_min_uv
        and _since(results, "0.2")
    )
    detected = f"Blinks of at least {settings.blink_min_uv:g} µV were detected on {channels} with {threshold}."
    return detected + small * has_small


def _calibration(results: Sequence[VigilanceResult], baseline: Sequence[str]) -> list[str]:
    """Say what the calibration period was, and who was excluded because it showed no ERP."""
    opening = "The calibration period, in which the participant was taken to be alert,"
    stated = [line.removeprefix("Baseline").partition(": ") for line in baseline if line.startswith("Baseline")]
    periods = [
        f"The calibration period{scope} was {words}" if scope else f"{opening} was {words}"
        for scope, _, words in stated
    ]
    if not periods:
        counts = Counter(map(_calibration_period, results))
        each = (words + f" ({counted(count, 'recording')})" * (len(counts) > 1) for words, count in counts.items())
        periods = [f"{opening} was {' or '.join(each)}."]
    failed = sum(not result.calibration.has_response for result in results if result.calibration)
    excluded = (
        f"The calibration showed no significant target ERP for {counted(failed, 'recording')}, which got no score."
    )
    return periods + [excluded] * bool(failed and is_personal(results[0]))


def _calibration_period(result: VigilanceResult) -> str:
    period_s = result.origin.calibration_period_s
    if result.origin.own_baseline or not result.calibration:
        return "the recording's own {:.0f} to {:.0f} s".format(*period_s or result.settings.baseline_s)
    length = f"{result.calibration.baseline.duration_s:.0f} s"
    return f"{length} of EEG that included this recording" if period_s else f"a separate recording of {length}"


def _indicators(results: Sequence[VigilanceResult]) -> list[str]:
    """Describe the further measures that the rules read, or that the user asked for."""
    first, sentences = results[0], []
    measured = [name for name in first.rules.inputs if any(each.windows[name].notna().any() for each in results)]
    if (reads_spectrum(first) or _is_capped(first)) and _since(results, "0.3"):
        sentences.append(_spectrum(results))
        # These indicators have many columns, of which the next sentences describe those that the rules read.
        measured = [name for name in measured if not is_spectral(name)]
    if any(name.endswith("_relative") for name in first.rules.inputs):
        sentences.append(
            "Each relative measure was the window's value divided by that of the calibration period. In both, the "
            f"blink rate had a floor of {LEAST_PER_MIN:g} per minute, and the theta/beta ratio one of {LEAST_RATIO:g}."
        )
    used = {*(name for name in measured if not is_relative(name)), *first.origin.asked_columns}
    sentences += [
        method
        for name, method in first.origin.indicators.items()
        if name not in INDICATORS or used & set(INDICATORS[name].columns)
    ]
    if "spindles" in first.origin.indicators and first.settings.spindle_refine_edges:
        sentences.append("The edges of each alpha spindle were refined on its amplitude envelope.")
    return sentences


def _spectrum(results: Sequence[VigilanceResult]) -> str:
    channels = _montages(tuple(result.origin.spectrum_channels) for result in results)
    alpha = (
        " The alpha share, the power at 7.5-13 Hz as a percentage of that at 3-24 Hz, was measured there too, "
        f"and its rise was taken as a sign of drowsiness ({_ALPHA})."
    )
    return (
        "The theta/beta ratio was the median power at 3-7.5 Hz divided by that at 15-24 Hz, in Hann-windowed segments "
        f"of 1 s without blinks or movement{f', on {channels}' * bool(channels)}."
    ) + alpha * any(name.startswith("alpha_share") for name in results[0].rules.inputs)


def _track(result: VigilanceResult) -> list[str]:
    if result.track.empty:
        return []
    scale = result.rules.variables[result.rules.output]
    tracked = [_INPUTS.get(name, name) for name in result.rules.inputs if name in SOURCES]
    others = " The other inputs were interpolated between the windows." * (len(tracked) < len(result.rules.inputs))
    return [
        f"For the time course, the same rules were applied every {STEP_S:g} s. For this, {_series(tracked)} were each "
        f"smoothed by a hidden Markov model (a random walk with rare jumps).{others}",
        f"A change was reported if it was at least {LEAST_SHARE * (scale.high - scale.low):g} points, lasted for "
        f"{LASTING_S:g} s and had a posterior probability of {LEAST_PROBABILITY:g} or more.",
    ]


def _since(results: Sequence[VigilanceResult], release: str) -> bool:
    """Tell whether the results were computed by a release that had some step. A stored result may be older."""
    return all(Version(result.origin.version) >= Version(release) for result in results)


def _each(words: Iterable[str]) -> str:
    return _series(list(dict.fromkeys(words)), "or")


def _montages(used: Iterable[tuple[str, ...]]) -> str:
    """Name each set of channels apart. Joined into one, they would be a montage that nobody wore."""
    counts = Counter(filter(None, used))
    words = {names: f"channel{'s' * (len(names) > 1)} {_series(names)}" for names in counts}
    if len(counts) < 2:
        return "".join(words.values())
    return " or ".join(f"{words[names]} ({counted(count, 'recording')})" for names, count in counts.most_common())


def _series(words: Sequence[str], last: str = "and") -> str:
    """Return `a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _span(edges_ms: tuple[float, float]) -> str:
    return f"{edges_ms[0]:g} to {edges_ms[1]:g} ms"


def _rejection(results: Sequence[VigilanceResult], *, blinks: bool) -> str:
    settings, has_blinks = results[0].settings, any(result.channels.blink for result in results)
    causes = ["overlapped missing or bad data"] + ["contained a blink"] * (blinks and has_blinks)
    causes += [f"exceeded {settings.reject_uv:g} µV peak to peak"] if settings.reject_uv else []
    return f"Epochs were rejected if they {_series(causes, 'or')}."


def _counts(results: Sequence[VigilanceResult]) -> list[str]:
    """Say how many target epochs were accepted. A result of an earlier release does not list its trials."""
    targets = [
        result.trials.query("kind == 'target' and window.notna()", engine="python")["kept"] for result in results
    ]
    accepted, total = sum(int(own.sum()) for own in targets), sum(map(len, targets))
    return (
        [f"Of {total} target epochs, {accepted} ({accepted / total:.0%}) were accepted."]
        if all(map(len, targets))
        else []
    )


def _filter(highpass_hz: float, lowpass_hz: float, family: str) -> str:
    return (
        f"The EEG was band-pass filtered from {highpass_hz:g} to {lowpass_hz:g} Hz with zero phase ({family.title()} "
        f"high-pass of order {HIGHPASS_ORDER} and low-pass of order {LOWPASS_ORDER}, applied forwards and backwards), "
        "and was not re-referenced."
    )


def _erp(results: Sequence[VigilanceResult], settings: Settings) -> list[str]:
    wave = "difference wave or, with too few non-targets, to the " * bool(_nontargets(results)) + "target average"
    located = (
        "The search for the P300 was limited to 70 ms on each side of the latency at which a Gaussian (SD 60 ms) had "
        f"its largest amplitude in a fit to the {wave}. Latencies before 310 ms, which are typical of the P2, and "
        "those far from the P300 of the whole recording were given less weight."
    )
    return [
        _filter(settings.highpass_hz, settings.lowpass_hz, settings.filter_family),
        *([_ica(results)] if settings.ica else []),
        f"Epochs were cut from {_span(settings.epoch_ms)} around the targets ({_targets(results)}), and the mean of "
        "the pre-stimulus baseline was subtracted.",
        _rejection(results, blinks=settings.safeguards and not settings.ica),
        *_counts(results),
        f"In the average over epochs and over {_montages(result.channels.erp for result in results)}, "
        f"the N100 was the lowest local minimum from {_span(settings.n100_window_ms)} and the P300 the highest "
        f"local maximum from {_span(settings.p300_window_ms)}.",
        *[located] * (settings.safeguards and _since(results, "0.2")),
    ]


def _ica(results: Sequence[VigilanceResult]) -> str:
    opening = f"Infomax ICA (seed {results[0].settings.seed}) was used to find eye and muscle components"
    if not all(found := [result.origin.ica_components for result in results]):
        return f"{opening}."
    eye, muscle, total = (sum(each[kind] for each in found) for kind in ("eye", "muscle", "all"))
    among = counted(total, "component") + f" in the {len(found)} recordings" * (len(found) > 1)
    return f"{opening}. Of {among}, it removed {eye} as ocular and {muscle} as muscular."


def _personal(results: Sequence[VigilanceResult]) -> list[str]:
    settings, calibrations = results[0].settings, [result.calibration for result in results if result.calibration]
    models = [each.baseline.response for each in calibrations if each.baseline.response]
    if not any(model.discriminant for model in models):
        return ["No discriminant could be fitted, because too few epochs of the calibration period were accepted."]
    is_between = all(model.between for model in models)
    others = "the EEG between them" if is_between else f"those of the non-targets ({_nontargets(results)})"
    evidence, reach_ms = ("targets and non-targets together", 500) if _since(results, "0.3") else ("non-targets", 200)
    band = discriminant_epoching(min(result.origin.sfreq for result in results), settings).band
    z = sorted(each.z for each in calibrations if math.isfinite(each.z))
    found = f" (observed: {_each(f'{own:.1f}' for own in (z[0], z[-1])).replace(' or ', ' to ')})" if z else ""
    channels = _montages(each.channels for each in calibrations)
    return [
        _filter(band.highpass_hz, band.lowpass_hz, band.family),
        f"Epochs from {_span(EPOCH_MS)} around the targets ({_targets(results)}) were compared with {others}.",
        _rejection(results, blinks=True),
        *([] if reads_peaks(results[0]) else _counts(results)),
        f"A linear discriminant was fitted to the calibration period on {channels}, from the means of {BIN_MS:g} ms "
        f"bins between 0 and 800 ms, with a block-Toeplitz covariance ({_TOEPLITZ}) and Ledoit-Wolf shrinkage "
        f"({_SHRINKAGE}).",
        f"It had to reach z = {LEAST_Z:g} in a cross-validation with {FOLDS} contiguous folds{found}, and the epochs "
        "of that period were scored only by weights fitted without them.",
        "A window's target ERP was the mean projection of its targets minus that of its non-targets, as a percentage "
        f"of the cross-validated value in the calibration period. It needed {max(2, settings.min_trials)} accepted "
        f"targets and a standard error of at most {LARGEST_ERROR_PCT:g}%, and had to differ from 0% or from 100% "
        f"(one-sided t-test, p ≤ {settings.alpha:g}).",
        "Bad channels were interpolated, and a change of the marker delay was estimated from the "
        f"{evidence}, within {reach_ms} ms.",
    ]


def _targets(results: Sequence[VigilanceResult]) -> str:
    delays = _each(f"{result.origin.marker_delay_ms:g}" for result in results)
    return _markers(result.origin.target for result in results) + ("" if delays == "0" else f", shifted by {delays} ms")


def _nontargets(results: Sequence[VigilanceResult]) -> str:
    return _markers(result.origin.nontarget for result in results)


def _markers(labels: Iterable[str]) -> str:
    """Say how the stimuli were identified. Those that were not chosen by a marker have one of these labels."""
    given = {
        "events": "from a list of onsets",
        "target trials": "from the trial log",
        "other trials": "from the trial log",
    }
    return _each(given.get(label, f"marker{'s' * (', ' in label)} '{label}'") for label in labels if label)


def _evidence(results: Sequence[VigilanceResult], settings: Settings) -> list[str]:
    if not settings.safeguards:
        return ["Windows were scored whether or not their target ERP was significant."]
    others = _nontargets(results)
    test, by_component = "passed a sign-flip permutation test", _since(results, "0.2")
    if others and by_component:
        test = f"differed from the non-targets' ({others}) in a permutation test or, with too few of those, {test}"
    size = (
        "the participant's usual amplitude"
        if settings.ordinary_p300_uv is None
        else f"{settings.ordinary_p300_uv:g} µV"
    )
    calibrated = ", or if a linear discriminant from the calibration period found the ERP to be absent"
    inverted = "Where the ERP at TP9 and TP10 was negative, its polarity was inverted."
    return [
        "Flat, saturated and noisy channels were rejected window by window.",
        f"A window needed {counted(settings.min_trials, 'accepted target epoch')} and an ERP that {test} "
        f"({settings.n_permutations} permutations, seed {settings.seed}, p ≤ {settings.alpha:g}).",
        *[inverted] * any(result.origin.inverted for result in results),
        *["A component that was not significant counted as absent."] * by_component,
        f"Without a significant ERP, both components counted as absent if the trials ruled out a P300 of {size}"
        f"{calibrated * _decides_absence(results[0])}; otherwise the window was not scored.",
    ]


def _is_capped(result: VigilanceResult) -> bool:
    """Tell whether the scores were checked for signs of sleep."""
    rules = result.rules
    return (
        result.settings.safeguards
        and rules.output == "vigilance"
        and "high" in rules.levels
        and _since([result], "0.2")
    )


def _rules(results: Sequence[VigilanceResult]) -> list[str]:
    rules = results[0].rules
    adapted = f", whose two-level design follows {_SOURCE}" * (rules.name in bundled_rules())
    which = f"the rules of {_SOURCE}" if rules == load_rules() else f"the rule base '{rules.name}'{adapted}"
    operators, scale = rules.operators, rules.variables[rules.output]
    count = sum(len(table.rules) for table in rules.tables)
    inputs = {name: _INPUTS.get(name, name) for name in rules.inputs}
    missing = [words for name, words in inputs.items() if all(each.windows[name].isna().all() for each in results)]
    starts = [f"'{name}' at {start:g}" for name, start in rules.level_starts[1:]]
    n_scored = sum(int(result.windows["vigilance"].count()) for result in results)
    return [
        f"Each window was scored from {scale.low:g} to {scale.high:g} by a Mamdani fuzzy system with {which}.",
        f"It had {counted(count, 'rule')} in {counted(len(rules.tables), 'table')} (conjunction: "
        f"{operators.conjunction}; aggregation: {operators.aggregation}; defuzzification: "
        f"{METHOD_NAMES[operators.defuzzification]}), and its inputs were {_series(list(inputs.values()))}.",
        *[f"No window had a value for {_series(missing, 'or')}."] * bool(missing),
        *[f"The levels of the score started with {_series(starts)}."] * bool(starts),
        *_caps(results[0]),
        f"Scores were obtained for {n_scored} of {counted(sum(len(result.windows) for result in results), 'window')}.",
    ]


def _caps(result: VigilanceResult) -> list[str]:
    rules, sentences = result.rules, []
    if _is_capped(result):
        normal = " (unless this was normal for the participant)" * uses_baseline(result)
        sentences.append(
            f"The score was capped at {just_under(rules.levels['high'], rules):g} if the theta/beta ratio indicated "
            f"sleep, that is, if it was at least {SLEEP_RATIO:g}, or at least {SLOW_RATIO:g} with under "
            f"{OPEN_EYES_IF_SLOW_PER_MIN:g} blinks per minute{normal}. Without that ratio, it was capped if there were "
            f"under {OPEN_EYES_PER_MIN:g} blinks per minute, or if every blink channel had failed."
        )
    if not (result.settings.safeguards and "low" in rules.levels):
        return sentences
    low = rules.levels["low"]
    if is_personal(result) and not reads_peaks(result) and _since([result], "0.3"):
        sentences.append(f"A window whose ERP could not be measured and whose spectrum indicated sleep scored {low:g}.")
    if reads_peaks(result) and rules.output == "vigilance" and _since([result], "0.2"):
        sentences.append(f"A window with a significant P300 scored at least {low:g}.")
    return sentences


def _intervals(results: Sequence[VigilanceResult]) -> list[str]:
    first, inputs = results[0], set(results[0].rules.inputs)
    counts_blinks = {*BLINK_COLUMNS, "blink_rate_relative"} & inputs and any(each.channels.blink for each in results)
    errors = {
        "the target ERP in the window and in the calibration period": is_personal(first),
        "the peaks (by a bootstrap of the trials)": set(PEAK_COLUMNS) & inputs,
        "the blink count (Poisson)": counts_blinks and _since(results, "0.3"),
        "the spectrum": reads_spectrum(first) and _since(results, "0.3"),
    }
    sampled = [words for words, is_sampled in errors.items() if is_sampled]
    return [
        f"The 95% confidence interval of each window was obtained by Monte Carlo propagation "
        f"({first.settings.n_bootstrap} samples) of the errors of {_series(sampled)}. Any other input was held fixed."
    ] * any(result.windows["vigilance_low"].notna().any() for result in results)

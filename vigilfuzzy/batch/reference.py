"""Give all of a participant's recordings one alert baseline: that of their reference condition or session.

A recording that is its own baseline scores high whatever its true level, which erases any difference between
recordings. So the reference recording is scored first, and the calibration that it makes serves the participant's
others. Every row says in the column `baseline` what it was scored against, so that even a saved table shows whether its
rows can be compared.
"""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from vigilfuzzy.batch.manifest import FACTORS, Entry, as_label
from vigilfuzzy.core.names import fold
from vigilfuzzy.errors import InputError, collecting_warnings, listing, suggest, warn
from vigilfuzzy.io.events.blocks import Block, find_blocks
from vigilfuzzy.pipeline.calibrate import calibrate
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.calibration import Calibration
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.result.scores import is_relative
from vigilfuzzy.result.summary import coverage_warning, is_its_own_baseline

# A result, or the reason why there is none.
Outcome = VigilanceResult | str

# How a cell of the column `baseline` starts. The first three go on with a name. FITTED is a calibration that was given,
# but that was fitted to the row's own recording or block.
GIVEN, FITTED, SHARED, OWN, ABSENT = "calibration", "own calibration", "reference", "own recording", "none"
# The columns that a plan adds to a table. The second stands for the first if the score itself needs no baseline.
PLAN_COLUMNS = ("baseline", "indicator_baseline", "is_reference")

# Why a recording's mean score gets no level.
LOW_COVERAGE, INSIDE = "less than half of the recording was scored", "it lies inside its own calibration period"

# The length of a calibration period, as for a single recording. A longer one would take in a participant's decline.
_PERIOD_S = 300.0
# A block with less of the calibration period than this share has hardly shaped the calibration.
_SLIGHT_SHARE = 0.1
# A period that was typed in whole seconds may pass a block's edge by this much.
_EDGE_S = 1.0
# The options that `calibrate` shares with `estimate_vigilance`, but for the events of a single recording.
_CALIBRATING = (
    "rules",
    "target",
    "nontarget",
    "blink_channel",
    "marker_delay_ms",
    "settings",
    "sfreq",
    "units",
    "channels",
)


@dataclass(frozen=True)
class Plan:
    """What each recording is scored against. Recordings go by the names of their entries.

    Attributes
    ----------
    factor, level : str or None
        The column that holds the reference, and its value there.
    is_default : bool
        The user named no reference.
    references : dict
        Each recording's reference recording, which may be itself. One that is not listed shares no baseline.
    lacking : dict
        Why a recording has no reference, although others in the study have one.
    runs, blocks : dict
        For a reference recording, the further runs that may join its calibration, or the block that holds it.
    """

    factor: str | None = None
    level: str | None = None
    is_default: bool = True
    references: dict[str, Entry] = field(default_factory=dict)
    lacking: dict[str, str] = field(default_factory=dict)
    runs: dict[str, tuple[Path, ...]] = field(default_factory=dict)
    blocks: dict[str, Block] = field(default_factory=dict)

    def is_first(self, entry: Entry) -> bool:
        """Tell whether a recording is a reference, which must be scored before the others."""
        return entry.name in self.references and self.references[entry.name].name == entry.name

    def options(self, entry: Entry, shared: Options, done: Mapping[str, Outcome]) -> Options:
        """Return a recording's options, with the calibration of its reference among the outcomes `done`."""
        options = entry.options(shared)
        if not options.lacks_baseline:
            return options
        if why := self._why_absent(entry, done):
            # A score that needs no baseline is not lost for the sake of a further column.
            if _scores_relative(options):
                raise InputError(why)
            return options
        if block := self.blocks.get(entry.name):
            period_s = (block.start_s, min(block.end_s, block.start_s + _PERIOD_S))
            return replace(options, settings=replace(options.settings, baseline_s=period_s))
        outcome = done.get(self.references.get(entry.name, entry).name)
        return options.with_calibration(outcome.calibration) if isinstance(outcome, VigilanceResult) else options

    def _why_absent(self, entry: Entry, done: Mapping[str, Outcome]) -> str | None:
        if (reference := self.references.get(entry.name)) and isinstance(done.get(reference.name), str):
            return f"its reference, {reference.name}, failed, so there is no alert baseline to score it against."
        return self.lacking.get(entry.name)

    def _baseline(self, entry: Entry, shared: Options, done: Mapping[str, Outcome], block: object = None) -> str:
        if (given := entry.own.get("calibration", shared.calibration)) is None:
            if self._why_absent(entry, done):
                return ABSENT
            if not (reference := self.references.get(entry.name)):
                return OWN
            if (given := reference.own.get("calibration")) is None:
                return f"{SHARED}: {reference.name}"
        return f"{FITTED if _was_fitted_to(done[entry.name], block) else GIVEN}: {_calibration_name(given)}"

    def columns(
        self, entry: Entry, shared: Options, done: Mapping[str, Outcome], block: object = None
    ) -> dict[str, Any]:
        """Return the cells that say what a window was scored against, and whether it belongs to the reference."""
        cells: dict[str, Any] = {}
        if shared.lacks_baseline or shared.calibration or "calibration" in entry.own:
            cells["baseline" if _scores_relative(shared) else "indicator_baseline"] = self._baseline(
                entry, shared, done, block
            )
        if self.factor:
            cells["is_reference"] = bool({**entry.labels, "block": block}.get(self.factor) == self.level)
        elif self.references:
            cells["is_reference"] = self.is_first(entry)
        return cells

    def statement(self, entries: Sequence[Entry], shared: Options, done: Mapping[str, Outcome]) -> list[str]:
        """Say what the baseline was, for the top of the output."""
        if not (shared.lacks_baseline or _scores_relative(shared)):
            return []
        kind_by_name = {entry.name: kind_of(self._baseline(entry, shared, done)) for entry in entries}
        kinds = Counter(kind_by_name.values())
        references = [done[self.references[name].name] for name, kind in kind_by_name.items() if kind == SHARED]
        reference = self._reference_words(_period_words(references))
        own = _period_words([done[name] for name, kind in kind_by_name.items() if kind == OWN])
        sentences = {
            SHARED: f"each participant's {reference}, shared by all their recordings",
            GIVEN: "a separate recording, whose calibration was given",
            FITTED: "a calibration that was given, and that was fitted to the same recording",
            OWN: f"each recording's own {own}. This shows changes within a recording, but no difference between "
            "recordings",
            ABSENT: "none, because the participant's reference is missing or failed",
        }
        lines = [
            f"Baseline{f' for {count} of {len(entries)} recordings' * (len(kinds) > 1)}: {sentences[kind]}."
            for kind, count in kinds.most_common()
        ]
        if self.is_default and self.factor and SHARED in kinds:
            lines.append(
                f"The reference is {self.level!r}, because it is the first {self.factor}. If the participants were "
                "alert in another one, name that (--reference)."
            )
        return lines + without_erp(entries, shared, done)

    def _reference_words(self, period: str) -> str:
        if self.factor == "block" and not self.blocks:
            return f"first recording with the block {self.level!r} ({period})"
        where = f"{self.factor} {self.level!r}" if self.factor else "first recording"
        return f"{where} ({period})"


def _period_words(outcomes: Sequence[Outcome]) -> str:
    """Give the calibration periods that were used, which a late start or a short recording may have changed."""
    periods_s, pooled_s = set[tuple[int, int]](), set[int]()
    for each in outcomes:
        if isinstance(each, str) or each.calibration is None:
            continue
        if len(each.calibration.sources) > 1:
            pooled_s.add(round(each.calibration.baseline.duration_s))
        elif period_s := each.origin.calibration_period_s:
            periods_s.add((round(period_s[0]), round(period_s[1])))
    words = [f"several whole runs, lasting {_between(pooled_s)} in total"] if pooled_s else []
    if len(periods_s) > 1:
        lengths, starts = _between({end - start for start, end in periods_s}), _between({each[0] for each in periods_s})
        words.insert(0, f"periods of {lengths}, starting {starts} into the recording")
    elif periods_s:
        words.insert(0, "first 5 minutes" if (0, _PERIOD_S) in periods_s else "{} to {} s".format(*periods_s.pop()))
    return ", or ".join(words) or "calibration period"


def _between(times_s: set[int]) -> str:
    return f"between {min(times_s)} and {max(times_s)} s" if len(times_s) > 1 else f"{min(times_s)} s"


def kind_of(baseline: object) -> str:
    """Return how a cell of the column `baseline` starts."""
    return str(baseline).partition(":")[0]


def source_of(baseline: object) -> str:
    """Return the name with which a cell of the column `baseline` goes on."""
    return str(baseline).partition(":")[2]


def is_own(baselines: "pd.Series[str]", people: "pd.Series[str]", cases: "pd.Series[str]") -> "pd.Series[bool]":
    """Mark the rows that are their own baseline, also by way of a calibration that was given.

    A calibration that was fitted to one of a participant's cases and also serves another is a shared reference.
    """
    kinds, uses = baselines.map(kind_of), [people, baselines.map(source_of)]
    n_fitted = cases.where(kinds == FITTED).groupby(uses).transform("nunique")
    is_shared = (n_fitted == 1) & (cases.groupby(uses).transform("nunique") > 1)
    return (kinds == OWN) | ((kinds == FITTED) & ~is_shared)


def _calibration_name(given: object) -> str:
    """Return a calibration's file or, for one in memory, a code that is the same only for the same calibration."""
    if not isinstance(given, Calibration):
        return str(given)
    return f"#{zlib.crc32(repr((given.z, given.baseline.usual)).encode()):08x}"


def _was_fitted_to(outcome: Outcome, block: object) -> bool:
    """Tell whether a result's calibration was fitted to its own recording, or to this block of it."""
    if isinstance(outcome, str) or outcome.calibration is None:
        return False
    if (period_s := outcome.origin.calibration_period_s) is None or block is None:
        return period_s is not None
    spans_s = outcome.windows.loc[outcome.windows["block"] == block, ["start_s", "end_s"]].clip(*period_s)
    return bool((spans_s["end_s"] - spans_s["start_s"]).sum() > _SLIGHT_SHARE * (period_s[1] - period_s[0]))


def _scores_relative(options: Options) -> bool:
    """Tell whether the score itself depends on the baseline, as it does not if only a further column does."""
    return any(map(is_relative, options.rules.inputs))


def why_no_level(result: VigilanceResult) -> str:
    """Say why a recording's mean score is no measurement of its level, or return nothing."""
    return LOW_COVERAGE if coverage_warning(result) else INSIDE if is_its_own_baseline(result) else ""


def without_low_coverage(recordings: pd.DataFrame) -> pd.DataFrame:
    """Return a validation's recordings without the mean scores that stand for under half of their time."""
    is_low = recordings.reindex(columns=["level_withheld"])["level_withheld"] == LOW_COVERAGE
    return recordings.assign(vigilance=recordings["vigilance"].mask(is_low))


def without_erp(entries: Sequence[Entry], shared: Options, done: Mapping[str, Outcome]) -> list[str]:
    """Name the participants who get no score because their calibration did not succeed."""
    results = [(entry, result) for entry in entries if not isinstance(result := done[entry.name], str)]
    people = dict.fromkeys(
        _person(entry) for entry, result in results if result.calibration and not result.calibration.has_response
    )
    words = f"No score for {listing(people)}: the calibration period shows no significant target ERP."
    return [words] if people and shared.scores_response else []


def _person(entry: Entry) -> str:
    return entry.labels.get("participant", entry.name)


def plan_baselines(entries: Sequence[Entry], options: Options, reference: object = None) -> Plan:
    """Choose each participant's reference recording. Without a `reference`, it is in the first condition."""
    needed = options.lacks_baseline and not all("calibration" in entry.own for entry in entries)
    if reference is None and not needed:
        return Plan()
    design = _design(entries, options)
    factor, level = _default(design) if reference is None else _named(design, reference)
    plan = Plan(factor, level, is_default=reference is None)
    if not (needed and _varies_within(design, factor or "name")):
        return plan
    by_name = {entry.name: entry for entry in entries}
    for person, rows in design.groupby("person", sort=False):
        candidates = rows[rows[factor] == level] if factor else rows[:1]
        if not candidates.empty:
            plan.references.update(dict.fromkeys(rows["name"], by_name[candidates["name"].iloc[0]]))
            _add_period(plan, candidates, by_name, options)
            if factor == "block" and options.settings.baseline_is_given:
                _check_period(rows, by_name[candidates["name"].iloc[0]], level, options)
        else:
            plan.lacking.update(_why_lacking(plan, str(person), rows))
    return plan


def _design(entries: Sequence[Entry], options: Options) -> pd.DataFrame:
    """Return a row for each recording, or for each of its blocks."""
    rows = []
    for entry in entries:
        row: dict[str, Any] = {**entry.labels, "name": entry.name, "person": _person(entry)}
        given, found = entry.own.get("blocks", options.blocks), list[Block]()
        if given is not None:
            # Scoring the recording says whatever is wrong with it.
            with suppress(Exception), collecting_warnings():
                found = find_blocks(options.open(entry.recording), given)
        rows += [row | {"block": block.name, "span": block} for block in found] or [row | {"unread": given is not None}]
    return pd.DataFrame(rows).reindex(columns=["name", "person", *FACTORS, "span", "unread"])


def _varies_within(design: pd.DataFrame, column: str) -> bool:
    return bool(design.groupby("person")[column].nunique().max() > 1)


def _default(design: pd.DataFrame) -> tuple[str | None, str | None]:
    """Return the first factor that varies within participants, and its first value: the lowest, if all are numbers."""
    factor = next((name for name in FACTORS if _varies_within(design, name)), None)
    if factor is None:
        return None, None
    levels = list(design[factor].dropna().unique())
    numbered = factor in ("session", "phase") and all(level.isdecimal() for level in levels)
    return factor, min(levels, key=int) if numbered else levels[0]


def _named(design: pd.DataFrame, reference: object) -> tuple[str, str]:
    """Find the factor that has the value which the user named. One that varies within participants goes first."""
    factors = sorted(FACTORS, key=lambda name: not _varies_within(design, name))
    levels = [(factor, level) for factor in factors for level in design[factor].dropna().unique()]
    for spelling in (as_label, _loosely):
        for factor, level in levels:
            if spelling(level) == spelling(reference):
                return factor, level
    if not levels:
        raise InputError(
            f"reference is {reference!r}, but the recordings have no conditions or sessions; list them in a manifest "
            "with the columns recording, participant and condition."
        )
    choices = suggest(reference, [level for _, level in levels])
    raise InputError(f"reference is {reference!r}, which no recording has as its condition or session; {choices}.")


def _loosely(label: object) -> str:
    """Return a label without its letter case, its BIDS prefix and its leading zeros."""
    return fold(as_label(label)).removeprefix("ses-").removeprefix("task-").lstrip("0")


def _add_period(plan: Plan, candidates: pd.DataFrame, entries: Mapping[str, Entry], options: Options) -> None:
    """Note where the calibration period lies, unless the user chose it: in a block, or perhaps in several runs."""
    first, *others = (entries[name] for name in candidates["name"].unique())
    if options.settings.baseline_is_given or "calibration" in first.own:
        return
    if plan.factor == "block":
        plan.blocks[first.name] = candidates["span"].iloc[0]
    elif plan.factor and _scores_relative(options) and "events" not in first.own and candidates["span"].isna().all():
        # Runs differ in nothing but their number. Another session would have another set-up.
        alike = [each for each in others if _but_run(each) == _but_run(first)]
        if alike:
            plan.runs[first.name] = tuple(each.recording for each in alike)


def _check_period(rows: pd.DataFrame, reference: Entry, level: str | None, options: Options) -> None:
    """Refuse a `baseline_s` that reaches into another block than the reference, and warn of one outside all blocks."""
    if "calibration" in reference.own:
        return
    start_s, end_s = options.settings.baseline_s
    inside_s = dict.fromkeys(rows["block"].dropna(), 0.0)
    for block in rows.loc[rows["name"] == reference.name, "span"]:
        inside_s[block.name] += max(0.0, min(end_s, block.end_s) - max(start_s, block.start_s))
    opening = f"{reference.name}: baseline_s ({start_s:g} to {end_s:g} s)"
    fix = f"Omit baseline_s, so that each participant is calibrated on their block {level!r}."
    others = [repr(name) for name, length_s in inside_s.items() if name != level and length_s > _EDGE_S]
    if others and _scores_relative(options):
        raise InputError(f"{opening} extends into the block {listing(others)}, which is not the reference. {fix}")
    if inside_s[level] < end_s - start_s - _EDGE_S:
        warn(f"{opening} does not lie inside the reference block, but is still used as the alert baseline. {fix}")


def _but_run(entry: Entry) -> tuple[object, ...]:
    return {**entry.labels, "run": ""}, repr(entry.own)


def _why_lacking(plan: Plan, person: str, rows: pd.DataFrame) -> dict[str, str]:
    """Give the reason for each recording of a participant who lacks the reference."""
    if plan.factor == "block" and rows["unread"].eq(True).all():
        return {}
    who = (
        "it has no participant, and so no"
        if person in set(rows["name"]) and plan.factor != "block"
        else f"{person} has no"
    )
    return dict.fromkeys(
        rows["name"], f"{who} {plan.factor} {plan.level!r} to calibrate on; add it, or give a calibration."
    )


def with_pooled_runs(recording: Path, runs: Sequence[Path], options: Options) -> Options:
    """Return the options with a calibration on as many whole runs as fill its period, if the first run is too short."""
    with collecting_warnings():  # Each run's own result holds its warnings.
        used, total_s = [], 0.0
        for run in (recording, *runs):
            if total_s < _PERIOD_S:
                used.append(run)
                total_s += options.open(run).signals.duration_s
        if len(used) == 1:
            return options
        return options.with_calibration(calibrate(used, **{name: getattr(options, name) for name in _CALIBRATING}))

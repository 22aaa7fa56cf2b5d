"""The entry to validation."""

import numbers
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, overload

import numpy as np

from vigilfuzzy.batch.bids import Ratings, is_root
from vigilfuzzy.batch.logs import Log, read_log
from vigilfuzzy.batch.manifest import Entry, Manifest, validation_entries
from vigilfuzzy.batch.reference import plan_baselines
from vigilfuzzy.batch.run import Runner
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import InputError, VigilfuzzyError, collecting_warnings, listing, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.io.logs.trials import ColumnMap
from vigilfuzzy.io.raw.markers import Target
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.validation.bundled import BundledValidation, validate_bundled
from vigilfuzzy.validation.cohort import Validation, compare_cohort, exclusions


@overload
def validate(manifest: None = None, *, progress: bool = False, **options: Any) -> BundledValidation: ...
@overload
def validate(
    manifest: Manifest,
    *,
    task: str | None = None,
    response: Target | None = None,
    ratings: Ratings | None = None,
    reference: str | int | None = None,
    columns: ColumnMap | None = None,
    jobs: int = 1,
    cache: PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Validation: ...
def validate(
    manifest: Manifest | None = None,
    *,
    task: str | None = None,
    response: Target | None = None,
    ratings: Ratings | None = None,
    reference: str | int | None = None,
    columns: ColumnMap | None = None,
    jobs: int = 1,
    cache: PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Validation | BundledValidation:
    """Compare vigilance scores with performance in a task such as the Mackworth Clock Test, or with ratings.

    Parameters
    ----------
    manifest : path, DataFrame or list of dict, optional
        The root of a BIDS data set, in which each recording's `events.tsv` is its trial log. Or a table with a row for
        each `recording` (a path or a Raw), its `participant`, its `phase` (or `session` or `condition`), and
        optionally its `trials` (a path or a table). Paths in a manifest file are relative to its folder. A row may also
        give `target`, `response`, `offset_s`, `run`, `withhold`, `marker_delay_ms` and `calibration`. Other numeric
        columns, and those of a data set's `sessions.tsv`, are ratings. Without a manifest, the bundled validation runs.
    task : str, optional
        The task to validate, if there are several.
    response : str, int or several, optional
        As for `read_trials`: the values that mark key presses in every log. `target` applies to the logs too.
    ratings : mapping, optional
        For each rating, its columns of a data set's `participants.tsv`: one for each session in order, or one for all.
    reference : str or int, optional
        The phase in which the participants were alert; by default the first. Rules that need an alert baseline
        calibrate each participant once on it, and score all their phases against that. A `calibration` takes
        precedence.
    columns : mapping, optional
        As for `read_trials`, for every log.
    jobs, cache : optional
        As for `estimate_study`: the number of processes, and a folder in which finished results are kept.
    progress : bool
        Show a progress bar on standard error.
    **options
        As for `estimate_vigilance`, except for `events`.

    Returns
    -------
    Validation or BundledValidation
        A row that cannot be read or aligned is excluded, with a warning, and is listed in `failures`.
    """
    if "events" in options:
        raise InputError("A validation takes its events from each row's trial log; omit the option events.")
    checked = Options.of(options)
    if manifest is None:
        given = {
            "task": task,
            "response": response,
            "ratings": ratings,
            "reference": reference,
            "columns": columns,
            "cache": cache,
        }
        if unused := [name for name, value in given.items() if value is not None]:
            warn(f"There is no manifest, so these are not used: {listing(unused)}.")
        return validate_bundled(checked, progress=progress)
    runner, entries = Runner(cache, jobs, progress=progress), validation_entries(manifest, task, ratings)
    # The events of a resting recording need not be trials, unless the user has named some.
    may_rest = is_root(manifest) and checked.target is None and response is None
    found = {entry.name: _log_of(entry, checked, columns, response, may_rest=may_rest) for entry in entries}
    if not any(found.values()) and not any(map(_is_rated, entries)):
        raise InputError(
            "There is nothing to compare the scores with. Give trial logs or a column of ratings or, for a BIDS data "
            "set, name columns of participants.tsv as ratings (--rating); vigilfuzzy inspect lists them."
        )
    logs = {name: log if isinstance(log, Log) else str(log) for name, log in found.items() if log}
    plan = plan_baselines(entries, checked, reference)
    outcomes = runner.run(entries, checked, plan, logs)
    if all(isinstance(outcome, str) for outcome in outcomes.values()):
        first = next(filter(plan.is_first, entries), entries[0])
        with collecting_warnings():
            checked.open(first.recording)  # A file that cannot be read raises its own kind of error.
        raise (
            error
            if isinstance(error := found[first.name], VigilfuzzyError)
            else InputError(f"{first.name}: {outcomes[first.name]}")
        )
    validation = compare_cohort(entries, outcomes, logs, plan, checked)
    for line in [*exclusions(validation), *_log_warnings(logs)]:
        warn(line)
    return validation


def _log_of(
    entry: Entry, shared: Options, columns: ColumnMap | None, response: Target | None, *, may_rest: bool
) -> Log | VigilfuzzyError | None:
    """Return an entry's trial log, or why it cannot be read. A study's `events` serve if they hold the responses."""
    if (path := entry.own.get("trials", entry.own.get("events"))) is None:
        return None
    try:
        return read_log(replace(entry, own=entry.own | {"trials": path}), shared, columns, response)
    except VigilfuzzyError as error:
        if "trials" in entry.own and not (may_rest and _is_rated(entry)):
            return error
        warn(f"{entry.name} is assumed to have no trial log. {error}")
        return None


def _is_rated(entry: Entry) -> bool:
    return any(isinstance(cell, numbers.Real | np.bool_) for cell in entry.other.values())


def _log_warnings(logs: Mapping[str, Log | str]) -> list[str]:
    """Return each warning about the logs once. It can make every figure wrong, so the summary alone is not enough."""
    notes = Counter(note for log in logs.values() if isinstance(log, Log) for note in log.notes)
    return [f"In {counted(count, 'trial log')}: {note}" for note, count in notes.items()]

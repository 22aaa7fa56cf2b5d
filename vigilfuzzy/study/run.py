"""Score a study's recordings into one tidy table.

Each finished result is cached under a hash of everything that went into it, so that an interrupted study resumes.
"""

import hashlib
import os
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vigilfuzzy import __version__
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.display.progress import tracked
from vigilfuzzy.errors import InputError, VigilfuzzyError, check_whole, listing, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.guard import check_outputs, check_target
from vigilfuzzy.files.writing import json_text, write_table, write_text
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.io.events.alignment import Alignment
from vigilfuzzy.io.events.blocks import is_blocks_file
from vigilfuzzy.io.recordings.discovery import belongings, files_of
from vigilfuzzy.pipeline.option_files import as_toml, options_file
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.calibration import Calibration, to_document
from vigilfuzzy.result.result import VigilanceResult, load_result, with_origin
from vigilfuzzy.result.summary import hardly_responds, thin_warning
from vigilfuzzy.study.comparison import FAILED, by_person, factor_of, why_incomparable, why_no_score
from vigilfuzzy.study.workers import Job, outcomes_of
from vigilfuzzy.validation.manifest import LABELS, Entry, Study, files_named, other_columns, study_entries
from vigilfuzzy.validation.reference import (
    INSIDE,
    PLAN_COLUMNS,
    Outcome,
    Plan,
    is_own,
    plan_baselines,
    why_no_level,
    without_erp,
)


def estimate_study(
    paths: Study,
    *,
    reference: str | int | None = None,
    output: PathLike | None = None,
    report: PathLike | None = None,
    cache: PathLike | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    force: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Score many recordings. One that fails does not stop the rest.

    Parameters
    ----------
    paths : path, several, DataFrame or list of dict
        Files, folders (searched with their subfolders) or BIDS roots; or a manifest, with a row for each `recording`
        and any of `participant`, `session` and `condition`. A row may give its own `target`, `events`,
        `calibration`, `blocks` and `marker_delay_ms`. Paths in a file count from its folder.
    reference : str or int, optional
        The condition, block, task or session in which the participants were alert; by default the first. The others
        are compared with it. Rules that need a baseline, such as "personal", calibrate each participant once on it
        and score all their recordings against that. A `calibration`, as an option or a column, wins.
    output : path, optional
        A .csv or .json file for the table. It is written whole, at the end, with the options in
        `NAME.options.toml` beside it.
    report : path, optional
        An .html file for a report.
    cache : path, optional
        A folder in which each result is kept as it is finished, so that an interrupted run resumes. By
        default, a hidden folder beside `output`. A result is reused only for the same data, rules and settings.
    jobs : int
        How many processes to use.
    executor : concurrent.futures.Executor, optional
        Runs the recordings instead, such as a Dask client's `get_executor(pure=False)`. Its workers must see
        the files under the same paths.
    progress : bool
        Show a progress bar on standard error.
    force : bool
        Let `output` replace a file that is no output of ours. A file that the study reads is never replaced.
    **options
        As for `estimate_vigilance`.

    Returns
    -------
    DataFrame
        `recording`, the manifest's labels or a BIDS name's entities, its other columns, and the window table's.
        Under rules that need a baseline, `baseline` says what each row was scored against, and `is_reference` marks the
        reference. Pass the table to `compare`. A recording that failed has one row, with the `status` "error" and the
        `reason`.
    """
    checked, entries = Options.of(options), study_entries(paths)
    if checked.events is not None and len(entries) > 1:
        raise InputError(
            "events belong to one recording; use each file's markers, or a manifest with the column events."
        )
    given = [paths] if isinstance(paths, str | os.PathLike) else paths if isinstance(paths, list) else []
    _check_outputs(entries, [*given, *options.values()], output, report, force)
    if cache is None and output is not None:
        cache = Path(output).with_name(f".{Path(output).name}.cache")
    folder = None if cache is None else Path(cache)
    score = partial(outcomes_of, n_processes=check_whole("jobs", jobs, least=1), executor=executor)
    plan = plan_baselines(entries, checked, reference)
    outcomes = _run(entries, checked, plan, folder, score, progress)
    table = _tidy(entries, outcomes, partial(plan.columns, shared=checked, done=outcomes))
    table.attrs["baseline"] = plan.statement(entries, checked, outcomes)
    table.attrs["no_level"] = {
        name: why for name, each in outcomes.items() if not isinstance(each, str) and (why := why_no_level(each))
    }
    if output is not None:
        write_table(table, output)
        write_text(options_file(output), as_toml(checked, options.get("calibration"), Path(output).parent, reference))
    if report is not None:
        from vigilfuzzy.study.report import write_study_report

        write_study_report(table, outcomes, report)
    _tell(outcomes)
    for line in without_erp(entries, checked, outcomes):
        warn(line)
    own = _own_baselines(table)
    if inside := [name for name in own if table.attrs["no_level"].get(name) == INSIDE]:
        warn(
            f"No level for {listing(inside)}: a recording that lies inside its own baseline can only score high. Use a "
            "longer recording, or a calibration from another one."
        )
    if refusal := why_no_score(table) or why_incomparable(table):
        warn(refusal)
    elif len(own) > 1:
        warn(
            "Each recording was its own baseline, so the scores cannot be compared; name participants in a manifest, "
            "and give each one calibration at most."
        )
    return table


def _own_baselines(table: pd.DataFrame) -> list[str]:
    """Name the recordings that are their own baseline, and not the reference for another case."""
    if "baseline" not in table:
        return []
    windows = by_person(table)
    cases = windows["case"] if factor_of(table) else windows["file"]
    return list(windows.loc[is_own(windows["baseline"], windows["person"], cases), "file"].unique())


def _check_outputs(
    entries: list[Entry], arguments: list[Any], output: PathLike | None, report: PathLike | None, force: bool
) -> None:
    files = [entry.recording for entry in entries]
    read = [*files_named(entries), *(each for each in arguments if isinstance(each, str | os.PathLike))]
    check_outputs(read, output, report=report, belonging=belongings(files), force=force)
    if output is not None:
        check_target(options_file(output), [], force=force)


def _run(
    entries: list[Entry],
    shared: Options,
    plan: Plan,
    cache: Path | None,
    score: Callable[[Mapping[Path, Job]], Generator[tuple[Path, Outcome], None, None]],
    progress: bool,
) -> dict[str, Outcome]:
    """Score the reference recordings, and then the others against them."""
    done: dict[str, Outcome] = {}
    for doing, first in (("Scoring the references", True), ("Scoring", False)):
        stage = [entry for entry in entries if plan.is_first(entry) == first]
        pending: dict[Path, Job] = {}
        places: dict[Path, Path | None] = {}
        for entry in stage:
            try:
                job = Job(plan.options(entry, shared, done), plan.runs.get(entry.name, ()))
            except VigilfuzzyError as error:
                done[entry.name] = str(error)
                continue
            places[entry.recording] = _cache_file(cache, entry.recording, job)
            if result := _cached(places[entry.recording]):
                done[entry.name] = result
            else:
                pending[entry.recording] = job
        before = f" ({len(stage) - len(pending)} done before)" * (len(stage) > len(pending))
        with closing(score(pending)) as finished:
            for file, outcome in tracked(finished, len(pending), doing + before, shown=progress and bool(stage)):
                done[str(file)] = outcome
                if not isinstance(outcome, str) and (place := places[file]):
                    outcome.save(place)
    return {entry.name: _with_source(done[entry.name], entry, plan) for entry in entries}


def _with_source(outcome: Outcome, entry: Entry, plan: Plan) -> Outcome:
    """Name the file as this study does, which a cached result or a worker's may not."""
    if isinstance(outcome, str):
        return outcome
    # A reference block lies at another time in each file, so the Methods must not give one period for all.
    own_baseline = outcome.origin.own_baseline and entry.name not in plan.blocks
    return with_origin(outcome, source=entry.name, own_baseline=own_baseline)


def _tidy(
    entries: list[Entry], outcomes: Mapping[str, Outcome], baseline_of: Callable[..., dict[str, Any]]
) -> pd.DataFrame:
    """Return each window's row, after what the manifest says of its recording."""
    parts = [
        [{"status": FAILED, "reason": outcome}] if isinstance(outcome, str) else outcome.windows.to_dict("records")
        for outcome in outcomes.values()
    ]
    windows = pd.DataFrame([row for part in parts for row in part])
    scored = (list(outcome.windows.columns) for outcome in outcomes.values() if not isinstance(outcome, str))
    longest = max(scored, key=len, default=["vigilance", "level", "status", "reason"])
    # Recordings with their own options may each have columns that the others lack.
    windows = windows.reindex(columns=[*longest, *(name for name in windows if name not in longest)])
    labels = pd.DataFrame([{"recording": entry.name, **entry.labels} for entry in entries])
    labels = labels[[name for name in ("recording", *LABELS) if name in labels]]
    others = other_columns(
        (entry.other for entry in entries), [*labels.columns, *windows.columns, *PLAN_COLUMNS, "block"]
    )
    given = labels.join(others).loc[labels.index.repeat(list(map(len, parts)))]
    baselines = [
        baseline_of(entry, block=row.get("block")) for entry, part in zip(entries, parts, strict=True) for row in part
    ]
    return given.reset_index(drop=True).join(pd.DataFrame(baselines)).join(windows)


def _tell(outcomes: Mapping[str, Outcome]) -> None:
    for name, outcome in outcomes.items():
        notes = [f"Not scored: {outcome}"] if isinstance(outcome, str) else list(outcome.origin.notes)
        if not isinstance(outcome, str) and hardly_responds(outcome):
            notes.append("Hardly any window shows a response; check the marker, its delay and the channels.")
        if not isinstance(outcome, str) and (thin := thin_warning(outcome)):
            notes.append(thin)
        for note in notes:
            warn(f"{name}: {note}")


def _cache_file(folder: Path | None, recording: Path, job: Job) -> Path | None:
    """Return where a recording's result belongs, if results are kept. Content decides, as a copy can keep its date."""
    if folder is None:
        return None
    try:
        files = [file for each in (recording, *job.runs) for file in files_of(each)]
        # The options hold the calibration, so a result follows any change to its reference recording.
        options = [_describe(field.name, getattr(job.options, field.name)) for field in fields(job.options)]
        parts = [__version__, recording.name, *map(_digest, files), *options]
    except OSError:
        return None  # Reading the recording will say what is wrong.
    return folder / f"{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}.json"


def _cached(entry: Path | None) -> VigilanceResult | None:
    """Return the result kept at an entry, if it is there and whole."""
    try:
        return load_result(entry) if entry else None
    except VigilfuzzyError:
        return None


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return f"{file.name} {hashlib.file_digest(stream, 'sha256').hexdigest()}"


def _describe(name: str, value: object) -> str:
    if isinstance(value, RuleBase):
        return repr((value.name, value.text))
    if isinstance(value, Settings):
        return repr((value, value.baseline_is_given))
    if isinstance(value, Calibration):
        return json_text(to_document(value), indent=None)
    if isinstance(value, str | os.PathLike) and (name == "events" or (name == "blocks" and is_blocks_file(value))):
        return _digest(Path(value))
    if isinstance(value, int | float):
        return repr(float(value))
    table = value.trials if isinstance(value, Alignment) else value
    # The repr of a long table or array leaves out its middle.
    if isinstance(table, pd.DataFrame):
        return table.to_csv() + repr(table.attrs)
    return repr(np.asarray(value).tolist() if isinstance(value, np.ndarray | pd.Series | pd.Index) else value)

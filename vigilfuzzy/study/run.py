"""Score a study's recordings into one tidy table.

Each finished result is cached under a hash of everything that went into it, so that an interrupted study resumes.
"""

import hashlib
import os
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vigilfuzzy import __version__
from vigilfuzzy.display.progress import tracked
from vigilfuzzy.errors import InputError, VigilfuzzyError, check_whole, warn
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
from vigilfuzzy.result.doubts import hardly_responds
from vigilfuzzy.result.result import VigilanceResult, load_result, with_origin
from vigilfuzzy.study.comparison import FAILED, why_no_score
from vigilfuzzy.study.workers import Outcome, outcomes_of
from vigilfuzzy.validation.manifest import LABELS, Entry, Study, files_named, other_columns, study_entries


def estimate_study(
    paths: Study,
    *,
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
        A recording that failed has one row, with the `status` "error" and the `reason`.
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
    outcomes = _run(entries, checked, folder, check_whole("jobs", jobs, least=1), executor, progress)
    table = _tidy(entries, outcomes)
    if output is not None:
        write_table(table, output)
        write_text(options_file(output), as_toml(checked, options.get("calibration"), Path(output).parent))
    if report is not None:
        from vigilfuzzy.study.report import write_study_report

        write_study_report(table, outcomes, report)
    _tell(outcomes)
    if table["vigilance"].isna().all():
        warn(why_no_score(table))
    return table


def _check_outputs(
    entries: list[Entry], arguments: list[Any], output: PathLike | None, report: PathLike | None, force: bool
) -> None:
    files = [entry.recording for entry in entries]
    read = [*files_named(entries), *(each for each in arguments if isinstance(each, str | os.PathLike))]
    check_outputs(read, output, report=report, belonging=belongings(files), force=force)
    if output is not None:
        check_target(options_file(output), [], force=force)


def _run(
    entries: list[Entry], shared: Options, cache: Path | None, jobs: int, executor: Executor | None, progress: bool
) -> dict[str, Outcome]:
    done: dict[Path, Outcome] = {}
    pending: dict[Path, Options] = {}
    places: dict[Path, Path | None] = {}
    for entry in entries:
        try:
            options = entry.options(shared)
        except VigilfuzzyError as error:
            done[entry.recording] = str(error)
            continue
        places[entry.recording] = _cache_file(cache, entry.recording, options)
        if result := _cached(places[entry.recording]):
            done[entry.recording] = result
        else:
            pending[entry.recording] = options
    doing = f"Scoring ({len(done)} done before)" if done else "Scoring"
    with closing(outcomes_of(pending, jobs, executor)) as finished:
        for file, outcome in tracked(finished, len(pending), doing, shown=progress):
            done[file] = outcome
            if not isinstance(outcome, str) and (place := places[file]):
                outcome.save(place)
    return {str(entry.recording): _from(entry.recording, done[entry.recording]) for entry in entries}


def _from(file: Path, outcome: Outcome) -> Outcome:
    return outcome if isinstance(outcome, str) else with_origin(outcome, source=str(file))


def _tidy(entries: list[Entry], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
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
    others = other_columns((entry.other for entry in entries), [*labels.columns, *windows.columns, "block"])
    given = labels.join(others).loc[labels.index.repeat(list(map(len, parts)))]
    return given.reset_index(drop=True).join(windows)


def _tell(outcomes: Mapping[str, Outcome]) -> None:
    for name, outcome in outcomes.items():
        notes = [f"Not scored: {outcome}"] if isinstance(outcome, str) else list(outcome.origin.notes)
        if not isinstance(outcome, str) and hardly_responds(outcome):
            notes.append("Hardly any window shows a response; check the marker, its delay and the channels.")
        for note in notes:
            warn(f"{name}: {note}")


def _cache_file(folder: Path | None, recording: Path, options: Options) -> Path | None:
    """Return where a recording's result belongs, if results are kept. Content decides, as a copy can keep its date."""
    if folder is None:
        return None
    try:
        parts = [__version__, recording.name, *(_digest(file) for file in files_of(recording))]
        parts += [_describe(field.name, getattr(options, field.name)) for field in fields(options)]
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

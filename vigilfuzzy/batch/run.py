"""Score the references first and then the other recordings, and keep each result as it is finished.

A result is cached under a hash of everything that went into it, so that an interrupted run resumes.
"""

import hashlib
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from vigilfuzzy import __version__
from vigilfuzzy.batch.logs import Log
from vigilfuzzy.batch.manifest import Entry
from vigilfuzzy.batch.reference import Outcome, Plan
from vigilfuzzy.batch.workers import Job, outcomes_of
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.display.progress import tracked
from vigilfuzzy.errors import VigilfuzzyError, check_whole
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import json_text
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.io.events.alignment import Alignment
from vigilfuzzy.io.events.blocks import is_blocks_file
from vigilfuzzy.io.recordings.discovery import files_of
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.calibration import Calibration, to_document
from vigilfuzzy.result.result import VigilanceResult, load_result, with_origin


@dataclass(frozen=True)
class Runner:
    """How recordings are run: where results are kept, in how many processes or on which executor, and how visibly."""

    cache: PathLike | None = None
    jobs: int = 1
    executor: Executor | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        check_whole("jobs", self.jobs, least=1)

    def run(
        self, entries: Sequence[Entry], shared: Options, plan: Plan, logs: Mapping[str, Log | str]
    ) -> dict[str, Outcome]:
        """Return each entry's outcome by its name. `logs` holds any trial log, or why it could not be read."""
        done: dict[str, Outcome] = {}
        for doing, first in (("Scoring the references", True), ("Scoring", False)):
            stage = [entry for entry in entries if plan.is_first(entry) == first]
            pending: dict[str, Job] = {}
            places: dict[str, Path | None] = {}
            for entry in stage:
                if isinstance(job := _job(entry, shared, plan, done, logs.get(entry.name)), str):
                    done[entry.name] = job
                    continue
                places[entry.name] = _cache_file(self.cache, job)
                if result := _cached(places[entry.name]):
                    done[entry.name] = result
                else:
                    pending[entry.name] = job
            before = f" ({len(stage) - len(pending)} cached or skipped)" * (len(stage) > len(pending))
            with closing(outcomes_of(pending, self.jobs, self.executor)) as finished:
                for name, outcome in tracked(
                    finished, len(pending), doing + before, shown=self.progress and bool(pending)
                ):
                    done[name] = outcome
                    if not isinstance(outcome, str) and (place := places[name]):
                        outcome.save(place)
        return {entry.name: _with_source(done[entry.name], entry, plan) for entry in entries}


def _job(entry: Entry, shared: Options, plan: Plan, done: Mapping[str, Outcome], log: Log | str | None) -> Job | str:
    try:
        options = plan.options(entry, shared, done)
    except VigilfuzzyError as error:
        return str(error)
    return log if isinstance(log, str) else Job(entry.recording, options, plan.runs.get(entry.name, ()), log)


def _with_source(outcome: Outcome, entry: Entry, plan: Plan) -> Outcome:
    """Name the file as this run does, which a cached result or a worker's may not."""
    if isinstance(outcome, str) or not isinstance(entry.recording, str | os.PathLike):
        return outcome
    # A reference block lies at another time in each file, so the Methods must not give one period for all.
    own_baseline = outcome.origin.own_baseline and entry.name not in plan.blocks
    return with_origin(outcome, source=str(entry.recording), own_baseline=own_baseline)


def _cache_file(folder: PathLike | None, job: Job) -> Path | None:
    """Return where a recording's result belongs, if results are kept. Content decides, as a copy can keep its date."""
    if folder is None or not isinstance(job.recording, str | os.PathLike):
        return None
    try:
        files = [file for each in (Path(job.recording), *job.runs) for file in files_of(each)]
        # The options hold the calibration, so a result follows any change to its reference recording.
        options = [
            _describe(field.name, getattr(each, field.name))
            for each in (job.options, job.log)
            if each
            for field in fields(each)
        ]
        parts = [__version__, Path(job.recording).name, *map(_digest, files), *options]
    except OSError:
        return None  # Reading the recording will say what is wrong.
    return Path(folder) / f"{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}.json"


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

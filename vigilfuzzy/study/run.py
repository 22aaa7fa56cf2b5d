"""Score a study's recordings into one tidy table."""

import re
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd

from vigilfuzzy.display.progress import tracked
from vigilfuzzy.display.wording import number
from vigilfuzzy.errors import InputError, check_whole, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.guard import check_outputs, check_target
from vigilfuzzy.files.writing import write_table, write_text
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.io.recordings.discovery import belongings, find_recordings
from vigilfuzzy.pipeline.option_files import as_toml, options_file
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.doubts import hardly_responds
from vigilfuzzy.result.result import with_origin
from vigilfuzzy.study.cache import Cache, stored
from vigilfuzzy.study.workers import Outcome, outcomes_of

FAILED = "error"

_ENTITIES = {"sub": "participant", "ses": "session", "task": "task", "run": "run"}


def estimate_study(
    paths: PathLike | Iterable[PathLike],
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
    paths : path or several
        Files, folders (searched with their subfolders) or BIDS roots.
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
        `recording`, the entities in any BIDS name, and the window table's columns. A recording that failed has
        one row, with the `status` "error" and the `reason`.
    """
    checked, files = Options.of(options), find_recordings(paths)
    if checked.events is not None and len(files) > 1:
        raise InputError("events belong to one recording; use each file's markers, or validate with a manifest.")
    check_outputs(files, output, report=report, belonging=belongings(files), force=force)
    if output is not None:
        check_target(options_file(output), [], force=force)
    if cache is None and output is not None:
        cache = Path(output).with_name(f".{Path(output).name}.cache")
    kept = Cache(None if cache is None else Path(cache), checked)
    outcomes = _run(files, kept, check_whole("jobs", jobs, least=1), executor, progress)
    table = _tidy(outcomes)
    if output is not None:
        write_table(table, output)
        write_text(options_file(output), as_toml(checked, options.get("calibration"), Path(output).parent))
    if report is not None:
        from vigilfuzzy.study.report import write_study_report

        write_study_report(outcomes, report)
    _tell(outcomes)
    return table


def _run(files: list[Path], cache: Cache, jobs: int, executor: Executor | None, progress: bool) -> dict[str, Outcome]:
    entries = {file: cache.entry(file) for file in files}
    done: dict[Path, Outcome] = {file: result for file in files if (result := stored(entries[file]))}
    pending = [file for file in files if file not in done]
    doing = f"Scoring ({len(done)} done before)" if done else "Scoring"
    with outcomes_of(pending, cache.options, jobs, executor) as finished:
        for file, outcome in tracked(finished, len(pending), doing, shown=progress):
            done[file] = outcome
            if not isinstance(outcome, str) and (entry := entries[file]):
                outcome.save(entry)
    return {str(file): _from(file, done[file]) for file in files}


def _from(file: Path, outcome: Outcome) -> Outcome:
    return outcome if isinstance(outcome, str) else with_origin(outcome, source=str(file))


def _tidy(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    rows: list[dict[Any, Any]] = []
    for name, outcome in outcomes.items():
        found = dict(re.findall(r"(?:^|_)(sub|ses|task|run)-([A-Za-z0-9]+)(?=_)", Path(name).name))
        who = {"recording": name} | {_ENTITIES[key]: value for key, value in found.items() if "sub" in found}
        own: list[Any] = (
            [{"status": FAILED, "reason": outcome}] if isinstance(outcome, str) else outcome.windows.to_dict("records")
        )
        rows += [{**who, **row} for row in own]
    table = pd.DataFrame(rows)
    scored = (list(outcome.windows.columns) for outcome in outcomes.values() if not isinstance(outcome, str))
    columns = next(scored, ["vigilance", "level", "status", "reason"])
    return table.reindex(columns=["recording", *(name for name in _ENTITIES.values() if name in table), *columns])


def _tell(outcomes: Mapping[str, Outcome]) -> None:
    for name, outcome in outcomes.items():
        notes = [f"Not scored: {outcome}"] if isinstance(outcome, str) else list(outcome.origin.notes)
        if not isinstance(outcome, str) and hardly_responds(outcome):
            notes.append("Hardly any window shows a response; check the marker, its delay and the channels.")
        for note in notes:
            warn(f"{name}: {note}")


def overview(table: pd.DataFrame, rules: RuleBase) -> pd.DataFrame:
    """Return a row of text for each recording of a study's table."""
    rows = []
    for name, windows in table.groupby("recording", sort=False):
        score, failed = float(windows["vigilance"].mean()), (windows["status"] == FAILED).any()
        scored = FAILED if failed else f"{windows['vigilance'].count()}/{len(windows)}"
        rows.append((name, scored, number(score), rules.level_of(score) or "-"))
    return pd.DataFrame(rows, columns=["recording", "windows scored", "vigilance", "level"])

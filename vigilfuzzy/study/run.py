"""Score a study's recordings into one tidy table."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from vigilfuzzy.batch.bids import describe_tasks, is_root
from vigilfuzzy.batch.logs import fallback_log
from vigilfuzzy.batch.manifest import LABELS, Entry, Study, files_named, other_columns, study_entries
from vigilfuzzy.batch.reference import (
    INSIDE,
    PLAN_COLUMNS,
    Outcome,
    is_own,
    plan_baselines,
    why_no_level,
    without_erp,
)
from vigilfuzzy.batch.run import Runner
from vigilfuzzy.errors import InputError, listing, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.guard import check_outputs, check_target
from vigilfuzzy.files.writing import save_figure, write_table, write_text
from vigilfuzzy.io.recordings.discovery import belongings
from vigilfuzzy.pipeline.option_files import as_toml, options_file
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.summary import coverage_warning, hardly_responds
from vigilfuzzy.study.comparison import FAILED, by_person, factor_of, why_incomparable, why_no_score


def estimate_study(
    paths: Study,
    *,
    task: str | None = None,
    reference: str | int | None = None,
    output: PathLike | None = None,
    report: PathLike | None = None,
    plot: PathLike | None = None,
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
        `calibration`, `blocks` and `marker_delay_ms`. Paths in a manifest file are relative to its folder. A
        validation's manifest serves too: its `trials` give the targets where a recording has no markers for them.
    task : str, optional
        Score only the recordings of this task, by their BIDS names or the manifest's column `task`.
    reference : str or int, optional
        The condition, block, task or session in which the participants were alert; by default the first. The others
        are compared with it. Rules that need an alert baseline, such as "personal", calibrate each participant once on
        it and score all their recordings against that. A `calibration`, as an option or a column, takes precedence.
    output : path, optional
        A .csv or .json file for the table. It is written whole, at the end, with the options in
        `NAME.options.toml` beside it.
    report : path, optional
        An .html file for the HTML report.
    plot : path, optional
        A .pdf, .svg or .png file for the study's figure, with the 95% confidence intervals.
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
        Let `output` replace a file that vigilfuzzy did not write. A file that the study reads is never replaced.
    **options
        As for `estimate_vigilance`.

    Returns
    -------
    DataFrame
        `recording`, the manifest's labels or a BIDS name's entities, its other columns, and the window table's.
        Under rules that need an alert baseline, `baseline` says what each row was scored against, and `is_reference`
        marks the reference. Pass the table to `compare`. A recording that failed has one row, with the `status` "error"
        and the `reason`.
    """
    checked, entries = Options.of(options), study_entries(paths, task)
    if (
        task is None
        and reference is None
        and any(map(is_root, paths if isinstance(paths, list) else [paths]))
        and (tasks := describe_tasks(entry.labels.get("task") for entry in entries))
    ):
        warn(
            f"The data set has several tasks, and all are scored: {tasks}. To score one, name it as the task (--task)."
        )
    if checked.events is not None and len(entries) > 1:
        raise InputError(
            "The option events applies to a single recording; use each file's markers, or a manifest with the column "
            "events."
        )
    given = [paths] if isinstance(paths, str | os.PathLike) else paths if isinstance(paths, list) else []
    _check_outputs(entries, [*given, *options.values()], output, plot, report, force)
    if cache is None and output is not None:
        cache = Path(output).with_name(f".{Path(output).name}.cache")
    runner, plan = Runner(cache, jobs, executor, progress), plan_baselines(entries, checked, reference)
    logs = {entry.name: log for entry in entries if (log := fallback_log(entry, checked))}
    outcomes = runner.run(entries, checked, plan, logs)
    table = _tidy(entries, outcomes, partial(plan.columns, shared=checked, done=outcomes))
    table.attrs["baseline"] = plan.statement(entries, checked, outcomes)
    table.attrs["no_level"] = {
        name: why for name, each in outcomes.items() if not isinstance(each, str) and (why := why_no_level(each))
    }
    if output is not None:
        write_table(table, output)
        write_text(
            options_file(output),
            as_toml(checked, options.get("calibration"), Path(output).parent, reference=reference, task=task),
        )
    if report is not None:
        from vigilfuzzy.study.report import write_study_report

        write_study_report(table, outcomes, report)
    if plot is not None:
        from vigilfuzzy.study.plot import plot_study

        save_figure(plot_study(table, checked.rules, outcomes), plot)
    _warn_of_results(table, outcomes, without_erp(entries, checked, outcomes))
    return table


def _warn_of_results(table: pd.DataFrame, outcomes: Mapping[str, Outcome], uncalibrated: list[str]) -> None:
    _tell(outcomes)
    for line in uncalibrated:
        warn(line)
    own = _own_baselines(table)
    if inside := [name for name in own if table.attrs["no_level"].get(name) == INSIDE]:
        warn(
            f"No level for {listing(inside)}: a recording that lies inside its own calibration period is compared "
            "with itself. Use a longer recording, or a calibration from another one."
        )
    if refusal := why_no_score(table) or why_incomparable(table):
        warn(refusal)
    elif len(own) > 1:
        warn(
            "Each recording was its own alert baseline, so the scores cannot be compared. Name the participants in a "
            "manifest if their files do not, and give each of them one alert recording or one calibration."
        )


def _own_baselines(table: pd.DataFrame) -> list[str]:
    """Name the recordings that are their own baseline, and not the reference for another case."""
    if "baseline" not in table:
        return []
    windows = by_person(table)
    cases = windows["case"] if factor_of(table) else windows["file"]
    return list(windows.loc[is_own(windows["baseline"], windows["person"], cases), "file"].unique())


def _check_outputs(
    entries: list[Entry],
    arguments: list[Any],
    output: PathLike | None,
    plot: PathLike | None,
    report: PathLike | None,
    force: bool,
) -> None:
    files = [entry.recording for entry in entries]
    read = [*files_named(entries), *(each for each in arguments if isinstance(each, str | os.PathLike))]
    check_outputs(read, output, plot, report, belonging=belongings(files), force=force)
    if output is not None:
        check_target(options_file(output), [], force=force)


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
            notes.append("Almost no window has a significant target ERP; check the marker, its delay and the channels.")
        if not isinstance(outcome, str) and (warning := coverage_warning(outcome)):
            notes.append(warning)
        for note in notes:
            warn(f"{name}: {note}")

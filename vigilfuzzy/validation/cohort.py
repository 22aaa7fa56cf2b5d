"""Score each session of a manifest and set it beside the person's performance."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from vigilfuzzy.core.arrays import within
from vigilfuzzy.core.signals import Window
from vigilfuzzy.core.trials import checked_trials
from vigilfuzzy.errors import VigilfuzzyError, collecting_warnings
from vigilfuzzy.io.events.alignment import Alignment, align
from vigilfuzzy.io.logs.trials import ColumnMap, read_trials
from vigilfuzzy.pipeline.estimate import estimate_recording
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.result import VigilanceResult, with_origin
from vigilfuzzy.validation.behaviour import overall, score_windows
from vigilfuzzy.validation.comparison import compare, confusion
from vigilfuzzy.validation.manifest import Session
from vigilfuzzy.validation.outcome import Validation


@dataclass(frozen=True, eq=False)
class _Scored:
    result: VigilanceResult
    row: dict[str, Any]
    windows: pd.DataFrame


def validate_sessions(sessions: Iterable[Session], options: Options, columns: ColumnMap | None) -> Validation:
    """Compare scores with behaviour. A session that fails is reported, unless all do."""
    scored: dict[str, _Scored] = {}
    errors: dict[str, VigilfuzzyError] = {}
    covariates: list[dict[str, float]] = []
    for session in sessions:
        try:
            scored[session.name] = _score(session, options, columns)
            covariates.append(session.covariates)
        except VigilfuzzyError as error:
            errors[session.name] = error
    if not scored:
        raise next(iter(errors.values()))
    recordings = pd.DataFrame([each.row for each in scored.values()])
    extra = pd.DataFrame(covariates).rename(columns=lambda name: f"given_{name}" if name in recordings else name)
    recordings = recordings.join(extra)
    windows = pd.concat([each.windows for each in scored.values()], ignore_index=True)
    return Validation(
        recordings=recordings,
        windows=windows,
        confusion=confusion(recordings, list(options.rules.levels)),
        statistics=compare(recordings, windows, list(extra.columns)),
        results={name: each.result for name, each in scored.items()},
        failures={name: str(error) for name, error in errors.items()},
    )


def _score(session: Session, options: Options, columns: ColumnMap | None) -> _Scored:
    with collecting_warnings() as notes:
        recording = options.open(session.recording)
        target = options.target if session.target is None else session.target
        alignment = align(_trials(session, columns), recording, target, session.offset_s)
        delay_ms = options.marker_delay_ms if session.marker_delay_ms is None else session.marker_delay_ms
        own = replace(options, events=alignment, marker_delay_ms=delay_ms).with_calibration(session.calibration)
        result = estimate_recording(recording, own)
    result = with_origin(result, notes=tuple(notes))
    # The score says nothing of trials that the EEG did not cover, so they do not count towards accuracy.
    trials = alignment.trials[within(alignment.trials["onset_s"].to_numpy(), 0, result.origin.duration_s)]
    windows = _joined_windows(result, trials)
    vigilance = float(windows["vigilance"].mean())
    who = {"participant": session.participant, "phase": session.phase}
    score = {
        "vigilance": vigilance,
        "level": result.rules.level_of(vigilance),
        "n_scored": windows["vigilance"].count(),
    }
    row = {**who, **score, "n_windows": len(windows), **overall(trials), **_alignment_columns(alignment)}
    return _Scored(result, row, pd.concat([pd.DataFrame(who, index=windows.index), windows], axis=1))


def _trials(session: Session, columns: ColumnMap | None) -> pd.DataFrame:
    trials = session.trials.trials if isinstance(session.trials, Alignment) else session.trials
    if not isinstance(trials, pd.DataFrame):
        return read_trials(trials, columns, withhold=session.withhold, run=session.run)
    trials = trials if session.withhold is None else trials.assign(withhold=session.withhold)
    trials = trials[trials["run"] == session.run] if session.run and "run" in trials else trials
    return checked_trials(trials, ("onset_s", "target", "responded"))


def _joined_windows(result: VigilanceResult, trials: pd.DataFrame) -> pd.DataFrame:
    edges = result.windows[["start_s", "end_s"]]
    behaviour = score_windows(trials, [Window(*row) for row in edges.to_numpy()]).drop(columns=edges.columns)
    on_task_s = edges.clip(trials["onset_s"].min(), trials["onset_s"].max()).mean(axis=1) - trials["onset_s"].min()
    joined = result.windows.join(behaviour).assign(time_on_task_min=on_task_s / 60)
    return joined[joined["n_trials"] > 0]


def _alignment_columns(alignment: Alignment) -> dict[str, Any]:
    fit = {name: getattr(alignment, name) for name in ("offset_s", "drift_ppm", "residual_ms")}
    return {"n_trials_logged": len(alignment.trials), "aligned_by": alignment.method, **fit}

"""Read the log of a vigilance task into one table of trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S, OWN_CLOCK
from vigilfuzzy.errors import FileError, InputError, check_choice, naming, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import Table, describe_columns, key, read_table
from vigilfuzzy.io.logs.columns import flag_columns, number_columns, response_columns
from vigilfuzzy.io.raw.markers import (
    NONTARGET_WORDS,
    TARGET_WORDS,
    Markers,
    Target,
    choose_targets,
    is_response,
    marker_key,
)

ColumnMap = Mapping[str, str | Sequence[str]]

ROLES = ("onset_s", "onset_ms", "target", "responded", "rt_ms", "rt_s")

_PEBL = ("trial", "skip", "resp", "starttime", "rt")
_GRADCPT = {"onset_s": "Timestamp", "target": "Mountain", "responded": "Button Pressed", "rt_ms": "Response Time"}
_BIDS = ("onset", "trial_type", "value", "response_time")


@dataclass(frozen=True)
class _Log:
    """A value for each row of the file. Rows without an onset are no trials."""

    onset_s: Floats
    target: Bools
    responded: Bools | None
    rt_ms: Floats
    own_clock: bool
    withhold: bool | None = None
    numbers: Floats | None = None


def read_trials(
    path: PathLike, columns: ColumnMap | None = None, *, withhold: bool | None = None, run: int | None = None
) -> pd.DataFrame:
    """Read a task's log: PEBL's clock test, BIDS events, PsychoPy, gradCPT, or any table through `columns`.

    Parameters
    ----------
    path : str or path
        A text table or an .xlsx workbook.
    columns : mapping, optional
        The file's column for each of `onset_s` (or `onset_ms`), `target`, `responded` and `rt_ms` (or
        `rt_s`). Write `"condition=jump"` where one value marks the targets. Of a list of columns, each row
        takes the first that is filled. One of `responded` and the reaction time is enough.
    withhold : bool, optional
        Whether a target means "do not press". By default the log decides, where it says what was correct.
    run : int, optional
        Which run to take, counted from 1, if several were appended to one file.

    Returns
    -------
    DataFrame
        `onset_s` (on the log's clock), `target`, `responded` and `rt_ms` (missing without a press). A
        withhold task also has the column `withhold`, and a file of several runs has `run`.
    """
    with naming(path):
        log = _read(path, columns, None)
        if log.responded is None:
            raise FileError("it does not say when a key was pressed; name the column as responded, rt_ms or rt_s.")
        return _as_frame(log if withhold is None else replace(log, withhold=withhold), run)


def read_onsets(path: PathLike, target: Target | None) -> pd.DataFrame:
    """Read a log for its stimuli alone. `target` picks among the labels of a table of events."""
    with naming(path):
        log = _read(path, None, target)
        return _as_frame(replace(log, responded=np.zeros(len(log.target), dtype=bool), withhold=False), None)


def _read(path: PathLike, columns: ColumnMap | None, target: Target | None) -> _Log:
    given = {role: [names] if isinstance(names, str) else list(names) for role, names in (columns or {}).items()}
    for role in given:
        check_choice("A key of columns", role, ROLES)
    named = [name.partition("=")[0] for names in given.values() for name in names]
    table = read_table(path, [*named, *ROLES, *_PEBL, *_BIDS, *_GRADCPT.values(), "corrAns"])
    if not table.rows:
        raise FileError("it holds no trials; the task was probably stopped before it began.")
    if not given and all(map(table.find, _PEBL)):
        return _pebl(table)
    if all(map(table.find, _GRADCPT.values())):
        return replace(_mapped(table, {role: [name] for role, name in _GRADCPT.items()} | given), withhold=True)
    if table.find("onset") and not table.find("onset_s") and not given.keys() & {"onset_s", "onset_ms"}:
        return _bids(table, given, target)
    if table.find("corrAns") and not given:
        return _psychopy(table)
    own = {role: [name] for role in ROLES if (name := table.find(role)) and not _covers(given, role)}
    log = _mapped(table, own | given)
    flagged = table.find("withhold")
    return replace(log, withhold=bool(flag_columns(table, [flagged]).any())) if flagged else log


def _covers(given: Mapping[str, object], role: str) -> bool:
    return any(name.partition("_")[0] == role.partition("_")[0] for name in given)


def _pebl(table: Table) -> _Log:
    # `starttime` is taken at the press or the time-out, and `rt` holds the wait even without a press.
    ends_ms, waits_ms = (table.numbers(table.require(name)) for name in ("starttime", "rt"))
    whole = ~np.isnan(table.numbers(table.find("curtime") or table.require("rt")) + ends_ms + waits_ms)
    if not whole.all():
        warn(f"{np.sum(~whole)} incomplete rows of the log are left out.")
    onsets_s = np.where(whole, ends_ms - waits_ms, np.nan) / 1000
    targets, presses, numbers = (
        flag_columns(table, ["skip"]),
        flag_columns(table, ["resp"]),
        number_columns(table, ["trial"]),
    )
    return _Log(onsets_s, targets, presses, waits_ms, own_clock=True, withhold=False, numbers=numbers)


def _psychopy(table: Table) -> _Log:
    scored = [name[: -len(".corr")] for name in table.names if name.lower().endswith(".corr")]
    if not scored:
        raise _unknown(table)
    fields = {"onset_s": "started", "responded": "keys", "rt_s": "rt"}
    columns = {role: [f"{keyboard}.{field}" for keyboard in scored] for role, field in fields.items()}
    return _mapped(table, {**columns, "target": ["corrAns"]})


def _bids(table: Table, given: Mapping[str, list[str]], target: Target | None) -> _Log:
    onsets_s = table.numbers(table.require("onset"))
    kinds, codes = table.optional_texts("trial_type"), table.optional_texts("value")
    events = Markers(onsets_s, [kind or code for kind, code in zip(kinds, codes, strict=True)], codes)
    presses = np.array([is_response(label) for label in events.labels])
    if "target" in given or table.find("target"):
        targets = flag_columns(table, given.get("target", ["target"]))
    elif target is None and len(set(np.array(events.labels)[~presses])) == 1:
        targets = ~presses  # One kind of stimulus, as in a psychomotor vigilance task.
    else:
        targets = _labelled_targets(events, target)
    others = events.matching_any(NONTARGET_WORDS)
    trials = targets | (others if others.any() else ~presses)
    named = {"rt_s": ["response_time"]} if table.find("response_time") and not _covers(given, "rt_s") else {}
    responded, rt_ms = response_columns(table, named | dict(given))
    if responded is None and presses.any():
        rt_ms = _delays_ms(onsets_s, trials, presses)
        responded = ~np.isnan(rt_ms)
    withhold = None if responded is None else _withhold_by_marking(table, targets, responded)
    return _Log(np.where(trials, onsets_s, np.nan), targets, responded, rt_ms, own_clock=False, withhold=withhold)


def _labelled_targets(events: Markers, target: Target | None) -> Bools:
    if target is None and not events.matching_any(TARGET_WORDS).any():
        raise FileError(f"no event is named 'target'. {events.describe()} Map the column, as in target: 'value=1'.")
    return choose_targets(events, target)


def _delays_ms(onsets_s: Floats, trials: Bools, presses: Bools) -> Floats:
    """Give each trial the first press that comes before the next trial."""
    delays, rows = np.full(len(onsets_s), np.nan), np.flatnonzero(trials)
    rows = rows[onsets_s[rows].argsort()]
    for press_s in np.sort(onsets_s[presses & np.isfinite(onsets_s)])[::-1]:
        if (before := np.searchsorted(onsets_s[rows], press_s)) > 0:
            delays[rows[before - 1]] = 1000 * (press_s - onsets_s[rows[before - 1]])
    return delays


def _withhold_by_marking(table: Table, targets: Bools, responded: Bools) -> bool | None:
    """Read off the log's own marking whether a press on a target was right or wrong."""
    cells = [marker_key(cell) for cell in table.optional_texts("response_type", "correct", "accuracy")]
    right, wrong = np.isin(cells, ("correct", "1", "true")), np.isin(cells, ("incorrect", "0", "false"))
    marked = targets & (right | wrong)
    return bool(np.mean((responded != right)[marked]) > 0.5) if marked.any() else None


def _mapped(table: Table, columns: Mapping[str, list[str]]) -> _Log:
    if "target" not in columns or not _covers(columns, "onset_s"):
        raise _unknown(table)
    role = "onset_ms" if "onset_ms" in columns else "onset_s"
    onsets_s = number_columns(table, columns[role]) / (1000 if role == "onset_ms" else 1)
    on_recording = key(columns[role][0]) in ("onset", "onset_s", "onset_ms")
    return _Log(
        onsets_s, flag_columns(table, columns["target"]), *response_columns(table, columns), own_clock=not on_recording
    )


def _unknown(table: Table) -> FileError:
    return FileError(
        f"its layout is not known. Its columns are {describe_columns(table)}. "
        "Say which hold onset_s, target, and responded or rt_ms, with columns."
    )


def _as_frame(log: _Log, run: int | None) -> pd.DataFrame:
    responded = np.asarray(log.responded)
    columns = {"onset_s": log.onset_s, "target": log.target, "responded": responded}
    trials = pd.DataFrame({**columns, "rt_ms": np.where(responded, log.rt_ms, np.nan)})[np.isfinite(log.onset_s)]
    if trials.empty:
        raise FileError("no row has an onset, so it holds no trials; check the column of onsets.")
    if log.withhold:
        trials = trials.assign(withhold=True)
    elif log.withhold is None and _looks_reversed(trials):
        warn("Most non-targets got a press and fewer targets did. If a target means 'do not press', set withhold.")
    trials = _pick_run(trials, log, run).reset_index(drop=True)
    if log.own_clock and trials["onset_s"].min() < EARLIEST_UNIX_S:
        trials.attrs[OWN_CLOCK] = (float(trials["onset_s"].min()), float(trials["onset_s"].max()))
    return trials


def _looks_reversed(trials: pd.DataFrame) -> bool:
    shares = trials.groupby("target")["responded"].mean().to_dict()
    return bool(shares.get(False, 0) > max(0.5, shares.get(True, 1)))


def _pick_run(trials: pd.DataFrame, log: _Log, run: int | None) -> pd.DataFrame:
    if not log.own_clock:
        trials = trials.sort_values("onset_s", kind="stable")
    restarts = trials["onset_s"].diff() < 0
    if log.numbers is not None:
        restarts |= pd.Series(log.numbers)[trials.index].diff() <= 0
    runs = 1 + restarts.cumsum()
    if run is None:
        return trials.assign(run=runs) if runs.max() > 1 else trials
    if run not in runs.to_numpy():
        raise InputError(f"there is no run {run!r}; the log holds runs 1 to {runs.max()}.")
    return trials[runs == run]

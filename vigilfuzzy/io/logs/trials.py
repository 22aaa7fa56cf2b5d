"""Read the log of a vigilance task into one table of trials.

The logs of PEBL, PsychoPy, E-Prime, Presentation, Inquisit and gradCPT and BIDS events are recognised. Any other log is
read through a mapping of its columns.
"""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S, OWN_CLOCK
from vigilfuzzy.errors import FileError, InputError, check_choice, listing, naming, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import Table, describe_columns, key, parse_table, read_table_data
from vigilfuzzy.io.formats.bids import KIND_COLUMNS, event_labels, event_onsets_s
from vigilfuzzy.io.logs.columns import (
    ANSWER_COLUMNS,
    covers,
    flag_columns,
    is_flag_column,
    is_jspsych,
    keys_in,
    number_columns,
    response_columns,
)
from vigilfuzzy.io.logs.events import (
    missing_targets,
    press_rows,
    reaction_times_ms,
    stimulus_rows,
    target_rows,
    trial_rows,
)
from vigilfuzzy.io.raw.markers import (
    Markers,
    Target,
    marker_key,
    target_names,
)

ColumnMap = Mapping[str, str | Sequence[str]]

_ROLES = ("onset_s", "onset_ms", "target", "responded", "rt_ms", "rt_s")

_PEBL = ("trial", "skip", "resp", "starttime", "rt")
_GRADCPT = {"onset_s": "Timestamp", "target": "Mountain", "responded": "Button Pressed", "rt_ms": "Response Time"}
_PRESENTATION = ("Event Type", "Code", "Time", "TTime")
_INQUISIT = ("trialcode", "response", "latency")
_BIDS = ("onset", "trial_type", "value", "response_time")
# Fewer trials than this show no pattern to warn of.
_SEVERAL = 10
# No typical reaction time is as long as this, and two records of one press differ by less than the second.
_LONGEST_RT_S, _SAME_RT_MS = 60.0, 20.0
# The columns in which `target` and `response` are sought, unless one is mapped.
_LABEL_COLUMNS = (*KIND_COLUMNS, "value", "code", "trialcode", "event", "marker", "trigger", "label", "stimulus")

_EPRIME_START = re.compile(rb"\s*\*\*\* Header Start \*\*\*")
_EPRIME_FRAME = re.compile(r"\*\*\* LogFrame Start \*\*\*(.*?)\*\*\* LogFrame End \*\*\*", re.DOTALL)
_EPRIME_FIELD = re.compile(r"^[ \t]*([^:\n]+):[ \t]*(.*)$", re.MULTILINE)

# Below its events, Presentation may list the stimuli and the videos again, in tables with other columns.
_PRESENTATION_SUMMARY = re.compile(
    rb"(?<=\n)\W*(?:Event Type\W+Code\W+Type\W+Response|Video summary).*", re.DOTALL | re.IGNORECASE
)
# It counts time in tenths of a millisecond, and these types of event are stimuli.
_TICKS_PER_S, _PRESENTED = 10_000, ("picture", "sound", "video", "nothing")
# A keyboard that starts this soon after a component answers that one. Within a frame, they start together.
_KEYBOARD_LAG_S, _FRAME_S = 1.0, 0.02
# The names of components that are no stimulus. The short words must not match inside others, such as "position".
_NO_STIMULUS = re.compile(
    r"mouse|button|fixation|blank|feedback|instr|routine|thisrow|trigger|\b(key|resp|fix|cross|cue|mask)"
    r"|\b(isi|iti|(parallel|serial)?port)\b|trials?\W*$"
)
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[_0-9]+")


@dataclass(frozen=True)
class _Log:
    """A value for each row of the file. Rows without an onset are no trials.

    With `by_answer`, the targets are the trials that ask for a press. In a withhold task they are the others.
    With `inferred`, no column names the presses, and the reaction times stand for them.
    """

    onset_s: Floats
    target: Bools
    responded: Bools | None
    rt_ms: Floats
    own_clock: bool
    withhold: bool | None = None
    numbers: Floats | None = None
    by_answer: bool = False
    inferred: bool = False
    caution: str = ""


def read_trials(
    path: PathLike,
    columns: ColumnMap | None = None,
    *,
    target: Target | None = None,
    response: Target | None = None,
    withhold: bool | None = None,
    run: int | None = None,
) -> pd.DataFrame:
    """Read a task's log: PEBL's Mackworth Clock Test, BIDS events, PsychoPy, Presentation, Inquisit, gradCPT or other.

    Parameters
    ----------
    path : str or path
        A text table, an .xlsx workbook, or E-Prime's text.
    columns : mapping, optional
        The file's column for each of `onset_s` (or `onset_ms`), `target`, `responded` and `rt_ms` (or
        `rt_s`). Write `"condition=jump"` where one value marks the targets. If a list of columns is given, each row
        uses the first that is not empty. One of `responded` and the reaction time is enough. Without a `target`, every
        trial is a target, as in a psychomotor vigilance task.
    target : str, int or several, optional
        The values that mark the targets, in a log that labels its rows. Name all of them, also where hits and misses
        have different labels. A log with a yes-or-no column for the targets does not need it.
    response : str, int or several, optional
        The values that mark key presses, in a log that gives each press a row of its own. By default these are the
        rows with a label such as "response".
    withhold : bool, optional
        Whether a target means "do not press". By default this is inferred from the log, if it records which responses
        were correct.
    run : int, optional
        Which run to take, counted from 1, if several were appended to one file.

    Returns
    -------
    DataFrame
        `onset_s` (on the log's clock), `target`, `responded` and `rt_ms` (missing without a press). A
        withhold task also has the column `withhold`, and a file of several runs has `run`.
    """
    with naming(path):
        log = _read(path, columns, target, response)
        if log.responded is None:
            raise FileError(
                "it does not say when a key was pressed; name the column as responded, rt_ms or rt_s, or the "
                "rows of the presses (response)."
            )
        if withhold is not None:
            log = replace(log, withhold=withhold, target=log.target ^ (log.by_answer and withhold))
        trials = _as_frame(log, run)
        if warning := _plausibility_warning(trials, log):
            warn(warning)
        return trials


def read_stimuli(path: PathLike, target: Target | None, columns: ColumnMap | None = None) -> pd.DataFrame:
    """Read a log for its stimuli alone. `target` picks among the labels of a table of events."""
    with naming(path):
        log = _read(path, columns, target)
        return _as_frame(replace(log, responded=np.zeros(len(log.target), dtype=bool), withhold=False), None)


def _read(path: PathLike, columns: ColumnMap | None, target: Target | None, response: Target | None = None) -> _Log:
    given = {role: [names] if isinstance(names, str) else list(names) for role, names in (columns or {}).items()}
    for role in given:
        check_choice("A key of columns", role, _ROLES)
    named = [name.partition("=")[0] for names in given.values() for name in names]
    known = {
        key(name)
        for name in (*named, *_ROLES, *_PEBL, *_PRESENTATION, *_INQUISIT, *_BIDS, *_GRADCPT.values(), *ANSWER_COLUMNS)
    }
    if Path(path).suffix.lower().startswith(".edat"):
        raise FileError("it is E-Prime's binary file; give the .txt of the same run, or a table from E-DataAid.")
    data = read_table_data(path)
    text = _eprime_as_csv(data) if _EPRIME_START.match(data) else _PRESENTATION_SUMMARY.sub(b"", data)
    table = parse_table(text, str(path), lambda cell: key(cell) in known).without_total()
    if not table.rows:
        raise FileError("it contains no trials; the task was probably stopped before it began.")
    if all(map(table.find, _PRESENTATION)):
        return _presentation(table, given, target, response)
    if all(map(table.find, _INQUISIT)):
        given = _inquisit_columns(table, given) | given
    if not given and all(map(table.find, _PEBL)):
        return _pebl(table)
    if all(map(table.find, _GRADCPT.values())):
        return replace(_mapped(table, {role: [name] for role, name in _GRADCPT.items()} | given), withhold=True)
    if table.find("onset") and not table.find("onset_s") and not given.keys() & {"onset_s", "onset_ms"}:
        return _of_events(table, Markers(event_onsets_s(table), *event_labels(table)), given, target, response)
    own = _own_columns(table, given)
    log = _labelled(table, own | given, target, response) or _mapped(table, own | given, mapped=bool(given))
    log = _from_stimulus(table, log, own | given, onset_is_given=covers(given, "onset_s"))
    flagged = table.find("withhold")
    return replace(log, withhold=bool(flag_columns(table, [flagged]).any())) if flagged else log


def _own_columns(table: Table, given: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Return the columns that were not given, and that are known by their names."""
    own = {role: [name] for role in _ROLES if (name := table.find(role)) and not covers(given, role)}
    if is_jspsych(table) and table.find("rt") and not covers({**own, **given}, "rt_ms"):
        # A press of the space bar leaves only a space in the column of keys, so its time must show it.
        own["rt_ms"] = ["rt"]
    return _psychopy_columns(table, {**own, **given}) | own if table.find(*ANSWER_COLUMNS) else own


def _pebl(table: Table) -> _Log:
    # `starttime` is taken at the press or the time-out, and `rt` holds the wait even without a press.
    ends_ms, waits_ms = (table.numbers(table.require(name)) for name in ("starttime", "rt"))
    whole = ~np.isnan(table.numbers(table.find("curtime") or table.require("rt")) + ends_ms + waits_ms)
    if not whole.all():
        warn(f"{np.sum(~whole)} incomplete rows of the log are ignored.")
    onsets_s = np.where(whole, ends_ms - waits_ms, np.nan) / 1000
    targets, presses, numbers = (
        flag_columns(table, ["skip"]),
        flag_columns(table, ["resp"]),
        number_columns(table, ["trial"]),
    )
    return _Log(onsets_s, targets, presses, waits_ms, own_clock=True, withhold=False, numbers=numbers)


def _presentation(table: Table, given: Mapping[str, list[str]], target: Target | None, response: Target | None) -> _Log:
    """Read the events of Presentation, whose times need no mapping and whose key presses are rows."""
    kinds = np.array([kind.casefold() for kind in table.texts(table.require("Event Type"))])
    codes, onsets_s = table.texts(table.require("Code")), number_columns(table, ["Time"]) / _TICKS_PER_S
    # A button's code can equal a stimulus's, so each is named only within its own kind.
    pressed = (kinds == "response") & (
        response is None or Markers(onsets_s, codes, codes).matching_any(target_names(response))
    )
    if response is not None and not pressed.any():
        found = listing(dict.fromkeys(compress(codes, kinds == "response"))) or "none"
        raise FileError(f"no key press has the code {response!r}. The codes of the key presses are: {found}.")
    labels = np.where(pressed, "response", np.where(np.isin(kinds, _PRESENTED), codes, "ignore")).tolist()
    own = {role: names for role, names in given.items() if role == "target"}
    return replace(_of_events(table, Markers(onsets_s, labels, [""] * len(labels)), own, target, None), own_clock=True)


def _inquisit_columns(table: Table, given: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Return the columns of Inquisit that were not given. Its onsets are in the file only if the script logs them."""
    onset = table.find("trial.timestamp", "timestamp", "elapsedtime", "script.elapsedtime")
    if onset and "elapsed" in key(onset) and not covers(given, "onset_s"):
        warn(f"{onset} is taken as the onset, but Inquisit may log it at a trial's end. For an ERP, log the onsets.")
    columns = {"responded": ["response"], "rt_ms": ["latency"], "target": ["trialcode"]} | (
        {"onset_ms": [onset]} if onset else {}
    )
    return {role: names for role, names in columns.items() if not covers(given, role)}


def _of_events(
    table: Table, events: Markers, given: Mapping[str, list[str]], target: Target | None, response: Target | None
) -> _Log:
    """Read a table with a row for each event, as BIDS has."""
    presses = press_rows(events, response)
    stimuli = stimulus_rows(events, presses)
    is_flagged = "target" in given or is_flag_column(table, "target")
    targets = (
        flag_columns(table, given.get("target", ["target"])) if is_flagged else target_rows(events, stimuli, target)
    )
    trials = trial_rows(events, stimuli, targets)
    durations_s = number_columns(table, ["duration"] * bool(presses.any() and table.find("duration")))
    between_ms = reaction_times_ms(events.onsets_s, durations_s, trials, presses)
    named = _response_time_column(table, between_ms) if response is None and not covers(given, "rt_s") else {}
    responded, rt_ms = response_columns(table, named | dict(given))
    if response is not None or (presses.any() and (responded is None or not responded[trials].any())):
        responded, rt_ms = ~np.isnan(between_ms), np.where(np.isinf(between_ms), np.nan, between_ms)
    withhold = None if responded is None else _withhold_by_marking(table, targets, responded)
    log = _Log(np.where(trials, events.onsets_s, np.nan), targets, responded, rt_ms, own_clock=False, withhold=withhold)
    caution = "" if responded is None or withhold or is_flagged else missing_targets(events, trials, targets, responded)
    return replace(log, inferred="responded" not in given, caution=caution)


def _response_time_column(table: Table, between_ms: Floats) -> dict[str, list[str]]:
    """Return the role of `response_time`. BIDS asks for seconds, but some data sets hold milliseconds."""
    if not table.find("response_time"):
        return {}
    values = number_columns(table, ["response_time"])
    if not (timed := values > 0).any() or np.median(values[timed]) < _LONGEST_RT_S:
        return {"rt_s": ["response_time"]}
    if np.mean(np.abs(values - between_ms)[timed] < _SAME_RT_MS) < 1 / 2:
        warn(
            f"The typical response_time is {np.median(values[timed]):g}, so it is read in ms, although BIDS asks for s."
        )
    return {"rt_ms": ["response_time"]}


def _label_column(table: Table, columns: Mapping[str, list[str]], wanted: Target | None) -> Markers | None:
    """Return the rows as events, labelled by the first column that holds one of the wanted values."""
    if wanted is None:
        return None
    mapped = [spec.partition("=")[0] for spec in columns.get("target", [])]
    for name in filter(None, map(table.find, [*mapped, *_LABEL_COLUMNS])):
        events = Markers(np.zeros(len(table.rows)), table.texts(name), [""] * len(table.rows))
        if not is_flag_column(table, name) and events.matching_any(target_names(wanted)).any():
            return events
    return None


def _withhold_by_marking(table: Table, targets: Bools, responded: Bools) -> bool | None:
    """Read off the log's own marking whether a press on a target was right or wrong."""
    cells = [marker_key(cell) for cell in table.optional_texts("response_type", "correct", "accuracy")]
    right, wrong = np.isin(cells, ("correct", "1", "true")), np.isin(cells, ("incorrect", "0", "false"))
    marked = targets & (right | wrong)
    return bool(np.mean((responded != right)[marked]) > 0.5) if marked.any() else None


def _labelled(
    table: Table, columns: Mapping[str, list[str]], target: Target | None, response: Target | None
) -> _Log | None:
    """Read a mapped log by the labels of its rows, if `target` or `response` names any."""
    specs = columns.get("target", [])
    # A mapping that says by itself which rows are targets wins. `target` is then meant for the recording's markers.
    is_settled = any(
        not table.find(spec) or is_flag_column(table, spec) or key(spec) in ANSWER_COLUMNS for spec in specs
    )
    events = _label_column(table, columns, response if is_settled or target is None else target)
    if events is None and response is not None:
        raise FileError(f"no column contains the response {response!r}; map the column of labels as target.")
    if response is not None and not covers(columns, "onset_s"):
        raise FileError("the onsets are missing; map their column as onset_s or onset_ms.")
    if events is None or not covers(columns, "onset_s"):
        return None
    onsets_s, own_clock = _onsets(table, columns)
    rest = {role: names for role, names in columns.items() if role != "target" or is_settled}
    return replace(_of_events(table, replace(events, onsets_s=onsets_s), rest, target, response), own_clock=own_clock)


def _onsets(table: Table, columns: Mapping[str, list[str]]) -> tuple[Floats, bool]:
    """Return the onsets in seconds, and whether they are on a clock of the task's own."""
    role = "onset_ms" if "onset_ms" in columns else "onset_s"
    onsets_s = number_columns(table, columns[role]) / (1000 if role == "onset_ms" else 1)
    if is_jspsych(table) and key(columns[role][0]) == "time_elapsed":
        _point_out_ends(onsets_s)
    return onsets_s, key(columns[role][0]) not in ("onset", "onset_s", "onset_ms")


def _mapped(table: Table, columns: Mapping[str, list[str]], *, mapped: bool = True) -> _Log:
    """Read a log by its columns. Without a target all trials are targets, unless a column not `mapped` might say."""
    unexplained = not mapped and len(list(filter(None, table.names))) > len(columns)
    if mapped and not covers(columns, "onset_s"):
        raise FileError(
            "only the onsets are missing; map their column as onset_s or onset_ms, or log them next time. "
            f"Its columns are {describe_columns(table)}."
        )
    if not covers(columns, "onset_s") or ("target" not in columns and unexplained):
        raise _unknown(table)
    onsets_s, own_clock = _onsets(table, columns)
    specs = columns.get("target", [])
    targets = flag_columns(table, specs) if specs else np.ones(len(onsets_s), dtype=bool)
    by_answer = [key(spec) in ANSWER_COLUMNS for spec in specs] == [True]
    if by_answer:
        _refuse_choice_task(table, specs[0], np.isfinite(onsets_s))
    responded, rt_ms = response_columns(table, columns)
    inferred = "responded" not in columns
    return _Log(onsets_s, targets, responded, rt_ms, own_clock, by_answer=by_answer, inferred=inferred)


def _point_out_ends(ends_s: Floats) -> None:
    """The ends of trials that all last alike are only a shifted clock, which alignment takes out."""
    steps_s = np.diff(ends_s[np.isfinite(ends_s)])
    if steps_s.size and np.mean(np.abs(steps_s - np.median(steps_s)) > 0.05) > 0.1:
        warn(
            "jsPsych's time_elapsed is the end of a trial, and the trials differ in length. For an ERP, log the onsets."
        )


def _unknown(table: Table) -> FileError:
    return FileError(
        f"its layout is not recognised. Its columns are {describe_columns(table)}. Specify which contain onset_s, "
        "target, and responded or rt_ms, with columns (--column)."
    )


def _as_frame(log: _Log, run: int | None) -> pd.DataFrame:
    responded = np.asarray(log.responded)
    columns = {"onset_s": log.onset_s, "target": log.target, "responded": responded}
    trials = pd.DataFrame({**columns, "rt_ms": np.where(responded, log.rt_ms, np.nan)})[np.isfinite(log.onset_s)]
    if trials.empty:
        raise FileError("no row has an onset, so it contains no trials; check the column of onsets.")
    if lost := np.sum(log.target) - trials["target"].sum():
        warn(f"Targets without an onset are ignored ({lost}); check the column of onsets.")
    if log.withhold:
        trials = trials.assign(withhold=True)
    trials = _pick_run(trials, log, run).reset_index(drop=True)
    if log.own_clock and trials["onset_s"].min() < EARLIEST_UNIX_S:
        trials.attrs[OWN_CLOCK] = (float(trials["onset_s"].min()), float(trials["onset_s"].max()))
    return trials


def _plausibility_warning(trials: pd.DataFrame, log: _Log) -> str | None:
    """Return what suggests that the log means something other than was read."""
    targets, pressed, several = trials["target"], trials["responded"], len(trials) >= _SEVERAL
    shares = trials.groupby("target")["responded"].mean().to_dict()
    if log.withhold is None and shares.get(False, 0) > max(0.5, shares.get(True, 1)):
        return (
            "Most non-targets have a key press, and fewer targets do. If a target means 'do not press', set withhold."
        )
    if log.withhold is None and log.by_answer and several and 0.5 < targets.mean() < 1:
        return (
            "Most trials require a key press, and are treated as the targets. If the other trials are the targets, "
            "set withhold."
        )
    room_ms = -1000 * trials["onset_s"].diff(-1)
    if (trials["rt_ms"] > room_ms.where(room_ms > 0)).sum() > trials["rt_ms"].count() / 2:
        return (
            f"Most reaction times (typically {trials['rt_ms'].median():.0f} ms) are longer than the time to the next "
            "trial. Check their unit, and that they count from the stimulus and not from the start of the task."
        )
    if log.caution and not log.withhold:
        return log.caution
    if log.inferred and several and not pressed.any():
        return "No trial has a key press. If there were any, name their column as responded, rt_ms or rt_s."
    if log.inferred and pressed.all() and (~targets).sum() >= _SEVERAL:
        return (
            "Every trial has a key press, including the non-targets. If some are time-outs, map the column of keys as "
            "responded."
        )
    if several and targets.all() and pressed.mean() < 0.5:
        return (
            "Every trial is treated as a target, and most have no key press. If only some are targets, map their "
            "column as target."
        )
    return None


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
        raise InputError(f"there is no run {run!r}; the log contains runs 1 to {runs.max()}.")
    return trials[runs == run]


def _psychopy_columns(table: Table, given: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Return the columns that were not given: the answer asked for, and those of each keyboard that is scored."""
    answer = table.require(*ANSWER_COLUMNS)
    scored = [name[: -len(".corr")] for name in table.names if name.lower().endswith(".corr")]
    fields = {"onset_s": "started", "responded": "keys", "rt_s": "rt"} if scored else {}
    columns = {role: [f"{keyboard}.{field}" for keyboard in scored] for role, field in fields.items()}
    name, _, chosen = given.get("target", [""])[0].partition("=")
    if scored and key(name) == key(answer) and marker_key(chosen) in filter(None, keys_in(table, answer)):
        # Where the other trials have a key of their own, only the targets' key says "target".
        columns["responded"] = [f"{keyboard}.keys={chosen}" for keyboard in scored]
    if given.keys() & {"rt_s", "rt_ms"}:
        columns.pop("responded", None)  # The user's times may be another keyboard's.
    return {role: names for role, names in (columns | {"target": [answer]}).items() if not covers(given, role)}


def _from_stimulus(table: Table, log: _Log, columns: Mapping[str, list[str]], *, onset_is_given: bool) -> _Log:
    """Count PsychoPy's onsets and reaction times from the stimulus. It counts the latter from the keyboard's start."""
    starts = [f"{name[:-3]}.started" for name in columns.get("rt_s", []) if name.lower().endswith(".rt")]
    if not (starts := [name for name in starts if table.find(name)]):
        return log
    keyboard_s, onsets_s = number_columns(table, starts), log.onset_s
    is_trial = np.isfinite(keyboard_s)
    if not onset_is_given and is_trial.any():
        names = [name for name in table.names if _is_stimulus_start(table, name)]
        lags_s = {name: keyboard_s - number_columns(table, [name]) for name in names}
        # A component that is shown in every trial may be a background, so the last one before the keyboard is taken.
        usual_s = {
            name: float(np.median(own[known])) for name, own in lags_s.items() if (known := np.isfinite(own)).any()
        }
        near = sorted(
            (name for name in usual_s if -_FRAME_S < usual_s[name] < _KEYBOARD_LAG_S + _FRAME_S),
            key=usual_s.__getitem__,
        )
        if near and usual_s[near[0]] > _FRAME_S:
            onsets_s = np.where(is_trial, number_columns(table, [*near, *starts]), np.nan)
            if n_without := np.sum(is_trial & np.isnan(number_columns(table, near))):
                warn(f"{near[0]} is missing in {n_without} of the trials, which count from the start of the keyboard.")
            if np.ptp([usual_s[name] for name in near]) > _FRAME_S:
                warn(f"The onsets are taken from {near[0]}. If another component is the stimulus, map it as onset_s.")
    late_s = np.nan_to_num(keyboard_s - onsets_s)
    return replace(log, onset_s=onsets_s, rt_ms=log.rt_ms + 1000 * late_s * (np.abs(late_s) < _LONGEST_RT_S))


def _is_stimulus_start(table: Table, column: str) -> bool:
    """Tell whether a column holds the start times of a component that may be the stimulus. A keyboard is none."""
    component, _, field = column.rpartition(".")
    words = _WORD_BREAK.sub(" ", component).lower()
    return field.lower() == "started" and not (table.find(f"{component}.keys") or _NO_STIMULUS.search(words))


def _refuse_choice_task(table: Table, column: str, is_trial: Bools) -> None:
    """Refuse a task in which each trial asks for one of several keys, since any of them could be the target."""
    answers = list(compress(keys_in(table, column), is_trial))
    if all(answers) and len(keys := sorted(set(answers))) > 1:
        raise FileError(
            f"every trial requires a key press ({listing(keys)}), so the targets are not known. Name them, as in "
            f"--column target={column}={keys[0]}, or columns={{'target': '{column}={keys[0]}'}}."
        )


def _eprime_as_csv(data: bytes) -> bytes:
    """Return the frames as CSV. Those of blocks and sessions lack a trial's fields, and so will have no onset."""
    frames = [dict(_EPRIME_FIELD.findall(frame)) for frame in _EPRIME_FRAME.findall(data.decode())]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for frame in frames for name in frame)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(frames)
    return text.getvalue().encode()

"""Read EEG from a text table: plain columns of channels, as EmotivPRO and muse-lsl also write them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Bools, Floats, runs
from vigilfuzzy.core.names import site_names, standard_name
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.errors import FileError, warn
from vigilfuzzy.files.cells import MISSING, is_numeric
from vigilfuzzy.files.table import Table, describe_columns, key, parse_table
from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.emotiv_markers import listed_markers
from vigilfuzzy.io.raw import emotiv
from vigilfuzzy.io.raw.assemble import assemble
from vigilfuzzy.io.raw.markers import Markers, cell_events, changes
from vigilfuzzy.io.raw.montage import is_marker_channel, kind_by_name
from vigilfuzzy.io.raw.rate import Rates, place_rows
from vigilfuzzy.io.raw.spans import BadSpan, add_markers, annotate
from vigilfuzzy.io.raw.time_columns import TIME_COLUMNS, filled, is_written, read_timed
from vigilfuzzy.io.raw.timing import Grid

_TESTBENCH_TIME = ("time_stamp_s", "time_stamp_ms")
_COUNTERS = ("counter", "sample_index", "sample_count", "sample", "samples", "index")
_NO_SIGNALS = (*_COUNTERS, "row", "id", "sampling_rate")
_LOG_COLUMNS = ("onset", "onset_s", "trial", "trial_type", "marker_value", "participant")
_STATED_RATE = re.compile(
    r"(?:sampling|sampl(?:e|ing)[ _]?(?:rate|frequency))[ .]*[:=]\s*(?:eeg_)?([0-9]+(?:\.[0-9]+)?)(?![0-9.]| ?k)",
    re.IGNORECASE,
)
_MUSE = {"TP9", "AF7", "AF8", "TP10"}
_STATED_LENGTH = re.compile(r"samples\s*:\s*([0-9]{1,18})", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """What is known of a device's table beyond its names.

    Attributes
    ----------
    sfreq : float or None
        The rate, if it is certain.
    usual_hz : tuple of float
        The device's rates, with its default first. The timestamps choose among them.
    counter, valid : str
        The columns, if the table has them, that count the samples, and that are 0 for a sample that was made up.
    all_eeg : bool
        Whether a channel with no standard name is EEG even beside ones that have.
    start_s : float
        What to add to the times to get Unix time, if the file says.
    """

    sfreq: float | None = None
    usual_hz: tuple[float, ...] = ()
    counter: str = ""
    valid: str = ""
    all_eeg: bool = False
    start_s: float = 0.0


@dataclass(frozen=True)
class Rows:
    """A table as a recording that has no markers yet, and what is needed to give it them.

    Attributes
    ----------
    stamps_s, is_empty, indices : array
        For each row: its time as it stands in the table, whether it has no values, and its `MarkerIndex`.
    events : list of (int, str)
        The row and the label of each marker in the table's own columns.
    """

    raw: mne.io.BaseRaw
    grid: Grid
    stamps_s: Floats | None
    is_empty: Bools
    indices: Floats
    events: list[tuple[int, str]]

    @property
    def markers(self) -> Markers:
        """The `events`, at their times in the recording."""
        onsets_s = self.grid.samples[[row for row, _ in self.events]] / self.grid.sfreq
        return Markers(onsets_s, [label for _, label in self.events], [""] * len(self.events))


_PLAIN = Layout()


def recording_from(table: Table, file: File, layout: Layout = _PLAIN) -> mne.io.BaseRaw:
    """Return the recording, with its values as they stand in the file."""
    rows = read_rows(table, file, layout)
    add_markers(rows.raw, rows.markers.onsets_s, rows.markers.labels)
    _add_listed_markers(rows.raw, rows.grid, file.path, rows.indices, {row for row, _ in rows.events})
    return rows.raw


def read_rows(table: Table, file: File, layout: Layout) -> Rows:
    """Place a table's rows in time, and find the markers in its columns."""
    table = table.without_cut_line().without_total()
    counter_name = layout.counter or _counter_column(table)
    channels = [name for name in _channel_columns(table) if key(name) != key(layout.valid)]
    markers = [name for name in table.names if is_marker_channel(name)]
    coded = [name for name in markers if emotiv.holds_codes_only(name)]
    helpers = ("MarkerIndex", *_TESTBENCH_TIME, counter_name, layout.valid)
    further = [name for name in map(table.find, helpers) if name]
    numeric = [*channels, *coded, *further]
    matrix, labels, stamps_s = read_timed(table, numeric, [name for name in markers if name not in coded])
    numbers, n_rows = {key(name): row for name, row in zip(numeric, matrix, strict=True)}, matrix.shape[1]
    _check_length(table, n_rows)
    if stamps_s is None and all(name in numbers for name in _TESTBENCH_TIME):
        stamps_s = filled(numbers[_TESTBENCH_TIME[0]] + numbers[_TESTBENCH_TIME[1]] / 1000)
    counter, rates = numbers.get(key(counter_name)), _rates(table, file, layout)
    if counter is not None and not (layout.counter or _counts_samples(counter)):
        counter = None
    grid = place_rows(n_rows, stamps_s, counter, rates, in_seconds=_are_seconds(table, stamps_s))
    grid = replace(grid, stamps_s=grid.stamps_s + layout.start_s)
    raw = assemble(_repaired_names(channels), _kinds(channels, layout), matrix[: len(channels)], grid)
    annotate(raw, _invalid(numbers.get(key(layout.valid), np.ones(0)), grid))
    columns = [*(numbers[key(name)] for name in coded), *(np.array(cells, dtype=object) for cells in labels)]
    events = [event for column in columns for event in _column_events(column, grid.sfreq)]
    is_empty = np.asarray(np.isnan(matrix[: len(channels)]).all(axis=0))
    return Rows(raw, grid, stamps_s, is_empty, numbers.get("markerindex", np.zeros(1)), events)


def _counter_column(table: Table) -> str:
    """Return the column that may count the samples of a table without times, in which nothing else shows a gap."""
    name = table.find(*_COUNTERS)
    return name if name and _holds_numbers(table, name) and not table.find(*TIME_COLUMNS, *_TESTBENCH_TIME) else ""


def _counts_samples(values: Floats) -> bool:
    """Tell a device's counter, which wraps at a power of two if at all, from the row numbers of joined runs."""
    return bool(np.isfinite(values).all() and (np.all(np.diff(values) >= 0) or np.log2(np.ptp(values) + 1) % 1 == 0))


def _invalid(valid: Floats, grid: Grid) -> list[BadSpan]:
    rows = runs(valid == 0).tolist()
    return [BadSpan(grid.samples[start], grid.samples[stop - 1] + 1, "BAD_interpolated") for start, stop in rows]


def _read(file: File) -> mne.io.BaseRaw:
    known = {*TIME_COLUMNS, *_LOG_COLUMNS}

    def is_known(cell: str) -> bool:
        return key(cell) in known or is_marker_channel(cell) or standard_name(cell) is not None

    return recording_from(_with_marker_heading(parse_table(file.text, str(file.path), is_known)), file)


def holds_codes(column: Floats) -> bool:
    """Tell whether a column without a name is one of markers: whole numbers, and mostly none."""
    values = np.nan_to_num(column)
    return bool(values.size and np.all(values == values.round()) and np.mean(values == 0) > 0.5)


def _with_marker_heading(table: Table) -> Table:
    """Name the last columns that EEG-ExPy and muse-lsl can add without a heading: a Muse's AUX input, and markers."""
    names = list(table.names)
    while names and not names[-1]:
        names.pop()
    if all(len(cells) <= len(names) for cells in (*table.sample, *table.middle)):
        return table
    further = table.probe[len(names) :]
    coded = [holds_codes(column) for column in further]
    is_aux = coded in ([False], [False, True]) and set(map(standard_name, names)) >= _MUSE
    if is_aux or coded in ([], [True]):
        return table.headed([*names, *["AUX"] * is_aux, *[f"Marker {len(names) + 1}"] * (any(coded) or not coded)])
    return table


def _channel_columns(table: Table) -> list[str]:
    if not table.sample:
        raise FileError("it has a header but no samples; export the recording again.")
    others = {*TIME_COLUMNS, *_NO_SIGNALS}
    signals = [
        name
        for name in table.names
        if name and not (key(name) in others or is_marker_channel(name) or emotiv.is_housekeeping(name))
        if standard_name(name) or _holds_numbers(table, name)
    ]
    named = any(map(standard_name, signals))
    if not named and (not signals or any(map(is_numeric, table.names)) or table.find(*_LOG_COLUMNS)):
        raise FileError(
            f"it does not look like a recording: its columns are {describe_columns(table)}. "
            "Give a table with a header row and a column of numbers for each channel. If this is a trial log, give it "
            "with --events. If it is a manifest, it needs the columns recording and participant."
        )
    return signals + [name for name in table.names if emotiv.reports_quality(name)]


def _holds_numbers(table: Table, name: str) -> bool:
    """Tell a channel from a column of notes. One corrupt cell must not make a channel vanish."""
    place = table.names.index(name)
    cells = [row[place] for row in table.sample if place < len(row) and row[place].casefold() not in MISSING][:5]
    return sum(map(is_numeric, cells)) > len(cells) / 2


def _repaired_names(names: list[str]) -> list[str]:
    """Restore the P7 of an Emotiv's channels where it is headed `P`, as in a much-copied public data set."""
    if set(emotiv.CHANNELS) - set(map(standard_name, names)) == {"P7"}:
        return ["P7" if key(name) == "p" else name for name in names]
    return names


def _kinds(names: list[str], layout: Layout) -> list[str]:
    """Beside columns with standard names, one with another name is no EEG. Without any, they all are."""
    sites = site_names(_repaired_names(names))
    unnamed = "misc" if any(sites) and not layout.all_eeg else "eeg"
    return [kind_by_name(name) or ("eeg" if site else unnamed) for name, site in zip(names, sites, strict=True)]


def _check_length(table: Table, n_rows: int) -> None:
    if (stated := _STATED_LENGTH.search(table.preamble)) and int(stated[1]) > n_rows:
        raise FileError(
            f"it is truncated: its header declares {stated[1]} samples, but it has {n_rows}. Export it again."
        )
    if n_rows < 2:
        raise FileError("it contains fewer than two samples; export the recording again.")


def _rates(table: Table, file: File, layout: Layout) -> Rates:
    stated = _STATED_RATE.search(table.preamble)
    usual_hz = layout.usual_hz or (emotiv.RATES_HZ if table.find("COUNTER", "EEG.Counter") else ())
    return Rates(file.sfreq, (float(stated[1]) if stated else None) or layout.sfreq, usual_hz)


def _are_seconds(table: Table, stamps_s: Floats | None) -> bool:
    """Tell whether the times are dates or Unix times, whose unit is certain."""
    name = table.find(*TIME_COLUMNS)
    return bool((name and is_written(table, name)) or (stamps_s is not None and stamps_s[0] > EARLIEST_UNIX_S))


def _column_events(cells: NDArray[Any], sfreq: float) -> list[tuple[int, str]]:
    rows, labels = cell_events(cells, sfreq)
    return list(zip(rows.tolist(), labels, strict=True))


def _add_listed_markers(raw: mne.io.BaseRaw, grid: Grid, path: Path, indices: Floats, valued: set[int]) -> None:
    """Annotate the markers that only a marker file holds, such as EmotivPRO's whose value is text."""
    rows = {indices[row]: row for row in reversed(changes(indices, indices > 0))}
    listed = listed_markers(path)
    labels = {marker.index: marker.label for marker in listed}
    unvalued = {index: row for index, row in rows.items() if row not in valued}
    if unknown := len(unvalued.keys() - labels.keys()):
        warn(f"{unknown} markers have their value only in a marker file, which was not found beside the recording.")
    onsets_s = grid.samples[list(unvalued.values())] / grid.sfreq
    add_markers(raw, onsets_s, [labels.get(index, "unnamed") for index in unvalued])
    # A row holds one marker only, so the second of two at the same moment is in the marker file alone.
    if rest := [marker for marker in listed if marker.index not in rows]:
        from_start = grid.stamps_s[0] + np.array([marker.latency_s for marker in rest])
        stamps_s = np.where(np.isnan(from_start), [marker.unix_s for marker in rest], from_start)
        add_markers(raw, grid.clock().times_of(stamps_s), [marker.label for marker in rest])


FORMAT = Format(lambda file: file.is_text, _read, "uV")

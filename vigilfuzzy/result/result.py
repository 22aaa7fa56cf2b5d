"""The result of `estimate_vigilance`."""

import html
import numbers
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vigilfuzzy.display.sections import aligned, html_table
from vigilfuzzy.display.wording import Text
from vigilfuzzy.errors import InputError
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.guard import check_target
from vigilfuzzy.files.writing import TABLE_ENDINGS, csv_text, ending_of, write_text
from vigilfuzzy.result import storage, summary
from vigilfuzzy.result.intervals import block_table
from vigilfuzzy.result.scores import Scores

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure

    from vigilfuzzy.io.recordings.recording import Source


@dataclass(frozen=True, eq=False, repr=False)
class VigilanceResult(Scores):
    """A recording's scores, with everything that went into them.

    Attributes
    ----------
    windows : DataFrame
        A row for each window: the measures, each rule table's value, the 95% CI, the `level` and the `status`.
    trials : DataFrame
        A row for each stimulus: `onset_s` (with the marker delay), its `kind` ("target" or "nontarget"), its `window`,
        whether it was `kept`, and the `reason` if it was rejected. With a calibration, `response_pct` is the size of
        the single trial as a percentage of the calibration's ERP.
    blinks : DataFrame
        As from `detect_blinks`, with the `channel` on which each was found.
    erps : DataFrame
        Each window's averages: `window`, `time_ms`, `target_uv` and `nontarget_uv`.
    channels : Channels
        `.erp` and `.blink` were used, and `.bad` says which were rejected and why.
    settings, rules, origin
        The settings and the rule base that were used, and the recording's name, length and markers.
    pooled : Series
        A row like a window's, from the trials of all windows together. It is None in a result of version 0.1.
    calibration : Calibration or None
        The alert baseline that the windows were measured against, whether it was given or the recording's own.
    track : DataFrame
        Under rules that use a baseline, a row every 5 s: `time_s`, the smoothed `vigilance` with its 95% band from
        `vigilance_low` to `vigilance_high`, and the smoothed inputs of the rules. It is empty under other rules.
    changes : DataFrame
        A row for each lasting drop or recovery of the track: its `time_s`, which lies between `earliest_s` and
        `latest_s`, and the scores `before` and `after` it. If it is `gradual`, those two times are its start and end.
    """

    _in_memory: Any = field(default=None, kw_only=True)

    def summary(self) -> str:
        """Return the score, how much of the recording was scored and why the rest was not, and the windows."""
        blocks, tables = block_table(self), (summary.brief_table(self), summary.input_table(self))
        parts = ["\n".join(summary.headlines(self)), *([] if blocks.empty else [aligned(blocks)])]
        return Text("\n\n".join([*parts, *(table.to_string(line_width=100) for table in tables if not table.empty)]))

    def explain(self, window: int) -> str:
        """Show why a window, counted from 0, got its score or none."""
        return Text(summary.explain_window(self, self._place(window)))

    def plot(self, window: int | None = None, recording: "Source | None" = None) -> "Figure":
        """Draw the score over time with the inputs of the rules, or else the data behind one window.

        Parameters
        ----------
        window : int, optional
            Draw this window, counted from 0: its ERP, single trials, scalp map, blinks, spectrum and rules.
        recording : path or mne.io.Raw, optional
            The recording that was scored. A window needs it only if it has moved, or if it was in memory and the
            result has been saved and loaded since. Without it, only the stored averages and the rules are drawn.
        """
        from vigilfuzzy.result.plot import plot_recording
        from vigilfuzzy.result.window_plot import plot_window

        if window is None:
            return plot_recording(self)
        source = self._in_memory if recording is None else recording
        return plot_window(self, self._place(window), source, is_given=recording is not None)

    def to_epochs(self, raw: "Source | None" = None, *, window: int | None = None) -> "mne.BaseEpochs":
        """Return the accepted epochs as they were filtered and scored, for MNE's own tools.

        The events are "target" and "nontarget", `metadata` holds each epoch's `window` and that window's
        `bad_channels`, and `drop_log` has an entry for each row of `trials`. Averaged over a window's targets and its
        good ERP channels, they give the waveform in `erps`, with its polarity. Under the personal rules they are the
        epochs of the discriminant instead, at the corrected marker delay.

        Parameters
        ----------
        raw : path or mne.io.Raw, optional
            The recording that was scored. By default it is the one that the result was made from.
        window : int, optional
            Return only the epochs of this window. You need this if the windows overlap, because a stimulus otherwise
            appears only once, under the first window that accepted it.
        """
        from vigilfuzzy.result.review import to_epochs

        place = None if window is None else self._place(window)
        return to_epochs(self, self._in_memory if raw is None else raw, place)

    def to_annotations(self) -> "mne.Annotations":
        """Return the windows with their levels, the blinks and the rejected epochs, for `raw.set_annotations`.

        The times count from the first sample. The labels of rejected epochs start with `BAD`, as MNE expects. Set
        them on a copy of the recording, because `set_annotations` replaces its markers.
        """
        from vigilfuzzy.result.review import to_annotations

        return to_annotations(self)

    def _place(self, window: int) -> int:
        count = len(self.windows)
        if not isinstance(window, numbers.Integral) or not -count <= window < count:
            raise InputError(f"There is no window {window!r}; choose from 0 to {count - 1}.")
        return int(window % count)

    def save(self, path: PathLike) -> None:
        """Write the window table to a .csv file, or the whole result to a .json file for `load_result`."""
        is_csv = ending_of(path, TABLE_ENDINGS) == ".csv"
        if self.origin.source:
            from vigilfuzzy.io.recordings.discovery import belongings

            check_target(path, [self.origin.source], belongings([Path(self.origin.source)]), force=True)
        write_text(path, csv_text(self.windows) if is_csv else storage.to_json(self))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        heading, *lines = map(html.escape, summary.headlines(self))
        blocks = "" if (table := block_table(self)).empty else html_table(table)
        tables = summary.brief_table(self).join(summary.input_table(self)).to_html(border=0)
        return f"<p><b>{heading}</b><br>{'<br>'.join(lines)}</p>{blocks}{tables}"


def with_origin(result: VigilanceResult, **changes: Any) -> VigilanceResult:
    """Return the result with some fields of its origin changed."""
    return replace(result, origin=replace(result.origin, **changes))


def load_result(path: PathLike) -> VigilanceResult:
    """Load a result that `VigilanceResult.save` wrote as JSON, in this release or an earlier one."""
    return VigilanceResult(**storage.read_parts(path))

"""List every stimulus of a recording, with what became of its epoch."""

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Bools, Indices
from vigilfuzzy.core.signals import Stimuli
from vigilfuzzy.indicators.base import Measured
from vigilfuzzy.measures.epochs import Rejection, Trials
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.scores import TRIAL_COLUMNS, table_of

_REASONS = {
    Rejection.ACCEPTED: "",
    Rejection.DUPLICATE_MARKER: "duplicate marker",
    Rejection.NO_CHANNEL: "no usable channel",
    Rejection.GAP: "gap or bad segment",
    Rejection.BLINK: "blink",
    Rejection.AMPLITUDE: "amplitude",
}
_OUTSIDE, _NOT_COMPARED = "outside the windows", "the calibration uses no non-targets"


def trial_table(measured: Measured, stimuli: Stimuli | None, n_windows: int, options: Options) -> pd.DataFrame:
    """Return a row for each stimulus, in the order of time.

    Of overlapping windows, it belongs to the first that accepted it, or else to the first that holds it.
    """
    if stimuli is None:
        return table_of(TRIAL_COLUMNS)
    onsets_s = np.concatenate([stimuli.targets_s, stimuli.others_s])
    windows, rejections, sizes = np.full((3, len(onsets_s)), np.nan)
    used = measured.responses if options.uses_discriminant else measured.erps
    model = measured.baseline.response if measured.baseline else None
    ignores_nontargets = bool(options.uses_discriminant and model and model.between)
    for place in reversed(range(n_windows)):
        rows, known = _rows(used[place].trials, stimuli)
        known &= used[place].trials.is_target | (not ignores_nontargets)
        known[known] = used[place].trials.accepted[known] | (rejections[rows[known]] != Rejection.ACCEPTED)
        windows[rows[known]], rejections[rows[known]] = place, used[place].trials.rejections[known]
        sizes[rows[known]] = np.nan
        if measured.responses and (estimate := (response := measured.responses[place]).estimate):
            rows, known = _rows(response.trials.where(response.trials.accepted), stimuli)
            known[known] = windows[rows[known]] == place
            sizes[rows[known]] = 100 * response.projections[known, estimate.best]
    is_target = np.arange(len(onsets_s)) < len(stimuli.targets_s)
    unused = np.where(~is_target & ignores_nontargets, _NOT_COMPARED, _OUTSIDE)
    columns = {
        "onset_s": onsets_s,
        "kind": np.where(is_target, "target", "nontarget"),
        "window": pd.array(windows, dtype="Int64"),
        "kept": rejections == Rejection.ACCEPTED,
        "reason": [_REASONS.get(*pair) for pair in zip(rejections.tolist(), unused.tolist(), strict=True)],
    }
    table = pd.DataFrame(columns | ({"response_pct": sizes} if measured.responses else {}))
    return table.sort_values("onset_s", kind="stable", ignore_index=True)


def _rows(trials: Trials, stimuli: Stimuli) -> tuple[Indices, Bools]:
    """Return the trials' places among the targets and the non-targets, and mark those that are stimuli.

    Without non-targets, a calibration compares the targets with moments between them, which are none.
    """
    rows = np.where(
        trials.is_target,
        np.searchsorted(stimuli.targets_s, trials.onsets_s),
        len(stimuli.targets_s) + np.searchsorted(stimuli.others_s, trials.onsets_s),
    )
    return rows, np.concatenate([stimuli.targets_s, stimuli.others_s, [np.nan]])[rows] == trials.onsets_s

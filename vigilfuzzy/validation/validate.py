"""The entry to validation."""

from typing import Any, overload

from vigilfuzzy.display.progress import tracked
from vigilfuzzy.errors import InputError, warn
from vigilfuzzy.io.logs.trials import ColumnMap
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.validation.bundled import BundledValidation, validate_bundled
from vigilfuzzy.validation.cohort import Validation, left_out, validate_entries
from vigilfuzzy.validation.manifest import Manifest, validation_entries
from vigilfuzzy.validation.reference import plan_baselines


@overload
def validate(manifest: None = None, *, progress: bool = False, **options: Any) -> BundledValidation: ...
@overload
def validate(
    manifest: Manifest,
    *,
    reference: str | int | None = None,
    columns: ColumnMap | None = None,
    progress: bool = False,
    **options: Any,
) -> Validation: ...
def validate(
    manifest: Manifest | None = None,
    *,
    reference: str | int | None = None,
    columns: ColumnMap | None = None,
    progress: bool = False,
    **options: Any,
) -> Validation | BundledValidation:
    """Compare vigilance scores with performance in a clock test or a similar task.

    Parameters
    ----------
    manifest : path, DataFrame or list of dict, optional
        A row for each recording, with `participant`, `phase`, `recording` (a path or a Raw) and `trials` (a
        path or a table). Paths in a file count from its folder. A row may also give `target`, `offset_s`,
        `run`, `withhold`, `marker_delay_ms` and `calibration`. Other numeric columns are correlated with the
        score. Without a manifest, the bundled validation runs.
    reference : str or int, optional
        The phase in which the participants were alert; by default the first. Rules that need a baseline calibrate
        each participant once on it, and score all their phases against that. A `calibration` wins.
    columns : mapping, optional
        As for `read_trials`, for every log.
    progress : bool
        Show a progress bar on standard error.
    **options
        As for `estimate_vigilance`, but for `events`.

    Returns
    -------
    Validation or BundledValidation
        A row that cannot be read or aligned is left out, with a warning, and is listed in `failures`.
    """
    if "events" in options:
        raise InputError("A validation takes its events from each row's trial log; leave out events.")
    checked = Options.of(options)
    if manifest is None and (columns or reference is not None):
        warn("columns and reference apply to a manifest. There is none, so they are not used.")
    if manifest is None:
        return validate_bundled(checked, progress=progress)
    entries = validation_entries(manifest)
    plan = plan_baselines(entries, checked, reference)
    in_turn = tracked(sorted(entries, key=plan.is_first, reverse=True), len(entries), "Scoring", shown=progress)
    validation = validate_entries(entries, in_turn, plan, checked, columns)
    for line in left_out(validation):
        warn(line)
    return validation

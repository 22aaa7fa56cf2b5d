"""What a result holds. Its summary, its plot and its stored form are each made from this alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from vigilfuzzy import __version__
from vigilfuzzy.core.channels import Channels
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.windows import without_remainders
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.result.calibration import Calibration

_TRACK_COLUMNS = dict.fromkeys(("time_s", "vigilance", "vigilance_low", "vigilance_high"), float)
TRIAL_COLUMNS: dict[str, type | str] = {"onset_s": float, "kind": str, "window": "Int64", "kept": bool, "reason": str}
CHANGE_COLUMNS = dict.fromkeys(("time_s", "earliest_s", "latest_s", "before", "after"), float) | {"gradual": bool}


def table_of(columns: Mapping[str, Any], rows: Sequence[tuple[Any, ...]] = ()) -> pd.DataFrame:
    """Return a table whose columns have their types even if there are no rows."""
    return pd.DataFrame(list(rows), columns=list(columns)).astype(dict(columns))


@dataclass(frozen=True, kw_only=True)
class Origin:
    """The recording and the arguments behind a result.

    Attributes
    ----------
    source : str
        The file's path as given, or "" for a recording in memory.
    target, nontarget : str
        The markers that were averaged, or "" for none.
    inverted : bool
        The polarity was inverted, because the ERP is negative with this reference.
    own_baseline : bool
        The calibration was made from this recording's `baseline_s`, as none was given.
    calibration_period_s : (float, float) or None
        The part of this recording that the calibration was fitted to, if any.
    version : str
        The release of vigilfuzzy that computed the result.
    indicators : dict
        Each indicator that was measured, with a sentence on its method.
    options : dict
        The arguments as they were given, but for rules, settings, calibration and tables in memory.
    alignment : dict
        In a validation, how the trial log was put on the recording's clock, and the trials' `onsets_s` there.
    asked_columns : list of str
        The columns of the indicators that the user asked for.
    erp_channels : list
        The channels that the score of each window used.
    epoch_shifts_ms : list of float
        Under the personal rules, how far the epochs of each window were shifted to correct the marker delay.
    spectrum_channels : list of str
        The channels on which the theta/beta ratio was measured in any window.
    ica_components : dict
        If ICA was used, the numbers of `eye` and `muscle` components that were removed, and of `all` components.
    notes : tuple of str
        The warnings about what was corrected or excluded.
    """

    source: str
    duration_s: float
    sfreq: float
    simulated: bool
    target: str
    nontarget: str
    inverted: bool = False
    own_baseline: bool = False
    calibration_period_s: tuple[float, float] | None = None
    version: str = __version__
    window_s: float
    step_s: float
    marker_delay_ms: float
    indicators: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    alignment: dict[str, Any] = field(default_factory=dict, repr=False)
    asked_columns: list[str] = field(default_factory=list)
    erp_channels: list[list[str]] = field(default_factory=list, repr=False)
    epoch_shifts_ms: list[float] = field(default_factory=list, repr=False)
    spectrum_channels: list[str] = field(default_factory=list)
    ica_components: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """The recording's name for a heading, which says so if it is simulated."""
        # A Windows path splits at either kind of slash, so a result saved there reads well anywhere.
        name = PureWindowsPath(self.source).name
        if self.simulated:
            return f"{name} (simulated)" if name else "Simulated recording"
        return name or "Recording"


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """The data of a `VigilanceResult`, which describes each field."""

    windows: pd.DataFrame
    blinks: pd.DataFrame
    erps: pd.DataFrame
    channels: Channels
    settings: Settings
    rules: RuleBase
    origin: Origin
    pooled: "pd.Series[Any] | None" = None
    calibration: Calibration | None = None
    track: pd.DataFrame = field(default_factory=lambda: table_of(_TRACK_COLUMNS))
    changes: pd.DataFrame = field(default_factory=lambda: table_of(CHANGE_COLUMNS))
    trials: pd.DataFrame = field(default_factory=lambda: table_of(TRIAL_COLUMNS))

    @property
    def vigilance(self) -> float:
        """The mean score of the scored windows, without a last one of a few seconds. It is NaN if there are none."""
        return float(without_remainders(self.windows)["vigilance"].mean())

    @property
    def level(self) -> str | None:
        """The level of `vigilance`, or None if there is no score."""
        return self.rules.level_of(self.vigilance)


def is_personal(result: Scores) -> bool:
    """Tell whether the score rests on the target ERP against the person's own."""
    return any(name.startswith("response_") for name in result.rules.inputs)


def reads_peaks(result: Scores) -> bool:
    """Tell whether the score rests on the N100 or the P300 as they are measured in µV and ms."""
    return any(name.startswith(("n100_", "p300_", "p3a_", "p3b_", "erp_")) for name in result.rules.inputs)


def reads_spectrum(result: Scores) -> bool:
    """Tell whether the score rests on the theta/beta ratio or the alpha share."""
    return any(map(is_spectral, result.rules.inputs))


def is_spectral(column: str) -> bool:
    """Tell whether a measure is the theta/beta ratio or the alpha share, whether absolute or relative."""
    return column.startswith(("theta_over_beta", "alpha_share"))


def is_relative(column: str) -> bool:
    """Tell whether a measure is taken against the baseline."""
    return column.startswith("response_") or column.endswith("_relative")


def uses_baseline(result: Scores) -> bool:
    """Tell whether the score depends on the person's baseline."""
    return any(map(is_relative, result.rules.inputs))

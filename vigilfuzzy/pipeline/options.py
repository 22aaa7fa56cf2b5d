"""The arguments of `estimate_vigilance`, checked once, so that studies and the monitor can pass them on."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from vigilfuzzy.core.names import fold
from vigilfuzzy.core.settings import Settings, as_settings
from vigilfuzzy.core.signals import lay_windows
from vigilfuzzy.errors import InputError, check_choice, check_number, suggest
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.fuzzy.loading import load_rules
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.io.events.blocks import Blocks
from vigilfuzzy.io.events.stimuli import Events
from vigilfuzzy.io.logs.trials import ColumnMap
from vigilfuzzy.io.raw.markers import Target
from vigilfuzzy.io.raw.montage import ChannelNames, parse_channel_names
from vigilfuzzy.io.recordings.recording import Recording, Source, open_recording
from vigilfuzzy.measures.blink_rate import BLINK_COLUMNS
from vigilfuzzy.measures.erp import ERP_COLUMNS
from vigilfuzzy.measures.projection import RESPONSE_COLUMNS
from vigilfuzzy.result.calibration import Calibration, load_calibration
from vigilfuzzy.result.scores import is_relative
from vigilfuzzy.tracking.observations import SOURCES

TIME_COLUMNS = ("start_s", "end_s")
SCORE_COLUMNS = ("vigilance_low", "vigilance_high", "level", "status", "reason", "bad_channels")

_MOST_DRAWS = 100_000


@dataclass(frozen=True, eq=False)
class Options:
    """Everything that decides a result, apart from the recording. `estimate_vigilance` explains each."""

    rules: RuleBase
    settings: Settings
    target: Target | None = None
    nontarget: Target | None = None
    events: Events | None = None
    columns: ColumnMap | None = None
    calibration: Calibration | None = None
    blocks: Blocks | None = None
    window_s: float = 120
    step_s: float | None = None
    erp_channels: str | Sequence[str] | None = None
    blink_channel: str | None = None
    marker_delay_ms: float = 0
    indicators: tuple[str, ...] = ()
    asked_indicators: tuple[str, ...] = ()
    sfreq: float | None = None
    units: str | None = None
    channels: ChannelNames | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Check a user's arguments, load the rules, and add the indicators that the rules name."""
        for name in given:
            check_choice("An option", name, OPTION_NAMES)
        rules, settings = load_rules(given.get("rules", "samima2018")), as_settings(given.get("settings"))
        _check_draws(settings)
        named = given.get("indicators") or ()
        asked = tuple(map(fold, named if isinstance(named, Iterable) and not isinstance(named, str) else [named]))
        indicators = {"indicators": _indicators(asked, rules), "asked_indicators": asked}
        options = cls(**{**given, "rules": rules, "settings": settings, **indicators})
        if options.channels is not None:
            options = replace(options, channels=parse_channel_names(options.channels))
        if not isinstance(options.columns, Mapping | None):
            raise InputError(f"columns is {options.columns!r}; give a mapping, as in {{'onset_s': 'Time'}}.")
        lay_windows(1, options.window_s, options.step_s)
        check_number("marker_delay_ms", options.marker_delay_ms)
        return options.with_calibration(given.get("calibration"))

    @property
    def scores_erp(self) -> bool:
        """Whether the score depends on the N100 or the P300."""
        of_erp = [each for each in INDICATORS.values() if each.needs_erp and not each.needs_baseline]
        return bool({*ERP_COLUMNS, *(column for each in of_erp for column in each.columns)} & set(self.rules.inputs))

    @property
    def scores_response(self) -> bool:
        """Whether the score depends on the response against the person's own."""
        return bool(set(RESPONSE_COLUMNS) & set(self.rules.inputs))

    @property
    def uses_discriminant(self) -> bool:
        """Whether the score rests on the epochs of the discriminant, and not on those of the peaks."""
        return self.scores_response and not self.scores_erp

    @property
    def measures_erp(self) -> bool:
        """Whether the response to targets is needed, or has been asked for."""
        asked = self.target is not None or self.events is not None
        return asked or self.scores_erp or any(INDICATORS[name].needs_erp for name in self.indicators)

    @property
    def is_tracked(self) -> bool:
        """Whether the rules read a measure against the baseline that can be tracked."""
        return any(is_relative(name) and name in SOURCES for name in self.rules.inputs)

    @property
    def lacks_baseline(self) -> bool:
        """Whether a calibration is needed and none was given, so that the recording must be its own."""
        return self.calibration is None and any(INDICATORS[name].needs_baseline for name in self.indicators)

    def open(self, source: Source) -> Recording:
        """Open a recording with the options for reading."""
        return open_recording(source, self.sfreq, self.units, self.channels)

    def with_calibration(self, given: Calibration | PathLike | None) -> Self:
        """Return the options with a calibration, and with the indicators that it makes possible."""
        if given is None:
            return self
        if not isinstance(given, Calibration | str | os.PathLike):
            raise InputError(
                f"calibration is a {type(given).__name__}; give a Calibration, or the path of a saved one."
            )
        calibration = given if isinstance(given, Calibration) else load_calibration(given)
        possible = ["relative", *["response"] * (self.measures_erp and calibration.baseline.response is not None)]
        return replace(self, calibration=calibration, indicators=_indicators([*self.indicators, *possible], self.rules))


OPTION_NAMES = tuple(field.name for field in fields(Options) if field.name != "asked_indicators")


def _check_draws(settings: Settings) -> None:
    """Refuse draws that cannot work. `Settings` itself lets them pass, as a stored result may hold them."""
    for name in ("n_permutations", "n_bootstrap"):
        if (count := getattr(settings, name)) > _MOST_DRAWS:
            raise InputError(f"{name} is {count:,}, more than memory allows; give at most {_MOST_DRAWS:,}.")
    if settings.safeguards and settings.alpha * (settings.n_permutations + 1) < 1:
        raise InputError(
            f"alpha is {settings.alpha:g}, and {settings.n_permutations} permutations cannot give a p value below "
            f"{1 / (settings.n_permutations + 1):.2g}; raise alpha, or n_permutations to {1 / settings.alpha:.0f}."
        )


def _indicators(names: Sequence[str], rules: RuleBase) -> tuple[str, ...]:
    for name in names:
        check_choice("An indicator", name, list(INDICATORS))
    # A column that two indicators give is taken from the first.
    source = {column: name for name, indicator in reversed(INDICATORS.items()) for column in indicator.columns}
    measured = [*TIME_COLUMNS, *ERP_COLUMNS, *BLINK_COLUMNS, *source]
    for name in rules.inputs:
        if name not in measured:
            raise InputError(
                f"The rules '{rules.name}' need the input {name}, which is not measured; {suggest(name, measured)}."
            )
    reserved = {*measured, *SCORE_COLUMNS, *({"vigilance"} - {rules.output})}
    for table in rules.tables:
        if table.output.name in reserved:
            raise InputError(f"The rules' table {table.output.name} has the name of another column; rename it.")
    needed = {*names, *(source[name] for name in rules.inputs if name in source)}
    return tuple(name for name in INDICATORS if name in needed)

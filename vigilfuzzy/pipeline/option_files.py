"""Write a run's options down, and read them again from a TOML file or a saved result."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from typing import Any

import tomli_w

from vigilfuzzy import __version__
from vigilfuzzy.core.settings import Settings, as_settings, without_default_period
from vigilfuzzy.errors import FileError, check_choice, naming, warn
from vigilfuzzy.files.decoding import PathLike, read_text
from vigilfuzzy.fuzzy.loading import bundled_rules, parse_rules, read_toml
from vigilfuzzy.io.events.blocks import is_blocks_file
from vigilfuzzy.io.raw.markers import target_names
from vigilfuzzy.pipeline.options import OPTION_NAMES, Options
from vigilfuzzy.result.calibration import Calibration
from vigilfuzzy.result.result import VigilanceResult, load_result

FORMAT = 2
ENDING = ".options.toml"

_NONE = "none"
_LIMIT_MB = 2
_PLAIN = ("window_s", "step_s", "marker_delay_ms", "sfreq")
_NAMES = ("target", "nontarget", "erp_channels")
_KEYS = (*OPTION_NAMES, "format", "rules_text", "published", "reference", "task")


def plain_options(options: Options) -> dict[str, Any]:
    """Return the options that are text and numbers. Tables in memory are omitted, and so are rules and settings."""
    given = {name: value for name, value in vars(options).items() if value is not None}
    plain: dict[str, Any] = {name: float(given[name]) for name in _PLAIN if name in given}
    plain |= {name: _as_names(given[name]) for name in _NAMES if name in given}
    # Those that the rules or a calibration bring would outlast a change of either.
    plain["indicators"] = list(options.asked_indicators)
    plain |= {name: str(given[name]) for name in ("blink_channel", "units") if name in given}
    plain |= {name: given[name] for name in ("channels",) if name in given}
    if options.columns:
        plain["columns"] = {role: _as_names(names) for role, names in options.columns.items()}
    if isinstance(options.events, str | os.PathLike):
        plain["events"] = os.fspath(options.events)
    if isinstance(options.blocks, str | os.PathLike) and is_blocks_file(options.blocks):
        plain["blocks"] = os.fspath(options.blocks)
    elif isinstance(options.blocks, str | int | list | tuple):
        plain["blocks"] = _as_names(options.blocks)
    return plain


def _as_names(given: Any) -> list[str]:
    return [] if isinstance(given, list | tuple) and not given else target_names(given)


def options_file(output: PathLike) -> Path:
    """Return where a study's options are kept."""
    return Path(output).with_suffix(ENDING)


def as_toml(options: Options, calibration: object = None, folder: Path | None = None, **of_study: object) -> str:
    """Return a file for `read_options` that would lie in `folder`. `calibration` is that option as it was given."""
    plain = plain_options(options) | {name: str(value) for name, value in of_study.items() if value is not None}
    if calibration is not None and not isinstance(calibration, Calibration):
        plain["calibration"] = str(calibration)
    for name in _file_options(plain):
        plain[name] = Path(os.path.relpath(plain[name], folder or Path())).as_posix()
    settings = {name: _NONE if value is None else value for name, value in asdict(options.settings).items()}
    if not options.settings.baseline_is_given:
        del settings["baseline_s"]
    rules = {"rules": options.rules.name, "rules_text": options.rules.text}
    body = tomli_w.dumps({"format": FORMAT, **plain, **rules, "settings": settings}, multiline_strings=True)
    return f"# Options of vigilfuzzy {__version__}, for: estimate FILES --options THIS_FILE\n{body}"


def _file_options(plain: Mapping[str, Any]) -> list[str]:
    paths = [name for name in ("events", "calibration") if isinstance(plain.get(name), str)]
    return paths + ["blocks"] * is_blocks_file(plain.get("blocks"))


def read_options(path: Path, recordings: list[Path]) -> dict[str, Any]:
    """Return the arguments of `estimate_vigilance` in a TOML file, a saved result, or beside a study's output."""
    if path.suffix.lower() != ".toml" and options_file(path).is_file():
        path = options_file(path)
    if path.suffix.lower() == ".json":
        return _of_result(load_result(path), recordings)
    text = read_text(path, limit_mb=_LIMIT_MB)
    with naming(path):
        try:
            document = read_toml(text.replace("\xa0", " "), path, FileError)
        except ValueError as error:
            raise FileError(
                f"it is not valid TOML ({error}); give a .toml file of options, or a saved result."
            ) from error
        return _of_document(document, path)


def _of_document(document: dict[str, Any], path: Path) -> dict[str, Any]:
    options = {name.lower().replace("-", "_"): value for name, value in document.items()}
    for name in options:
        check_choice("An option", name, _KEYS)
    if (stored_format := options.pop("format", FORMAT)) not in range(1, FORMAT + 1):
        raise FileError("its format is later than this release reads; upgrade vigilfuzzy.")
    options |= {name: path.parent / options[name] for name in _file_options(options)}
    if "rules_text" in options:
        options["rules"] = parse_rules(str(options.pop("rules_text")), str(options.get("rules", path.stem)), str(path))
    elif isinstance(options.get("rules"), str) and options["rules"].lower() not in bundled_rules():
        options["rules"] = path.parent / options["rules"]
    changes = options.get("settings", {})
    if isinstance(changes, dict):
        changes = {name: None if value == _NONE else value for name, value in changes.items()}
        changes = without_default_period(changes) if stored_format == 1 else changes
    base = Settings.published() if options.pop("published", False) else None
    return options | {"settings": as_settings(changes, base)}


def _of_result(result: VigilanceResult, recordings: list[Path]) -> dict[str, Any]:
    origin = result.origin
    options = dict(origin.options) or _of_old_result(result)
    if [path.name for path in recordings] != [PureWindowsPath(origin.source).name]:
        for name in _file_options(options):
            warn(f"The saved result's {name}, {options.pop(name)}, belong to its own recording, and are not used.")
    calibration = None if origin.own_baseline else result.calibration
    return options | {"rules": result.rules, "settings": result.settings, "calibration": calibration}


def _of_old_result(result: VigilanceResult) -> dict[str, Any]:
    """Work the options out from a result of format 1, which did not keep them as they were given."""
    origin = result.origin
    options = {name: getattr(origin, name) for name in ("window_s", "step_s", "marker_delay_ms")}
    if origin.target not in ("", "events", "target trials"):
        options |= {"target": origin.target.split(", "), "erp_channels": list(result.channels.erp)}
    return options | {"indicators": list(origin.indicators)}

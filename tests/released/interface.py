"""List what programs may rely on, one fact on each line."""

import dataclasses
import inspect

import numpy as np
import typer.main

import vigilfuzzy as vf
from vigilfuzzy.cli import app
from vigilfuzzy.indicators import INDICATORS, base

REQUIRES = " requires "


def _arguments(name, function):
    try:
        parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    except ValueError:  # The errors take whatever Exception does.
        return
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            continue
        yield f"{name} takes {each.name}"
        if each.kind != each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} at {place}"
        if each.default is each.empty:
            yield f"{name}{REQUIRES}{each.name}"


def _members(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in {*dir(kind), *fields} - set(dir(Exception)):
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if callable(method := getattr(kind, member, None)):
                yield from _arguments(f"{name}.{member}", method)


def _names():
    for_indicators = ("Indicator", "Measured", "Reading", "sound_samples")
    things = {name: getattr(vf, name) for name in vf.__all__}
    things |= {f"indicators.base.{name}": getattr(base, name) for name in for_indicators}
    for name, thing in things.items():
        yield name
        yield from _arguments(name, thing)
        if inspect.isclass(thing):
            yield from _members(name, thing)


def _returned():
    raw = vf.simulate_recording(130, vigilance=9)
    result, answers = vf.estimate_vigilance(raw), vf.score_trials(raw.trials)
    validation = vf.validate([{"participant": "p", "phase": 1, "recording": raw, "trials": raw.trials}])
    objects = [result.channels, result.origin, answers, validation, vf.align_trials(raw.trials, raw)]
    for each in [*objects, vf.Monitor(raw.ch_names, 128).latest, vf.nap_alarm(np.full(400, 0.9))]:
        yield from _members(type(each).__name__, type(each))
    tables = {
        **{f"result.{name}": getattr(result, name) for name in ("windows", "blinks", "erps")},
        **{f"validation.{name}": getattr(validation, name) for name in ("recordings", "windows", "statistics")},
        **{f"the indicator {name}": indicator for name, indicator in INDICATORS.items()},
        "simulated trials": raw.trials,
        "simulated blinks": raw.blinks,
        "scored trials": answers.windows,
        "spindles": vf.detect_spindles(raw.get_data("O1")[0] * 1e6, 128),
    }
    for name, table in tables.items():
        yield from (f"{name} has the column {column}" for column in table.columns)


def _flags(name, command):
    yield name
    for option in command.params:
        yield from (f"{name} {flag}" for flag in (*option.opts, *option.secondary_opts) if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _flags(f"{name} {word}", inner)


def facts():
    return {*_names(), *_returned(), *_flags("vigilfuzzy", typer.main.get_command(app))}


def breaks(released, today):
    """Return the facts that no longer hold, and the arguments that a released call has come to require."""
    lost = [fact for fact in released - today if REQUIRES not in fact]
    required = [fact for fact in today - released if REQUIRES in fact and fact.partition(REQUIRES)[0] in released]
    return sorted(lost + required)

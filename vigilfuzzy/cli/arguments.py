"""The options that several commands share, and their way into the library's arguments."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from vigilfuzzy.cli.terminal import Format
from vigilfuzzy.core.settings import Settings, as_settings
from vigilfuzzy.errors import InputError

MEASURING, READING, OUTPUT, STUDIES = "Measuring", "Reading", "Output", "Many recordings"

Rules = Annotated[str, Option(help="The name of a bundled rule base, a TOML or .fis file, or a folder of .fis files.")]
Target = Annotated[
    list[str] | None,
    Option("--target", "-t", help="The marker of the target stimuli. Repeat the option for several markers."),
]
Nontarget = Annotated[
    list[str] | None,
    Option(help="The marker of the non-target stimuli. Repeat the option for several. By default all other stimuli."),
]
Calibration = Annotated[
    Path | None,
    Option(
        help="The person's calibration file, from the command calibrate. By default the personal rules calibrate on "
        "the first minutes of the recording."
    ),
]
Reference = Annotated[
    str | None,
    Option(
        help="The alert condition, session or phase, on which each participant is calibrated. By default the first."
    ),
]
Events = Annotated[Path | None, Option(help="A trial log or a table of events, in place of markers.")]
Blocks = Annotated[
    list[str] | None,
    Option(
        help="Blocks to compare: markers such as rested,tired, or a table of start_s, end_s and block.",
        rich_help_panel=MEASURING,
    ),
]
WindowS = Annotated[
    float, Option("--window-s", "--window", help="The window length in seconds.", rich_help_panel=MEASURING)
]
StepS = Annotated[
    float | None,
    Option("--step-s", "--step", help="The time between the starts of windows, in seconds.", rich_help_panel=MEASURING),
]
ErpChannels = Annotated[
    list[str] | None,
    Option(help="The channels on which the ERP is measured, such as Fz,Cz,Pz.", rich_help_panel=MEASURING),
]
BlinkChannel = Annotated[
    str | None,
    Option(
        help="The channel on which blinks are detected. By default AF3, or the nearest one.", rich_help_panel=MEASURING
    ),
]
MarkerDelayMs = Annotated[
    float, Option(help="The delay in ms that is added to every marker's time.", rich_help_panel=MEASURING)
]
Indicators = Annotated[
    list[str] | None, Option(help="Additional measures to compute, such as spindles,bands.", rich_help_panel=MEASURING)
]
Published = Annotated[
    bool,
    Option(
        "--published",
        help="Use the pipeline of Samima et al. (2018) as published, with no safeguards.",
        rich_help_panel=MEASURING,
    ),
]
Changes = Annotated[
    list[str] | None, Option("--set", help="Change a setting, such as reject_uv=100.", rich_help_panel=MEASURING)
]
Column = Annotated[
    list[str] | None,
    Option(
        help="Map a column of the trial log, such as onset_s=Time. Repeat the option for several.",
        rich_help_panel=READING,
    ),
]
OptionsFile = Annotated[
    Path | None,
    Option(
        "--options",
        help="A TOML file of options, or a saved result to repeat. Command-line flags take precedence.",
        rich_help_panel=READING,
    ),
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print no progress and no notes.", rich_help_panel=OUTPUT)]
Sfreq = Annotated[
    float | None, Option(help="The sampling rate in Hz. It overrides that of the file.", rich_help_panel=READING)
]
Units = Annotated[
    str | None,
    Option(
        help="The unit of the samples (V, mV, uV or nV), if it cannot be inferred from their amplitude.",
        rich_help_panel=READING,
    ),
]
Channels = Annotated[
    list[str] | None,
    Option(help="Names for the channels: Fp1,Fp2,Cz,Pz in order, or E22=Fp1.", rich_help_panel=READING),
]
How = Annotated[
    Format,
    Option("--format", "-f", case_sensitive=False, help="The format of the printed output.", rich_help_panel=OUTPUT),
]
Output = Annotated[Path | None, Option("--output", "-o", help="Save to a .csv or .json file.", rich_help_panel=OUTPUT)]
Force = Annotated[
    bool,
    Option(
        "--force",
        help="Overwrite a file that vigilfuzzy did not write. An input file is never overwritten.",
        rich_help_panel=OUTPUT,
    ),
]
Plot = Annotated[Path | None, Option(help="Save a plot to a .png, .svg or .pdf file.", rich_help_panel=OUTPUT)]
Report = Annotated[Path | None, Option(help="Write an HTML report to this .html file.", rich_help_panel=OUTPUT)]
Task = Annotated[str | None, Option(help="The task to analyse, if the data set has several.", rich_help_panel=STUDIES)]
Jobs = Annotated[int, Option("--jobs", "-j", help="How many processes to use.", rich_help_panel=STUDIES)]
Cache = Annotated[
    Path | None,
    Option(
        help="The folder in which finished results are cached. By default beside --output.", rich_help_panel=STUDIES
    ),
]

_AS_GIVEN = (
    "task",
    "rules",
    "calibration",
    "reference",
    "target",
    "nontarget",
    "events",
    "window_s",
    "step_s",
    "blink_channel",
    "marker_delay_ms",
    "sfreq",
    "units",
    "channels",
)


def library_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Turn a command's parsed arguments into those of `estimate_vigilance`. Flags win over a file of options."""
    stored: dict[str, Any] = {}
    if given.get("options_file"):
        from vigilfuzzy.pipeline.option_files import read_options

        stored = read_options(given["options_file"], given.get("paths", []))
        sources = {name: given["context"].get_parameter_source(name) for name in given}
        given = {name: given[name] for name, source in sources.items() if source and source.name != "DEFAULT"}
    base = Settings.published() if given.get("published") else stored.get("settings")
    changes = {name: _value(text) for name, text in pairs("--set", given.get("changes")).items()}
    return stored | _from_flags(given) | {"settings": as_settings(changes, base)}


def _from_flags(given: Mapping[str, Any]) -> dict[str, Any]:
    options = {name: given[name] for name in _AS_GIVEN if given.get(name) not in (None, [])}
    options |= {name: parts(given[name]) for name in ("erp_channels", "indicators") if given.get(name)}
    if blocks := given.get("blocks"):
        options["blocks"] = blocks[0] if len(blocks) == 1 and "," not in blocks[0] else parts(blocks)
    if given.get("column"):
        options["columns"] = pairs("--column", given["column"])
    return options


def files_read(options: Mapping[str, Any]) -> list[Path]:
    """Return the files that the library's arguments name."""
    named = (options.get(name) for name in ("events", "calibration", "blocks", "rules"))
    return [Path(each) for each in named if isinstance(each, str | Path)]


def parts(words: list[str]) -> list[str]:
    """Split arguments at their commas."""
    return [part.strip() for word in words for part in word.split(",") if part.strip()]


def pairs(flag: str, words: list[str] | None) -> dict[str, str]:
    """Split arguments of the form NAME=VALUE."""
    for word in words or ():
        if "=" not in word:
            raise InputError(f"{flag} got {word!r}; write NAME=VALUE.")
    return {name.strip(): value.strip() for name, _, value in (word.partition("=") for word in words or ())}


def _value(text: str) -> Any:
    if "," in text:
        return tuple(_value(part.strip()) for part in text.strip("[]()").split(","))
    try:
        return None if text.lower() == "none" else tomllib.loads(f"value = {text.lower()}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text

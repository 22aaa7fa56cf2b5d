"""The calibrate command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vigilfuzzy.cli import arguments as arg
from vigilfuzzy.cli.terminal import say, write, write_figure


def calibrate(
    paths: Annotated[list[Path], Argument(help="A few alert minutes of one person: one recording, or several.")],
    target: arg.Target = None,
    nontarget: arg.Nontarget = None,
    events: arg.Events = None,
    column: arg.Column = None,
    blink_channel: arg.BlinkChannel = None,
    marker_delay_ms: arg.MarkerDelayMs = 0,
    changes: arg.Changes = None,
    sfreq: arg.Sfreq = None,
    units: arg.Units = None,
    channels: arg.Channels = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save to a .json file.", rich_help_panel=arg.OUTPUT)
    ] = None,
    plot: arg.Plot = None,
    force: arg.Force = False,
    quiet: arg.Quiet = False,
) -> None:
    """Learn a person's alert baseline, for --rules personal."""
    options = arg.library_options(locals())
    import vigilfuzzy as vf
    from vigilfuzzy.files.guard import check_outputs
    from vigilfuzzy.files.writing import ending_of
    from vigilfuzzy.io.recordings.discovery import belongings, find_recordings

    files = find_recordings(paths)
    if output:
        ending_of(output, (".json",))
    check_outputs([*files, events], output, plot, belonging=belongings(files), force=force)
    calibration = vf.calibrate(files, **options)
    say(calibration.summary())
    write(output, calibration.save)
    write_figure(plot, calibration.plot)

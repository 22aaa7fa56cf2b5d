"""The validate command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit

from vigilfuzzy.cli import arguments as arg
from vigilfuzzy.cli.terminal import SOME_FAILED, say, write, write_figure


def validate(
    context: Context,
    manifest: Annotated[
        Path | None,
        Argument(help="A table of participant, phase, recording and trials. Without it, the bundled checks."),
    ] = None,
    rules: arg.Rules = "samima2018",
    calibration: arg.Calibration = None,
    target: arg.Target = None,
    nontarget: arg.Nontarget = None,
    column: arg.Column = None,
    window_s: arg.WindowS = 120,
    erp_channels: arg.ErpChannels = None,
    blink_channel: arg.BlinkChannel = None,
    marker_delay_ms: arg.MarkerDelayMs = 0,
    published: arg.Published = False,
    changes: arg.Changes = None,
    options_file: arg.OptionsFile = None,
    sfreq: arg.Sfreq = None,
    units: arg.Units = None,
    channels: arg.Channels = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
    report: arg.Report = None,
    force: arg.Force = False,
    quiet: arg.Quiet = False,
) -> None:
    """Compare scores with performance in the clock test."""
    options = arg.library_options(locals())
    import vigilfuzzy as vf
    from vigilfuzzy.files.guard import check_outputs
    from vigilfuzzy.io.recordings.discovery import belongings
    from vigilfuzzy.validation.manifest import files_in

    files = files_in(manifest) if manifest else []
    read = [*files, options_file, *arg.files_read(options)]
    check_outputs(read, output, plot, report, belonging=belongings(files), force=force)
    own = manifest and vf.validate(manifest, progress=not quiet, **options)
    validation = own or vf.validate(progress=not quiet, **options)
    say(validation.summary())
    write(output, validation.save)
    write_figure(plot, validation.plot)
    write(report, lambda path: vf.write_report(validation, path))
    if own and own.failures:
        raise Exit(SOME_FAILED)

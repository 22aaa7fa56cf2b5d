"""The commands that take recordings to scores: demo, estimate, inspect, score, calibrate, report and validate."""

import textwrap
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option

from vigilfuzzy.cli import arguments as arg
from vigilfuzzy.cli.terminal import (
    SOME_FAILED,
    Format,
    draw_without_a_screen,
    is_quiet,
    note,
    say,
    show,
    write,
    write_figure,
)
from vigilfuzzy.errors import InputError, warn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from vigilfuzzy.result.result import VigilanceResult


def demo(
    rules: arg.Rules = "samima2018",
    seed: Annotated[int, Option(help="Another seed gives another simulated person.")] = 0,
    save_recording: Annotated[Path | None, Option(help="Keep the simulated EEG as a .fif file.")] = None,
    how: arg.How = Format.TABLE,
    output: arg.Output = None,
    plot: arg.Plot = None,
    report: arg.Report = None,
    force: arg.Force = False,
    quiet: arg.Quiet = False,
) -> None:
    """Score a simulated Mackworth Clock Test of 20 minutes. It needs no file and no network."""
    from vigilfuzzy import estimate_vigilance, simulate_recording
    from vigilfuzzy.files.guard import check_outputs, check_target
    from vigilfuzzy.result.summary import conclusions
    from vigilfuzzy.simulate import save_simulation

    check_outputs([], output, plot, report, force=force)
    if save_recording:
        check_target(save_recording, [], force=force)
    raw = simulate_recording(seed=seed)
    first, last = raw.trials["true_vigilance"].iloc[[0, -1]]
    opening = f"A simulated Mackworth Clock Test, in which true vigilance falls from {first:.1f} to {last:.1f}.\n\n"
    write(save_recording, partial(save_simulation, raw))
    result, personal = (estimate_vigilance(raw, rules=each) for each in (rules, "personal"))
    if result.track.empty:
        opening += f"Against the person's own first minutes (--rules personal): {conclusions(personal)[0]}\n\n"
    write_figure(plot, partial(_plot_demo, result, personal if result.track.empty else None, raw.trials))
    _deliver(result, how, output, None, report, opening)


def _plot_demo(result: "VigilanceResult", personal: "VigilanceResult | None", trials: "pd.DataFrame") -> "Figure":
    from vigilfuzzy.result.plot import plot_recording

    return plot_recording(result, personal, trials)


def estimate(
    context: Context,
    paths: Annotated[list[Path], Argument(help="A recording; or several, a folder, a BIDS root or a manifest.")],
    target: arg.Target = None,
    nontarget: arg.Nontarget = None,
    events: arg.Events = None,
    column: arg.Column = None,
    rules: arg.Rules = "samima2018",
    calibration: arg.Calibration = None,
    reference: arg.Reference = None,
    blocks: arg.Blocks = None,
    window_s: arg.WindowS = 120,
    step_s: arg.StepS = None,
    erp_channels: arg.ErpChannels = None,
    blink_channel: arg.BlinkChannel = None,
    marker_delay_ms: arg.MarkerDelayMs = 0,
    indicators: arg.Indicators = None,
    published: arg.Published = False,
    changes: arg.Changes = None,
    options_file: arg.OptionsFile = None,
    sfreq: arg.Sfreq = None,
    units: arg.Units = None,
    channels: arg.Channels = None,
    how: arg.How = Format.TABLE,
    output: arg.Output = None,
    plot: arg.Plot = None,
    report: arg.Report = None,
    force: arg.Force = False,
    quiet: arg.Quiet = False,
    task: arg.Task = None,
    jobs: arg.Jobs = 1,
    scheduler: Annotated[str | None, Option(help="A Dask scheduler's address.", rich_help_panel=arg.STUDIES)] = None,
    cache: arg.Cache = None,
) -> None:
    """Score a recording, or a whole study, window by window."""
    options = arg.library_options(locals())
    from vigilfuzzy import estimate_vigilance
    from vigilfuzzy.batch.manifest import is_manifest
    from vigilfuzzy.files.guard import check_outputs, check_target
    from vigilfuzzy.io.recordings.discovery import belongings, is_study
    from vigilfuzzy.pipeline import option_files

    read = [*paths, options_file, *arg.files_read(options)]
    check_outputs(read, output, plot, report, belonging=belongings(paths), force=force)
    if not (is_study(paths) or is_manifest(paths[0])):
        if reference is not None:
            raise InputError("--reference is for a study. For one recording, use --set baseline_s=START,END.")
        if options.pop("reference", None) is not None:
            warn("The reference in the options file applies to a study, and is not used for one recording.")
        if options.pop("task", None) is not None:
            warn("The task chooses among the recordings of a study, and is not used for one recording.")
        _deliver(estimate_vigilance(paths[0], **options), how, output, plot, report)
    else:
        if output:
            check_target(option_files.options_file(output), read, force=force)
        _study(
            paths,
            how,
            scheduler,
            output=output,
            report=report,
            plot=plot,
            cache=cache,
            jobs=jobs,
            force=force,
            **options,
        )


def _deliver(
    result: "VigilanceResult",
    how: Format,
    output: Path | None,
    plot: Path | None,
    report: Path | None,
    opening: str = "",
) -> None:
    import vigilfuzzy as vf
    from vigilfuzzy.result.summary import own_cautions

    write(output, result.save)
    write_figure(plot, result.plot)
    write(report, lambda path: vf.write_report(result, path))
    show(result.windows, how, lambda: opening + result.summary())
    for line in filter(None, [opening.strip(), *own_cautions(result)] if how != Format.TABLE else ()):
        note(line)


def _study(paths: list[Path], how: Format, scheduler: str | None, **options: Any) -> None:
    from vigilfuzzy import estimate_study, load_rules
    from vigilfuzzy.batch.workers import dask_executor
    from vigilfuzzy.display.sections import aligned
    from vigilfuzzy.study.comparison import FAILED, conclusions, overview

    if options["plot"]:
        draw_without_a_screen()
    with dask_executor(scheduler) as executor:
        table = estimate_study(paths, executor=executor, progress=not is_quiet(), **options)
    for path in filter(None, (options["output"], options["plot"], options["report"])):
        note(f"Wrote {path}")
    baseline, found = table.attrs["baseline"], conclusions(table)
    blocks = [*baseline, overview(table, load_rules(options.get("rules", "samima2018"))), *found]
    for line in baseline if how != Format.TABLE else ():
        say(line, aside=True)
    show(table, how, lambda: "\n\n".join(_wrapped(each) if isinstance(each, str) else aligned(each) for each in blocks))
    if (table["status"] == FAILED).any() or isinstance(found[0], str):
        raise Exit(SOME_FAILED)


def _wrapped(text: str) -> str:
    return "\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in text.splitlines())


def inspect(
    path: Annotated[Path, Argument(help="A recording, or the root of a BIDS data set.")],
    sfreq: arg.Sfreq = None,
    units: arg.Units = None,
    channels: arg.Channels = None,
) -> None:
    """List a recording's channels, rate, length, units, bad channels and markers, or summarise a BIDS data set."""
    from vigilfuzzy.batch.bids import is_root
    from vigilfuzzy.batch.inspection import describe_data_set
    from vigilfuzzy.io.recordings.recording import open_recording
    from vigilfuzzy.pipeline.inspection import describe_recording

    flags = {
        "--sfreq": [f"{sfreq:g}"] if sfreq else [],
        "--units": [units] if units else [],
        "--channels": channels or [],
    }
    given = [word for flag, values in flags.items() for value in values for word in (flag, value)]
    if is_root(path):
        say(describe_data_set(path))
    else:
        say(describe_recording(open_recording(path, sfreq, units, channels or None), given))


def score(
    path: Annotated[Path, Argument(help="A table with a column for each of the rules' inputs.")],
    rules: arg.Rules = "samima2018",
    how: arg.How = Format.TABLE,
    output: arg.Output = None,
    force: arg.Force = False,
    quiet: arg.Quiet = False,
) -> None:
    """Score ERP and blink measures that were made with another tool."""
    from vigilfuzzy import load_rules
    from vigilfuzzy.files.guard import check_outputs
    from vigilfuzzy.files.writing import write_table
    from vigilfuzzy.pipeline.measure_table import brief_scores, score_measures

    base = load_rules(rules)
    check_outputs([path], output, force=force, scores=[base.output])
    table = score_measures(path, base)
    write(output, partial(write_table, table))
    show(table, how, lambda: brief_scores(table, base))


def calibrate(
    paths: Annotated[list[Path], Argument(help="A few alert minutes of one person: one recording, or several.")],
    rules: Annotated[
        str | None, Option(help="The rules with which it will be used. 'drowsiness' needs no markers.")
    ] = None,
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
    """Measure a person's alert baseline, for the personal or the drowsiness rules."""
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
    write(output, calibration.save)
    write_figure(plot, calibration.plot)
    say(calibration.summary())


def report(
    saved: Annotated[Path, Argument(help="A result that --output saved as .json.")],
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", "--report", help="The .html file to write. By default, it is beside the saved result."
        ),
    ] = None,
    quiet: arg.Quiet = False,
) -> None:
    """Write the HTML report for a saved result."""
    from vigilfuzzy import load_result, write_report

    write(output or saved.with_suffix(".html"), partial(write_report, load_result(saved)))


def validate(
    context: Context,
    manifest: Annotated[
        Path | None,
        Argument(
            help="A BIDS root, or a table of participant, phase, recording and trials. By default the bundled checks."
        ),
    ] = None,
    rules: arg.Rules = "samima2018",
    calibration: arg.Calibration = None,
    reference: arg.Reference = None,
    target: arg.Target = None,
    nontarget: arg.Nontarget = None,
    response: Annotated[
        list[str] | None, Option(help="The value that marks a key press in the logs. Repeat it for several.")
    ] = None,
    rating: Annotated[
        list[str] | None, Option(help="Columns of participants.tsv, one for each session, as in kss=KSS_1,KSS_2.")
    ] = None,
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
    task: arg.Task = None,
    jobs: arg.Jobs = 1,
    cache: arg.Cache = None,
) -> None:
    """Compare scores with performance in a task such as the Mackworth Clock Test, or with ratings."""
    options = arg.library_options(locals())
    ratings = {name: arg.parts([columns]) for name, columns in arg.pairs("--rating", rating).items()} or None
    if manifest and output and not cache:
        cache = output.with_name(f".{output.name}.cache")
    options |= {"response": response or None, "ratings": ratings, "jobs": jobs, "cache": cache}
    import vigilfuzzy as vf
    from vigilfuzzy.batch.manifest import files_named, validation_entries
    from vigilfuzzy.errors import collecting_warnings
    from vigilfuzzy.files.guard import check_outputs
    from vigilfuzzy.io.recordings.discovery import belongings

    with collecting_warnings():  # The validation issues them.
        files = [manifest, *files_named(validation_entries(manifest, options.get("task"), ratings))] if manifest else []
    read = [*files, options_file, *arg.files_read(options)]
    check_outputs(read, output, plot, report, belonging=belongings(files), force=force)
    own = manifest and vf.validate(manifest, progress=not quiet, **options)
    validation = own or vf.validate(progress=not quiet, **options)
    write(output, validation.save)
    write_figure(plot, validation.plot)
    write(report, lambda path: vf.write_report(validation, path))
    say(validation.summary())
    if own and (own.failures or own.recordings["vigilance"].isna().all()):
        raise Exit(SOME_FAILED)

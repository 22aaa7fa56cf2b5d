"""The commands that score: demo, estimate and score, and inspect, which comes before them."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option

from vigilfuzzy.cli import arguments as arg
from vigilfuzzy.cli.terminal import SOME_FAILED, Format, is_quiet, note, say, show, write, write_figure
from vigilfuzzy.errors import InputError

if TYPE_CHECKING:
    from vigilfuzzy.result.result import VigilanceResult

_STUDY = "Studies"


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
    """Score a simulated 20-minute clock test. Needs no file and no network."""
    from vigilfuzzy import estimate_vigilance, simulate_recording
    from vigilfuzzy.files.guard import check_outputs, check_target
    from vigilfuzzy.simulate import save_simulation

    check_outputs([], output, plot, report, force=force)
    if save_recording:
        check_target(save_recording, [], force=force)
    raw = simulate_recording(seed=seed)
    first, last = raw.trials["true_vigilance"].iloc[[0, -1]]
    opening = f"A simulated clock test, in which the true vigilance falls from {first:.1f} to {last:.1f}.\n\n"
    (say if how == Format.TABLE else note)(opening)
    write(save_recording, partial(save_simulation, raw))
    _deliver(estimate_vigilance(raw, rules=rules), how, output, plot, report)


def estimate(
    context: Context,
    paths: Annotated[list[Path], Argument(help="A recording; or several, a folder, a BIDS root or a manifest.")],
    target: arg.Target = None,
    nontarget: arg.Nontarget = None,
    events: arg.Events = None,
    column: arg.Column = None,
    rules: arg.Rules = "samima2018",
    calibration: arg.Calibration = None,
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
    jobs: Annotated[int, Option("--jobs", "-j", help="How many processes to use.", rich_help_panel=_STUDY)] = 1,
    scheduler: Annotated[str | None, Option(help="A Dask scheduler's address.", rich_help_panel=_STUDY)] = None,
    cache: Annotated[
        Path | None, Option(help="Where finished results are kept. By default beside --output.", rich_help_panel=_STUDY)
    ] = None,
) -> None:
    """Score a recording, or a whole study, window by window."""
    options = arg.library_options(locals())
    from vigilfuzzy import estimate_vigilance
    from vigilfuzzy.files.guard import check_outputs, check_target
    from vigilfuzzy.io.recordings.discovery import belongings, is_study
    from vigilfuzzy.pipeline import option_files
    from vigilfuzzy.study.entries import is_manifest

    read = [*paths, options_file, *arg.files_read(options)]
    check_outputs(read, output, plot, report, belonging=belongings(paths), force=force)
    if not (is_study(paths) or is_manifest(paths[0])):
        _deliver(estimate_vigilance(paths[0], **options), how, output, plot, report)
    elif plot:
        raise InputError("--plot draws one recording; for a study, use --report.")
    else:
        if output:
            check_target(option_files.options_file(output), read, force=force)
        _study(paths, how, scheduler, output=output, report=report, cache=cache, jobs=jobs, force=force, **options)


def _deliver(
    result: "VigilanceResult", how: Format, output: Path | None, plot: Path | None, report: Path | None
) -> None:
    from vigilfuzzy.result.doubts import doubts

    show(result.windows, how, result.summary)
    for line in doubts(result) if how != Format.TABLE else ():
        note(line)
    write(output, result.save)
    write_figure(plot, result.plot)
    if report:
        from vigilfuzzy import write_report

        write(report, partial(write_report, result))


def _study(paths: list[Path], how: Format, scheduler: str | None, **options: Any) -> None:
    from vigilfuzzy import estimate_study, load_rules
    from vigilfuzzy.display.sections import aligned
    from vigilfuzzy.study.cluster import dask_executor
    from vigilfuzzy.study.tables import FAILED, comparisons, overview

    with dask_executor(scheduler) as executor:
        table = estimate_study(paths, executor=executor, progress=not is_quiet(), **options)
    tables = (overview(table, load_rules(options.get("rules", "samima2018"))), comparisons(table))
    show(table, how, lambda: "\n\n".join(aligned(each) for each in tables if not each.empty))
    for path in filter(None, (options["output"], options["report"])):
        note(f"Wrote {path}")
    if (table["status"] == FAILED).any():
        raise Exit(SOME_FAILED)


def inspect(
    path: Annotated[Path, Argument(help="A recording.")],
    sfreq: arg.Sfreq = None,
    units: arg.Units = None,
    channels: arg.Channels = None,
) -> None:
    """List a recording's channels, rate, length, units, bad channels and markers."""
    from vigilfuzzy.io.recordings.recording import open_recording
    from vigilfuzzy.pipeline.inspection import describe_recording

    say(describe_recording(open_recording(path, sfreq, units, channels or None)))


def score(
    path: Annotated[Path, Argument(help="A table with a column for each of the rules' inputs.")],
    rules: arg.Rules = "samima2018",
    how: arg.How = Format.TABLE,
    output: arg.Output = None,
    force: arg.Force = False,
    quiet: arg.Quiet = False,
) -> None:
    """Score measures that were made elsewhere."""
    from vigilfuzzy import load_rules
    from vigilfuzzy.files.guard import check_outputs
    from vigilfuzzy.files.writing import write_table
    from vigilfuzzy.pipeline.measure_table import brief_scores, score_measures

    base = load_rules(rules)
    check_outputs([path], output, force=force, scores=[base.output])
    table = score_measures(path, base)
    show(table, how, lambda: brief_scores(table, base))
    write(output, partial(write_table, table))

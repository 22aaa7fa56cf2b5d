"""The commands for reading, exchanging, checking and fitting rule files."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from vigilfuzzy.cli import arguments as arg
from vigilfuzzy.cli.terminal import guarded, say, write, write_figure
from vigilfuzzy.errors import FileError, InputError, check_choice, listing, naming, warn

app = Typer(help="List, show, copy, export, check, explain, plot and fit rule files.", no_args_is_help=True)

Name = Annotated[str, Argument(help="The name of a bundled rule base, a TOML or .fis file, or a folder of .fis files.")]
Force = Annotated[bool, Option("--force", help="Replace a file that exists.")]


def _check_free(paths: Iterable[Path], rules: str, *read: Path | None, force: bool) -> None:
    """Refuse, before anything is written, to replace a file that is read or, without --force, any other."""
    from vigilfuzzy.files.guard import check_not_read
    from vigilfuzzy.fuzzy.loading import rule_files

    inputs = [*rule_files(rules), *read]
    for path in filter(os.path.exists, paths):
        check_not_read(path, inputs)
        if not force:
            raise FileError(f"{path} exists; choose another name, or pass --force to replace it.")


@app.command("list")
@guarded
def list_bundled() -> None:
    """List the bundled rule bases."""
    from vigilfuzzy.fuzzy.loading import bundled_rules, load_rules

    for name in bundled_rules():
        say(f"{name:<12}{load_rules(name).text.splitlines()[0].lstrip('# ')}")


@app.command()
@guarded
def show(rules: Name = "samima2018") -> None:
    """Print a rule file."""
    from vigilfuzzy import load_rules

    say(load_rules(rules).text)


@app.command()
@guarded
def copy(
    rules: Name,
    destination: Annotated[Path, Argument(help="The new file.")],
    force: Force = False,
) -> None:
    """Copy a rule base to a TOML file of your own, to edit."""
    from vigilfuzzy import load_rules
    from vigilfuzzy.files.writing import write_text

    base = load_rules(rules)
    path = destination / f"{base.name}.toml" if destination.is_dir() else destination
    if path.suffix.lower() == ".fis":
        raise FileError(f"{path} would contain TOML; end the name in .toml, or use: vigilfuzzy rules export")
    _check_free([path], rules, force=force)
    write(path, partial(write_text, text=base.text))


@app.command()
@guarded
def export(
    rules: Name, folder: Annotated[Path, Argument(help="The folder for the .fis files.")], force: Force = False
) -> None:
    """Write a .fis file for each table, for MATLAB or Octave, and list what that format cannot represent."""
    from vigilfuzzy import load_rules
    from vigilfuzzy.files.writing import replacing
    from vigilfuzzy.fuzzy.fis_export import export_fis
    from vigilfuzzy.fuzzy.loading import fis_files

    if folder.suffix.lower() == ".fis" or os.path.isfile(folder):  # noqa: PTH113 - Path raises on a long name
        raise FileError(f"{folder} names a file; give a folder, as each table gets a file of its own.")
    exported = export_fis(load_rules(rules))
    texts = {folder / name: text for name, text in exported.files.items()}
    _check_free(texts, rules, force=force)
    # No file takes its place until all are written.
    with ExitStack() as stack:
        for path, text in texts.items():
            stack.enter_context(replacing(path)).write_text(text, encoding="utf-8", newline="")
    say(f"Wrote {listing(texts)}", aside=True)
    say("\n- ".join(["The .fis format cannot represent the following:", *exported.notes]))
    if others := [path.name for path in fis_files(folder) if path not in texts]:
        warn(f"{folder} also contains {listing(others)}, which would be loaded with these; remove any that are old.")


@app.command()
@guarded
def check(rules: Name) -> None:
    """Report every error in a rule file, and the inputs for which no rule fires."""
    from vigilfuzzy import load_rules
    from vigilfuzzy.display.wording import counted
    from vigilfuzzy.fuzzy.inference import dead_pct

    base = load_rules(rules)
    count = sum(len(table.rules) for table in base.tables)
    say(f"{rules} is OK. With {counted(count, 'rule')}, it computes {base.output} from {listing(base.inputs)}.")
    for table in base.tables:
        if share := dead_pct(table, base.operators):
            where = f"{share:.2g}%" if share < 99 else "all"
            warn(f"In table {table.output.name} no rule fires on about {where} of the inputs' ranges; add rules.")


@app.command()
@guarded
def explain(
    values: Annotated[
        list[str], Argument(help="NAME=VALUE for each input; nan for a missing one. The rules may come first.")
    ],
    rules: arg.Rules = "samima2018",
) -> None:
    """Show, table by table, how a set of measures gets its score."""
    from vigilfuzzy import load_rules
    from vigilfuzzy.files.cells import MISSING, parse_number

    named = "=" not in values[0]
    base, measures = load_rules(values[0] if named else rules), {}
    for name, text in arg.pairs("explain", values[named:]).items():
        check_choice("An input", name.lower(), base.inputs)
        try:
            measures[name] = float("nan") if text.lower() in MISSING else parse_number(text, ".")
        except ValueError:
            raise InputError(f"{name} is {text!r}; give a number, or nan.") from None
    say(base.explain(measures))


@app.command()
@guarded
def plot(
    rules: Name = "samima2018",
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .png, .svg or .pdf file. By default NAME.png.")
    ] = None,
    windows: Annotated[
        Path | None, Option(help="A saved result, or a table of windows, to plot on top of the surfaces.")
    ] = None,
) -> None:
    """Plot the membership functions of every variable, and the surface of every table."""
    from vigilfuzzy import load_rules
    from vigilfuzzy.fuzzy.stored_rows import read_rows

    base = load_rules(rules)
    path = output or Path(f"{base.name}.png")
    _check_free([path], rules, windows, force=True)
    rows = read_rows(windows, base.inputs, extra=[each.name for each in base.assumed]).rows if windows else None
    write_figure(path, partial(base.plot, rows))


@app.command()
@guarded
def fit(
    table: Annotated[Path, Argument(help="Windows with their criterion: a table, or the .json that validate saves.")],
    truth: Annotated[str, Option(help="The column of the criterion, such as accuracy or a rating.")] = "accuracy_pct",
    rules: Annotated[str, Option(help="The rules to start from.")] = "graded",
    by: Annotated[str, Option(help="The column that identifies the participant.")] = "participant",
    scale: Annotated[
        tuple[float, float] | None, Option(metavar="WORST BEST", help="The criterion's worst and best value.")
    ] = None,
    cells: Annotated[bool, Option("--cells", help="Also choose the consequents in the rule tables.")] = False,
    seed: Annotated[int, Option(help="The random seed that assigns participants to cross-validation folds.")] = 0,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The new .toml file. By default RULES-fitted.toml.")
    ] = None,
    force: Force = False,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Fit the membership functions to a criterion, and test the fit on held-out participants."""
    from vigilfuzzy import load_rules
    from vigilfuzzy.files.writing import ending_of
    from vigilfuzzy.validation.fitting import fit_rules

    start = load_rules(rules)
    path = output or Path(f"{start.name}-fitted.toml")
    ending_of(path, (".toml",))
    _check_free([path], rules, table, force=force)
    with naming(table):
        found = fit_rules(table, truth, start, by, scale=scale, cells=cells, seed=seed, progress=not quiet)
    write(path, found.save)
    say(found.summary())

"""The report command."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vigilfuzzy.cli import arguments as arg
from vigilfuzzy.cli.terminal import write


def report(
    saved: Annotated[Path, Argument(help="A result that --output saved as .json.")],
    output: Annotated[
        Path | None, Option("--output", "-o", "--report", help="An .html file. By default beside it.")
    ] = None,
    quiet: arg.Quiet = False,
) -> None:
    """Write the page for a saved result."""
    from vigilfuzzy import load_result, write_report

    write(output or saved.with_suffix(".html"), partial(write_report, load_result(saved)))

"""Headed paragraphs and tables, from which both the terminal's and the report's account are made."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from rich.cells import cell_len, set_cell_size

from vigilfuzzy.display.wording import Text

Block = str | pd.DataFrame

_WIDTH = 100


@dataclass(frozen=True, eq=False)
class Section:
    """A heading over paragraphs and tables of text."""

    title: str
    blocks: Sequence[Block]


def as_text(sections: Sequence[Section]) -> str:
    """Lay sections out for a terminal."""
    parts = []
    for section in sections:
        parts.append(f"{section.title}\n{'-' * len(section.title)}")
        parts += [
            textwrap.fill(block, _WIDTH) if isinstance(block, str) else aligned(block) for block in section.blocks
        ]
    return Text("\n\n".join(parts))


def aligned(table: pd.DataFrame) -> str:
    """Return a table of text in left-aligned columns."""
    columns = [[str(name), *map(str, table[name])] for name in table.columns]
    widths = [max(map(cell_len, column)) for column in columns]
    padded = [[set_cell_size(cell, width) for cell in column] for column, width in zip(columns, widths, strict=True)]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def as_html(sections: Sequence[Section]) -> str:
    """Lay sections out for a page or a notebook."""
    parts = []
    for section in sections:
        parts.append(f"<h2>{html.escape(section.title)}</h2>")
        parts += [
            f"<p>{html.escape(block)}</p>" if isinstance(block, str) else html_table(block) for block in section.blocks
        ]
    return "\n".join(parts)


def html_table(table: pd.DataFrame) -> str:
    """Return a table of text, escaped, in a box that scrolls on a narrow screen."""
    head = "".join(f"<th>{html.escape(str(name))}</th>" for name in table.columns)
    rows = ("".join(f"<td>{html.escape(str(cell))}</td>" for cell in row) for row in table.to_numpy())
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'

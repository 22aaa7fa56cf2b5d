"""The parts of an HTML report. Every function escapes the text it is given; arguments named `html` are trusted."""

import base64
import io
from collections.abc import Callable
from html import escape
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilfuzzy import __version__

# The page runs nothing and fetches nothing, whatever a file's or a marker's name holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(title: str, html: list[str]) -> str:
    """Return a whole page."""
    style = (Path(__file__).parent / "style.css").read_text(encoding="utf-8")
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{style}</style>"
    )
    footer = tag("footer", f"Made by vigilfuzzy {__version__}, a research tool and not a certified safety device.")
    body = "\n".join([tag("h1", title), *html, footer])
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>\n{body}\n</body></html>\n'


def tag(name: str, text: str, style: str = "") -> str:
    """Return text in an element."""
    opening = f'{name} class="{style}"' if style else name
    return f"<{opening}>{escape(text)}</{name}>"


def folded(heading: str, html: list[str]) -> str:
    """Return a part that opens on a click."""
    return f"<details>{tag('summary', heading)}{''.join(html)}</details>"


def figures(*panels: tuple[Callable[[Axes], None], str]) -> str:
    """Draw each panel as a picture of its own, with a caption, so that they stack on a narrow screen."""
    return f'<div class="figures">{"".join(_figure(draw, caption, (5.4, 3.4)) for draw, caption in panels)}</div>'


def small_figures(*panels: tuple[Callable[[Axes], None], str]) -> str:
    """Draw many like panels, each under its name."""
    return f'<div class="figures many">{"".join(_figure(draw, name, (3.4, 2.3)) for draw, name in panels)}</div>'


def _figure(draw: Callable[[Axes], None], caption: str, inches: tuple[float, float]) -> str:
    figure, png = Figure(figsize=inches, layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(png, format="png", dpi=130, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<figure><img alt="{escape(caption)}" src="{source}">{tag("figcaption", caption)}</figure>'

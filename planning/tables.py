"""Values as table cells, and tables as HTML for Jupyter. Users' text stays text."""

import html
from collections.abc import Iterable, Sequence
from typing import Any


def text_of(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    # Control characters in a name must not reach a terminal.
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


def html_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = "") -> str:
    def line(tag: str, cells: Sequence[Any]) -> str:
        return "".join(f"<{tag}>{html.escape(text_of(cell))}</{tag}>" for cell in cells)

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    return f"<table>{line('caption', [caption])}<tr>{line('th', columns)}</tr>{body}</table>"

"""A small table that prints in a terminal and a notebook, and goes to CSV and pandas."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from numbers import Real
from typing import Any
from unicodedata import combining, east_asian_width

from .._base.stored import State, opened, public, stamped
from .output import guard_cell, write_atomically


@public
class Table:
    """Results, one dict per row: iterate over it, index it, print it or export it."""

    def __init__(
        self,
        rows: Iterable[Mapping[str, Any]],
        title: str = "",
        formats: Mapping[str, str] | None = None,
    ) -> None:
        self.rows = [dict(row) for row in rows]
        self.columns = list(dict.fromkeys(column for row in self.rows for column in row))
        self.title = title
        self._formats = dict(formats or {})

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __getitem__(self, position: int) -> dict[str, Any]:
        return self.rows[position]

    def __getstate__(self) -> State:
        return stamped(
            rows=self.rows, columns=self.columns, title=self.title, formats=self._formats
        )

    def __setstate__(self, state: State) -> None:
        state = opened(state, "Table")
        self.rows, self.columns = state["rows"], state["columns"]
        self.title, self._formats = state["title"], state["formats"]

    def __repr__(self) -> str:
        columns, cells = self._shown()
        lines = [[printable(cell) for cell in line] for line in (columns, *cells)]
        widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
        numeric = [any(_is_number(row.get(column)) for row in self.rows) for column in columns]
        text = [printable(self.title)] if self.title else []
        for line in lines:
            gaps = [" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)]
            padded = zip(line, gaps, numeric, strict=True)
            text.append("  ".join(g + c if right else c + g for c, g, right in padded).rstrip())
        return "\n".join(text)

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        columns, cells = self._shown()
        title = f"<p>{escape(self.title)}</p>" if self.title else ""
        body = "".join(line("td", row) for row in cells)
        return (  # the classes stop MathJax from reading symbols such as $ as formulas
            f'<div class="tex2jax_ignore mathjax_ignore">{title}<table><thead>'
            f"{line('th', columns)}</thead><tbody>{body}</tbody></table></div>"
        )

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The table as CSV at full precision, also written to `path` if one is given."""
        buffer = io.StringIO()
        writer = csv.writer(buffer)
        header = dict(zip(self.columns, self.columns, strict=True))
        for row in (header, *self.rows):
            line = map(row.get, self.columns)
            writer.writerow(guard_cell(cell) if isinstance(cell, str) else cell for cell in line)
        if path is not None:
            with write_atomically(path) as stream:
                stream.write(buffer.getvalue())
        return buffer.getvalue()

    def to_pandas(self) -> Any:
        """The table as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.rows, columns=self.columns)

    def _shown(self) -> tuple[list[str], list[list[str]]]:
        """The columns that are not blank throughout, and their cells as text."""
        cells = {c: [self._format(c, row.get(c)) for row in self.rows] for c in self.columns}
        columns = [column for column in self.columns if any(cells[column])]
        return columns, [list(line) for line in zip(*(cells[c] for c in columns), strict=True)]

    def _format(self, column: str, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return format(value, self._formats.get(column, ".6g"))
        return "" if value is None else str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def printable(text: str) -> str:
    """Control characters spelt out, so that a symbol cannot steer the terminal."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    )


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if combining(c) else 1 + (east_asian_width(c) in "WF") for c in text)

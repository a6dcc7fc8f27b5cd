"""Tables and sentences as a piece of HTML, which is how Jupyter shows a result."""

from collections.abc import Iterable
from html import escape

from mec_bench.report.tables import Table


def as_html(title: str, tables: Iterable[Table], sentences: Iterable[str]) -> str:
    """The classes keep MathJax from reading a user's label as a formula."""
    items = "".join(f"<li>{escape(each)}</li>" for each in sentences)
    body = f"<p><b>{escape(title)}</b></p>{''.join(map(_table, tables))}<ul>{items}</ul>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _table(table: Table) -> str:
    rows = ["".join(f"<th>{escape(each)}</th>" for each in [*table.keys, *table.headers])]
    for line in table.lines:
        names = "".join(f"<th>{escape(each)}</th>" for each in table.names(line))
        numbers = (f"<td>{escape(mean)}<br><small>{escape(more)}</small></td>" for mean, more in line.entries)
        rows.append(names + "".join(numbers))
    return f"<table><thead><tr>{rows[0]}</tr></thead><tbody><tr>{'</tr><tr>'.join(rows[1:])}</tr></tbody></table>"

"""Pieces of HTML. Users' text becomes HTML through `text` alone; the other functions take HTML."""

import html
from collections.abc import Iterable, Sequence

from exactfalsify.model.describe import name_text
from exactfalsify.report.escape import visible


def text(plain: str) -> str:
    return html.escape(visible(plain))


def name(plain: str) -> str:
    """A user's name for something, isolated so that its direction of writing cannot reorder a sentence."""
    return f'<bdi class="name">{text(name_text(plain))}</bdi>'


def section(title: str, *parts: str) -> str:
    return "\n".join(["<section>", f"<h2>{title}</h2>", *filter(None, parts), "</section>"])


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>"


def note(content: str) -> str:
    return f'<p class="note">{content}</p>'


def facts(pairs: Iterable[tuple[str, str]]) -> str:
    """A table of labels and values. Empty values are left out."""
    rows = (f'<tr><th scope="row">{label}</th><td>{value}</td></tr>' for label, value in pairs if value)
    return '<table class="facts">\n' + "\n".join(rows) + "\n</table>"


def table(head: Sequence[str], rows: Iterable[Sequence[str]], style: str) -> str:
    top = "".join(f'<th scope="col">{cell}</th>' for cell in head)
    body = "\n".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<table class="{style}"><thead><tr>{top}</tr></thead><tbody>\n{body}\n</tbody></table>'

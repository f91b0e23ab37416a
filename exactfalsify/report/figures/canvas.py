"""What all figures share. Only `Figure` objects are used, so matplotlib's global state is never changed."""

import io
import os
import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE
from exactfalsify.files import write_atomically
from exactfalsify.model.core import Affine, Model, Terms
from exactfalsify.model.describe import Relation, affine_text, name_text
from exactfalsify.model.legible import name_alone, quoted_name
from exactfalsify.report.text.numbers import short_number
from exactfalsify.search.shared.floats import Array, vector_of

# From Okabe and Ito's colours, which stay apart for readers who are colour-blind.
BLUE, SKY, GREEN, RED, INK, GREY = "#0072b2", "#b9dcf2", "#009e73", "#d55e00", "#1a1a1a", "#777777"
WIDTH = 7.2

_FONT = "DejaVu Sans"
_LARGEST = 1e290
_LONGEST_LABEL = 24
_LONGEST_TITLE_LINE = 88
_LONGEST_TIMELINE_LINE = 16
_CHARACTER = re.compile(r"\\(?:x..|u.{4}|U.{8}|.)|.")
# Without dates, the same figure gives the same PNG and PDF.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "pdf": {"CreationDate": None},
}


class CannotDraw(InputError):
    """The certificate holds nothing that this figure could show."""


def drawable(values: Array) -> Array:
    if not (np.abs(values) < _LARGEST).all():
        raise CannotDraw("the numbers are too large to draw")
    return values


@cache
def _glyphs() -> frozenset[int]:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=_FONT)))
    return frozenset(font.get_charmap())


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Text whose names are already quoted, with escapes for what the font lacks, and its middle cut if long."""
    shown = "".join(sign if ord(sign) in _glyphs() else ascii(sign)[1:-1] for sign in text)
    if len(shown) <= longest:
        return shown
    characters, half = _CHARACTER.findall(shown), longest // 2
    head, tail = (sum(end <= half for end in accumulate(map(len, c))) for c in (characters, characters[::-1]))
    return "".join([*characters[:head], "…", *characters[len(characters) - tail :]])


def name_label(names: Sequence[str], position: int, longest: int = _LONGEST_LABEL) -> str:
    """One of the names. If cutting makes it like another, its position follows, as in `long…name (no. 3)`."""

    def shown(name: str) -> str:
        return label(name_text(name) if _glyphs().issuperset(map(ord, name)) else quoted_name(name), longest)

    own = shown(names[position])
    is_ambiguous = "…" in own and sum(shown(name) == own for name in names) > 1
    return f"{own} (no. {position + 1})" if is_ambiguous else own


def mode_label(model: Model, mode: int, longest: int = _LONGEST_LABEL) -> str:
    return name_label([entry.name for entry in model.modes], mode, longest)


def heading(model: Model, subject: str, *notes: str) -> str:
    """A figure's title. Figures are copied out of their reports, so each carries the caveat on sampling."""
    lines = [f"{label(name_alone(model.name), 40)}: {subject}" if model.name else subject, *notes]
    if model.sampling:
        tick = short_number(model.sampling.sample_time)
        lines.append(f"sampled every {tick} and rounded; nothing is claimed between samples")
    wrapped = (textwrap.wrap(label(line, 2 * _LONGEST_TITLE_LINE), _LONGEST_TITLE_LINE) for line in lines)
    return "\n".join(part for parts in wrapped for part in parts)


def expression_label(model: Model, terms: Terms) -> str:
    if len(terms) == 1 and terms[0][1] == ONE:
        return name_label(model.names, terms[0][0])
    text = affine_text(Affine(terms), model.names, 4)
    if len(text) <= _LONGEST_LABEL:
        return label(text)
    first, last = (name_label(model.names, terms[at][0], 8) for at in (0, -1))
    return f"multiple of {first}" if len(terms) == 1 else f"weighted sum of\n{first} … {last}"


def _tidy(axes: Axes) -> Axes:
    axes.tick_params(labelsize=8, color=GREY)
    axes.spines[:].set_color(GREY)
    axes.xaxis.get_offset_text().set_fontsize(8)
    axes.yaxis.get_offset_text().set_fontsize(8)
    return axes


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """Square panels side by side, at most three in a row."""
    columns = count if count <= 3 else 2 if count == 4 else 3
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, 0.9 + rows * min(3.8, 0.95 * WIDTH / columns)), layout="constrained")
    return figure, [_tidy(figure.add_subplot(rows, columns, at + 1)) for at in range(count)]


def timelines(model: Model, count: int) -> tuple[Figure, list[Axes]]:
    """Wide panels, one above another, whose common axis counts steps, or time if the model has flows."""
    figure = Figure(figsize=(WIDTH, 1.3 + max(2.0, 1.15 * count)), layout="constrained")
    stack = [_tidy(axes) for axes in figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0]]
    for axes in stack:
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)
    if model.flows:
        stack[-1].set_xlabel("time", fontsize=9)
        return figure, stack
    stack[-1].locator_params(axis="x", integer=True, min_n_ticks=1)
    tick = f" (each takes {vector_of([model.sampling.sample_time])[0]:g})" if model.sampling else ""
    stack[-1].set_xlabel(f"step{tick}", fontsize=9)
    return figure, stack


def name_timeline(axes: Axes, text: str) -> None:
    """Label a timeline's values. Its panel is low, so a long label is wrapped."""
    wrapped = (
        textwrap.fill(line, _LONGEST_TIMELINE_LINE, break_on_hyphens=False) for line in text.split("\n")
    )
    axes.set_ylabel("\n".join(wrapped), fontsize=9)


def _ends(relation: Relation) -> tuple[float, float]:
    low, high = (
        sign * np.inf if end is None else drawable(vector_of([end.value]))[0]
        for sign, end in ((-1, relation.low), (1, relation.high))
    )
    return low, high


def shade_all(axes: Axes, marks: Sequence[tuple[Relation, str, str]]) -> None:
    """Mark the values that satisfy each relation with a name and a colour, widening the view to its nearer end."""
    bottom, top = axes.get_ylim()
    lows, highs = zip(*(_ends(relation) for relation, _, _ in marks), strict=True)
    room = 0.12 * (max(top, *lows) - min(bottom, *highs))
    bottom, top = min(bottom, min(highs) - room), max(top, max(lows) + room)
    for (_, name, colour), low, high in zip(marks, lows, highs, strict=True):
        axes.axhspan(max(low, bottom), min(high, top), color=colour, alpha=0.2, linewidth=0, label=name)
        for end in filter(np.isfinite, (low, high)):
            axes.axhline(end, color=colour, linewidth=0.9)
    axes.set_ylim(bottom, top)


def shade_unsafe(axes: Axes, relation: Relation, name: str, colour: str = RED) -> None:
    shade_all(axes, [(relation, name, colour)])


def finish(figure: Figure, title: str, keys: Iterable[Artist] = ()) -> Figure:
    """Add the title and one legend, and keep all text from being read as mathtext or TeX."""
    labelled = [key for axes in figure.axes for key in axes.get_legend_handles_labels()[0]]
    if legend := {str(key.get_label()): key for key in (*keys, *labelled)}:
        figure.legend(
            legend.values(),
            legend,
            loc="outside lower center",
            ncols=5 if sum(map(len, legend)) < 70 else 3,
            frameon=False,
            fontsize=8,
        )
    figure.suptitle(title, fontsize=10)
    for text in figure.findobj(Text):
        if text.get_text() and not text.get_text().startswith("$\\mathdefault"):
            text.set(parse_math=False, usetex=False, fontfamily=_FONT)
    return figure


def format_of(path: str | os.PathLike[str]) -> str:
    if (kind := Path(path).suffix.lower()[1:]) not in _METADATA:
        raise InputError(f"{path}: the name of a figure must end in .png, .svg or .pdf")
    return kind


def _rendered(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=200, facecolor="white", metadata=_METADATA[kind])
    return data.getvalue()


def svg_element(figure: Figure, prefix: str) -> str:
    """The figure as an `<svg>` element. Its random ids become ones that no other prefix gives."""
    text = _rendered(figure, "svg").decode()
    text = re.sub(r"<!--.*?-->", "", text[text.index("<svg") :], flags=re.DOTALL)
    ids: dict[str, int] = {}
    return re.sub(
        r'( id="|href="#|url\(#)([^")]+)', lambda m: f"{m[1]}{prefix}-{ids.setdefault(m[2], len(ids))}", text
    )


def save(figure: Figure, path: str | os.PathLike[str]) -> Path:
    """Write PNG, SVG or PDF, as the name's ending says."""
    kind = format_of(path)
    return write_atomically(path, svg_element(figure, "id") if kind == "svg" else _rendered(figure, kind))

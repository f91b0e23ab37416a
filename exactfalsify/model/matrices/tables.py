"""Matrices in CSV files and other tables of text, as spreadsheets and scripts save them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.expressions.numbers import DASHES, UNSIGNED, from_decimal, require_room
from exactfalsify.model.matrices.sparse import Sparse
from exactfalsify.model.messages import counted, quoted
from exactfalsify.model.text import lines_of

_DELIMITERS = (";", "\t", "|", ",", " ")
_PLAIN = str.maketrans({**dict.fromkeys(DASHES, "-"), "D": "e", "d": "e"})
_NUMBER = re.compile(rf"[+-]?(?:{UNSIGNED}|[0-9]+/[0-9]+)")
_NO_VALUE = re.compile(r"(?i)[+-]?(?:nan|inf|infinity|n/?a|null|none|true|false)|#[\w/]+[!?]|#n/a")
_COMMENT = re.compile(r'(?i)\s*"?(?:%|//|```|sep=|#(?![\w/]+[!?]|n/a))')
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b")
# Thousands that cannot be taken for decimals: the other mark follows them, or their separator is no mark.
_THOUSANDS = re.compile(
    r"[-+−]?[1-9]\d{0,2}+(?:([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+"
    r"|(['’\xa0\u202f])\d{3}(?:\2\d{3})*(?:[.,]\d+)?)"
)
_BLANKS = " \t\xa0\u202f\u200b\ufeff"
_SAMPLED_LINES = 20


@dataclass(frozen=True)
class _Line:
    number: int
    cells: list[str]


def read_table(text: str, place: str, limits: Limits) -> Sparse:
    """The numbers of a table, without its title, header, row labels and empty rows."""
    texts = []
    for number, text_line in lines_of(text):
        if text_line.strip(_BLANKS + ',;|"') and not _COMMENT.match(text_line):
            texts.append((number, text_line))
            limits.require("dimension", len(texts) - _SAMPLED_LINES, place)
    delimiter = _delimiter([line[:1000] for _, line in texts[-_SAMPLED_LINES:]])
    lines = list(_lines(texts, delimiter, place, limits))
    start = next((at for at, line in enumerate(lines) if not _is_heading(line.cells)), len(lines))
    header, body = lines[start - 1].cells if start else [], lines[start:]
    is_indexed = len(body) > 1 and _is_indexed(body)
    body = body[1:] if is_indexed else body
    margin = min((_leading_blanks(line.cells) for line in body), default=0)
    labels = [line.cells[margin] for line in body]
    is_labelled = is_indexed or all(map(_is_label, labels)) or _counts_rows(labels, header[margin:])
    body = [_Line(line.number, line.cells[margin + is_labelled :]) for line in body]
    if not any(line.cells for line in body):
        raise InputError(f"{place}: holds no rows of numbers")
    matrix = _numbers(body, delimiter, place, limits)
    names = tuple(cell for cell in header if cell)[-matrix.width :]
    return replace(matrix, row_names=tuple(labels) if is_labelled else (), column_names=names)


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip(" ") if delimiter != " " else " ".join(re.split("[ \t]+", line.strip(_BLANKS)))
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [""])
    except csv.Error:
        return [line]
    return [cell if cell == "0" else _ungrouped(cell.strip(_BLANKS)) for cell in cells]


def _ungrouped(cell: str) -> str:
    match = _THOUSANDS.fullmatch(cell)
    return cell.replace(match[1] or match[2], "") if match else cell


def _delimiter(lines: list[str]) -> str:
    """The sign that splits most lines into numbers. A comma loses a tie, since it may be a decimal mark."""

    def fitting(delimiter: str) -> int:
        return sum(
            (not first or _is_number(first) or _is_label(first))
            and all(_is_number(cell) for cell in rest[:5] if cell)
            and any(map(_is_number, (first, *rest)))
            for first, *rest in (_split(line, delimiter) for line in lines)
            if rest
        )

    best = max(_DELIMITERS, key=fitting)
    return best if fitting(best) else next((sign for sign in ";\t" if sign in "".join(lines[-1:])), ",")


def _lines(texts: list[tuple[int, str]], delimiter: str, place: str, limits: Limits) -> Iterator[_Line]:
    total = 0
    for number, line in texts:
        limits.require("dimension", line.count(delimiter) // (30 if delimiter == " " else 2), place)
        cells = _split(line, delimiter)
        total += len(cells)
        require_room(total // 10, place, limits)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield _Line(number, cells)


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.translate(_PLAIN).replace(",", ".")) is not None


def _is_label(cell: str) -> bool:
    """Whether a cell is a name. A number with a letter for a digit, such as `O.5`, is not."""
    is_numeric = re.fullmatch(r"[\W\d_]*+(?:[eE][-+]\d++)?|[OolI][.,]\d+|\W*+\d\S*", cell)
    return not is_numeric and not _NO_VALUE.fullmatch(cell)


def _is_heading(cells: list[str]) -> bool:
    """Whether a line above the numbers is a title or a header. A damaged row of numbers is neither."""
    is_dated = _is_label(cells[0]) and all(map(_DATE.match, cells[1:]))
    return is_dated or all(
        _is_label(cell) or not (re.search(r"\d", cell) or _NO_VALUE.fullmatch(cell)) for cell in cells
    )


def _leading_blanks(cells: list[str]) -> int:
    return next(at for at, cell in enumerate(cells) if cell)


def _is_count(cells: list[str]) -> bool:
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _is_indexed(body: list[_Line]) -> bool:
    """Whether the rows and columns are numbered around an empty corner, as pandas writes them."""
    corner, *header = body[0].cells
    return not corner and _is_count(header) and all(line.cells[0] for line in body[1:])


def _counts_rows(labels: list[str], header: list[str]) -> bool:
    """Whether the first column numbers the rows, under an empty cell of the header."""
    return len(header) > 1 and not header[0] and _is_count(labels)


def _numbers(body: list[_Line], delimiter: str, place: str, limits: Limits) -> Sparse:
    width = len(body[0].cells)
    limits.require("dimension", max(width, len(body)), place)
    require_room(sum(cell.strip("0.,e+") != "" for line in body for cell in line.cells), place, limits)
    _require_one_reading(body, delimiter, place)
    entries = {}
    zeros = set()  # a large matrix is mostly these, in a few spellings
    for i, line in enumerate(body):
        for j, cell in enumerate(line.cells):
            if cell in zeros:
                continue
            where = f"{place}, line {line.number}, column {j + 1}"
            if value := read_cell(cell, where, limits, decimal_comma=True):
                entries[i, j] = value
            else:
                zeros.add(cell)
        if len(line.cells) != width:
            sizes = f"has {counted(len(line.cells), 'number')}, but line {body[0].number} has {width}"
            advice = "write every zero" + (", and decimals with a point" if delimiter == "," else "")
            raise InputError(f"{place}, line {line.number}: {sizes}; {advice}")
    is_paired = width % 2 == 0 and all(cell.isdigit() for line in body for cell in line.cells[1::2])
    hint = "if its commas are decimal marks, write points" if delimiter == "," and is_paired else ""
    return Sparse(len(body), width, entries, hint=hint, doubt=_doubt(body))


def _require_one_reading(body: list[_Line], delimiter: str, place: str) -> None:
    """Refuse a table in which a point or a comma might group thousands."""
    marked = {
        mark: [(line, cell) for line in body for cell in line.cells if mark in cell and _is_number(cell)]
        for mark in ".,"
    }
    if marked["."] and marked[","]:
        (line, comma), (other, point) = marked[","][0], marked["."][0]
        cause = f"{quoted(comma)} has a comma, but {quoted(point)} on line {other.number} has a point"
        raise InputError(
            f"{place}, line {line.number}: {cause}; use one decimal mark and no thousands separator"
        )
    # Semicolons come from the countries where a point groups thousands.
    suspects = marked[","] or (marked["."] if delimiter == ";" else [])
    if suspects and all(_GROUPED.fullmatch(cell.translate(_PLAIN)) for _, cell in suspects):
        line, cell = suspects[0]
        readings = f"{cell.replace(',', '.').rstrip('0').rstrip('.')} or {re.sub('[.,]', '', cell)}"
        advice = "save it with commas between cells, decimal points and no thousands separator"
        raise InputError(f"{place}, line {line.number}: {quoted(cell)} may mean {readings}; {advice}")


def _doubt(body: list[_Line]) -> str:
    first = body[0].cells
    has_decimals = all(re.search("[.,]", cell) for line in body[1:] for cell in line.cells)
    if len(body) > 1 and _is_count(first) and (len(first) > 2 or has_decimals):
        return f"line {body[0].number} may only number the columns: remove it, or write its numbers as 1.0"
    return ""


def read_cell(cell: str, place: str, limits: Limits, decimal_comma: bool = False) -> Fraction:
    """A decimal or a fraction, with the minus signs of typesetting and the exponents of Fortran."""
    plain = cell.translate(_PLAIN).replace(",", "." if decimal_comma else ",")
    if not cell:
        raise InputError(f"{place}: the cell is empty; write every zero")
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"{place}: {quoted(cell)} is not a finite number, such as -1234.5 or 1/3")
    top, _, bottom = plain.partition("/")
    if not bottom:
        return from_decimal(top, place, limits)
    if not (divisor := from_decimal(bottom, place, limits)):
        raise InputError(f"{place}: {quoted(cell)} divides by zero")
    return from_decimal(top, place, limits) / divisor

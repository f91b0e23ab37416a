"""Matrix Market files. Each number is taken as it is written, which a reader that gives floats cannot do."""

from collections.abc import Iterator
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE
from exactfalsify.limits import Limits
from exactfalsify.model.expressions.numbers import require_room
from exactfalsify.model.matrices.sparse import Sparse
from exactfalsify.model.matrices.tables import read_cell
from exactfalsify.model.messages import counted, quoted
from exactfalsify.model.text import lines_of

_MIRRORS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}
_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")


def read_market(text: str, place: str, limits: Limits) -> Sparse:
    banner = text.lstrip()[:200].partition("\n")[0]
    match banner.lower().split():
        case ["%%matrixmarket", "matrix", "coordinate" | "array" as layout, field, symmetry] if (
            field in _FIELDS and symmetry in _MIRRORS
        ):
            is_array, mirror = layout == "array", _MIRRORS[symmetry]
        case _:
            expected = 'a first line such as "%%MatrixMarket matrix coordinate real general"'
            raise InputError(f"{place}: expected a real matrix, with {expected}; found {quoted(banner)}")
    lines = (
        (f"{place}, line {number}", line.split(maxsplit=3))
        for number, line in lines_of(text)
        if not line.lstrip().startswith("%")
    )
    where, words = next(lines, (place, []))
    height, width, *declared = _whole_numbers(words, 2 if is_array else 3, where)
    limits.require("dimension", max(height, width), where)
    if mirror and height != width:
        raise InputError(f"{where}: a {symmetry} matrix must be square")
    count = declared[0] if declared else height * (height + mirror) // 2 if mirror else height * width
    require_room(count, where, limits)
    positions = _by_columns(height, width, mirror)
    entries: dict[tuple[int, int], Fraction] = {}
    found = 0
    for found, (where, words) in enumerate(lines, 1):
        if found > count:
            raise InputError(f"{where}: the file announces only {counted(count, 'entry', 'entries')}")
        if len(words) != (expected_words := 1 if is_array else 2 if field == "pattern" else 3):
            raise InputError(f"{where}: expected {counted(expected_words, 'number')}")
        i, j = next(positions) if is_array else (index - 1 for index in _whole_numbers(words[:2], 2, where))
        if not (0 <= i < height and 0 <= j < width):
            raise InputError(f"{where}: is outside the matrix of {height} by {width}; positions count from 1")
        if (i, j) in entries:
            raise InputError(f"{where}: row {i + 1}, column {j + 1} already has a value")
        entries[i, j] = ONE if field == "pattern" else read_cell(words[-1], where, limits)
        if mirror and i != j:
            entries[j, i] = mirror * entries[i, j]
    if found < count:
        raise InputError(f"{place}: ends after {found} of its {counted(count, 'entry', 'entries')}")
    return Sparse(height, width, {position: value for position, value in entries.items() if value})


def _whole_numbers(words: list[str], count: int, place: str) -> list[int]:
    if len(words) != count or not all(word.isascii() and word.isdigit() and len(word) < 99 for word in words):
        raise InputError(f"{place}: expected {count} whole numbers, found {quoted(' '.join(words))}")
    return [int(word) for word in words]


def _by_columns(height: int, width: int, mirror: int) -> Iterator[tuple[int, int]]:
    """The positions of an array's entries. With a symmetry, only the lower triangle is listed."""
    return ((i, j) for j in range(width) for i in range(j + (mirror < 0) if mirror else 0, height))

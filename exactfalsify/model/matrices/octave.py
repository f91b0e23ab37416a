"""Matrices in Octave's text format, each read as its type prescribes. Numbers are taken as they are written."""

import math
import re
import sys
from collections.abc import Iterable, Iterator
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE
from exactfalsify.limits import Limits
from exactfalsify.model.expressions.numbers import from_decimal, from_value, require_room
from exactfalsify.model.matrices.octave_variables import Variable, variables_of, whole_number
from exactfalsify.model.matrices.sparse import Sparse, require_shape
from exactfalsify.model.matrices.variables import chosen_variable, not_a_matrix
from exactfalsify.model.messages import counted, quoted

Position = tuple[int, int]

_DENSE = re.compile(r"(?:(?:float|bool|u?int(?:8|16|32|64)) |null_)?matrix")
_SCALAR = re.compile(r"(?:(?:float|u?int(?:8|16|32|64)) )?scalar|bool")
# Octave takes a range to reach its limit if it misses by no more than this part.
_RANGE_TOLERANCE = 3 * sys.float_info.epsilon


def read_octave(content: bytes, name: str | None, place: str, limits: Limits) -> Sparse:
    variables = variables_of(content, place)
    texts = {key for key, variable in variables.items() if not variable.has_numbers}
    variable = variables[chosen_variable(name, variables, texts, place)]
    reader, kind = _Reader(variable, place, limits), variable.kind
    if "complex" in kind:
        raise InputError(f"{place}: {quoted(variable.name)} holds complex numbers; a model is real")
    if _SCALAR.fullmatch(kind):
        return reader.filled(1, 1, [(0, 0)], 1)
    if _DENSE.fullmatch(kind):
        return reader.dense()
    if kind in ("diagonal matrix", "float diagonal matrix"):
        return reader.diagonal()
    if kind in ("sparse matrix", "sparse bool matrix"):
        return reader.sparse()
    if kind == "permutation matrix":
        return reader.permutation()
    if kind in ("range", "double_range"):
        return reader.range()
    raise not_a_matrix(variable.name, f"an Octave {kind}", place)


class _Reader:
    """The ways in which the data of one variable may be laid out."""

    def __init__(self, variable: Variable, file: str, limits: Limits) -> None:
        self.variable, self.file, self.limits = variable, file, limits
        self.place = f"{file}: {quoted(variable.name)}"

    def dense(self) -> Sparse:
        height, width = self._shape(is_dense=True)
        if self.variable.key("ndims") is None:
            positions = (divmod(k, width) for k in range(height * width))
        else:
            positions = ((k % height, k // height) for k in range(height * width))
        return self.filled(height, width, positions, height * width)

    def diagonal(self) -> Sparse:
        height, width = self._shape(is_dense=False)
        count = min(height, width)
        return self.filled(height, width, ((k, k) for k in range(count)), count)

    def filled(self, height: int, width: int, positions: Iterable[Position], count: int) -> Sparse:
        """The matrix whose data are the values at these `count` positions."""
        entries = {}
        for (word, where), position in zip(self._words(count), positions, strict=True):
            if word != "0" and (value := from_decimal(word, where, self.limits)):
                entries[position] = value
                require_room(len(entries), self.place, self.limits)
        return Sparse(height, width, entries)

    def sparse(self) -> Sparse:
        height, width = self._shape(is_dense=False)
        count = self.variable.count("nnz", self.file)
        require_room(count, self.place, self.limits)
        entries: dict[Position, Fraction] = {}
        words = self._words(3 * count)
        for row in words:
            column, (word, where) = next(words), next(words)
            i, j = _index(*row, height), _index(*column, width)
            if (i, j) in entries:
                raise InputError(f"{where}: row {i + 1}, column {j + 1} already has a value")
            entries[i, j] = from_decimal(word, where, self.limits)
        return Sparse(height, width, {position: value for position, value in entries.items() if value})

    def permutation(self) -> Sparse:
        """The data are the row of the 1 in each column or, with the orientation `r`, the reverse."""
        size, orientation = self.variable.count("size", self.file), self.variable.key("orient")
        self.limits.require("dimension", size, self.place)
        order = [_index(*word, size) for word in self._words(size)]
        if len(set(order)) < size or orientation not in ("c", "r"):
            raise InputError(f"{self.place}: a permutation needs each index once, and the orient c or r")
        matrix = Sparse(size, size, dict.fromkeys(enumerate(order), ONE))
        return matrix.transposed() if orientation == "c" else matrix

    def range(self) -> Sparse:
        """The row `base:increment:limit`, computed in floats as Octave does."""
        base, limit, increment = (self._float(*word) for word in list(self._words(3)))
        if not increment and b"base, length" in self.variable.body:  # how old versions save ones(1, n)
            count, limit = int(limit), base
        else:
            steps = (limit - base) / increment if increment else -1.0
            count = _range_length(base, limit, increment, max(-1.0, min(steps, self.limits.dimension)))
        self.limits.require("dimension", count, self.place)
        within_limit = min if increment > 0 else max
        row = (
            from_value(within_limit(base + k * increment, limit), self.place, self.limits)
            for k in range(count)
        )
        return Sparse(1, max(count, 0), {(0, k): value for k, value in enumerate(row) if value})

    def _float(self, word: str, place: str) -> float:
        from_decimal(word, place, self.limits)
        if math.isinf(value := float(word)):
            raise InputError(f"{place}: {quoted(word)} is too large for a range")
        return value

    def _shape(self, is_dense: bool) -> Position:
        shape = self.variable.shape(self.file)
        require_shape(shape, self.place, self.limits, is_dense)
        height, width = (*shape, 1, 1)[:2]
        return height, width

    def _words(self, count: int) -> Iterator[tuple[str, str]]:
        """The data, which must be `count` numbers, each with its place."""
        found, follows_ndims = 0, False
        for number, line in enumerate(self.variable.body.split(b"\n"), self.variable.line):
            if not follows_ndims and not line.lstrip().startswith((b"#", b"%")):
                words, where = line.decode(errors="replace").split(), f"{self.file}, line {number}"
                found += len(words)
                if found > count:
                    raise InputError(
                        f"{where}: {quoted(self.variable.name)} should have only {counted(count, 'number')}"
                    )
                yield from ((word, where) for word in words)
            follows_ndims = line.lstrip(b"#% ").startswith(b"ndims:")
        if found < count:
            raise InputError(f"{self.place}: ends after {found} of its {counted(count, 'number')}")


def _index(word: str, place: str, size: int) -> int:
    if not 1 <= (index := whole_number(word, place)) <= size:
        raise InputError(f"{place}: the index {index} is not between 1 and {size}")
    return index - 1


def _range_length(base: float, limit: float, increment: float, steps: float) -> int:
    """The count of elements, where `steps` increments lead from the base to the limit."""

    def reaches(k: int) -> bool:
        return math.isclose(base + k * increment, limit, rel_tol=_RANGE_TOLERANCE)

    if (steps < 1 and (base + increment - limit) * math.copysign(1, increment) > 0) or steps < 0:
        return int(steps >= 0)
    whole = math.floor(steps * (1 + _RANGE_TOLERANCE))
    return whole + 2 if not reaches(whole) and reaches(whole + 1) else whole + 1

"""A quadratic norm, and the rate at which a flow can make it grow."""

from collections.abc import Callable
from typing import Any

from .arithmetic import Form, SparseMatrix, common_denominator, scaled, times
from .linear import IntegerRow
from .model import IntegerModel, IntegerTransition
from .packed import PackedMatrix
from .rational import ONE, Fraction, fraction, magnitudes, mixed, plus, positive, product, quotient, supremum
from .reading import array, fields, lookup, mapping
from .refusals import Malformed, require

Squares = list[tuple[Fraction, IntegerRow]]


def _matrix(squares: Squares) -> tuple[PackedMatrix, int]:
    """`Σ y·l·lᵀ`, and its denominator."""
    weights = (quotient(y, times(line.scale, line.scale)) for y, line in squares)
    whole, scale = common_denominator(weight.as_integer_ratio() for weight in weights)
    lines = PackedMatrix(enumerate(line.form for _, line in squares))
    heavy = SparseMatrix((k, scaled(lines.rows[k], y)) for k, y in enumerate(whole))
    return PackedMatrix(
        (i, heavy.combine(column)) for i, column in lines.transposed.rows.items()
    ).kept(), scale


class Norm:
    """The square root of `V(z) = Σ y·(l·z)² = zᵀPz / scale`. The `squares` include those of the `widths`."""

    def __init__(self, model: IntegerModel, value: Any) -> None:
        keys = ("widths", "squares", "rate", "less", "scaling")
        widths, squares, rate, less, scaling = fields(value, "a norm", *keys)
        self.names = {name: lookup(model.states, name, "state") for name in mapping(widths, "widths")}
        if mapping(scaling, "scaling").keys() != self.names.keys():
            raise Malformed("a norm's scaling must name the states of its widths")
        self.model, self.rate = model, fraction(rate)
        self.widths = {i: positive(widths[name], "a width") for name, i in self.names.items()}
        self.scaling = {i: positive(scaling[name], "a scaling") for name, i in self.names.items()}
        own = (IntegerRow({i: b.denominator}, b.numerator, False) for i, b in self.widths.items())
        self.squares = [(ONE, line) for line in own] + self._squares(squares)
        (self.P, self.scale), self.less = _matrix(self.squares), _matrix(self._squares(less))

    def vector(self, terms: Any) -> IntegerRow:
        """Terms in the normed states."""
        ratios = self.model.terms(terms, self.names)
        whole, scale = common_denominator(ratios.values())
        return IntegerRow(dict(zip(ratios, whole, strict=True)), scale, False)

    def _squares(self, value: Any) -> Squares:
        pairs = (array(pair, "a weight and its terms", 2) for pair in array(value, "squares"))
        return [(positive(y, "a square's weight"), self.vector(terms)) for y, terms in pairs]

    def require_rate(self, flow: IntegerTransition) -> None:
        """`2·rate·P - PA - AᵀP - G` is diagonally dominant, so `dV/dt <= 2·rate·V` along `z' = Az`."""
        rows = flow.linear.rows
        A = SparseMatrix((i, {j: a for j, a in rows[i].items() if j in self.widths}) for i in self.widths)
        PA = PackedMatrix((i, A.combine(row)) for i, row in self.P.rows.items()).kept()
        twice, both, s = product(2, self.rate), times(self.scale, flow.scale), magnitudes(self.scaling)
        parts = (twice, self.P, self.scale), (-1, PA, both), (-1, PA.transposed, both), (-1, *self.less)
        for i, own in self.scaling.items():
            M = mixed(*((y, IntegerRow(matrix.rows.get(i, {}), scale, False)) for y, matrix, scale in parts))
            others: Form = {j: value for j, value in M.form.items() if j != i}
            is_dominant = product(M.form.get(i, 0), own) >= supremum(s, others, 1, "norm")
            require(is_dominant, "norm", "the norm may grow faster than its rate")

    def size(self, magnitude: Callable[[IntegerRow], Fraction]) -> Fraction:
        """A bound on `V(z)`, from one on each `|l·z|`."""
        found = ((y, magnitude(line)) for y, line in self.squares)
        return plus(*(product(y, size, size) for y, size in found))

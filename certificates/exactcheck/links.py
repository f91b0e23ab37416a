"""Links: polynomials that follow `w' = Aᵀw`, each with a charge for how far it is from doing so."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from .arithmetic import Form, added, divide, divide_down, scaled, times
from .bernstein import Polynomial
from .linear import CONSTANT, IntegerBox, IntegerRow
from .meter import rounds
from .model import IntegerModel, IntegerTransition
from .packed import PackedMatrix, collected, shift, summed
from .rational import ZERO, Fraction, positive, supremum
from .reading import array, fields, mapping, natural
from .refusals import Malformed, require


class Link(NamedTuple):
    """`W = Σ powers[k]·θ^k`, in units of the grid. `forcing` has the same for `W·(Bu + c)`, times the flow's scale."""

    length: Fraction
    halvings: int
    powers: list[Form]
    forcing: list[Form]
    jump: Fraction
    residual: Fraction


def read_denominator(value: Any) -> int:
    if (denominator := positive(value, "a denominator")).denominator != 1:
        raise Malformed("a denominator must be a whole number")
    return denominator.numerator


class Adjoint:
    """The direction `w / unit`, which moves on as links are taken. `sizes` bounds the states along them."""

    def __init__(self, model: IntegerModel, first: IntegerRow, unit: int, sizes: IntegerBox) -> None:
        self.model, self.unit, self.sizes = model, unit, sizes
        flow: IntegerTransition = model.flows[0]
        self.relevant = [state for state, value in first.form.items() if value and state != CONSTANT]
        seen, self.read = set(self.relevant), set[int]()
        for state in self.relevant:  # the list grows to hold all that can affect the direction
            others = flow.linear.rows[state].keys()
            self.read |= others
            self.relevant += [other for other in others if other not in seen]
            seen |= others
        columns = PackedMatrix((i, flow.linear.rows[i]) for i in self.relevant).transposed.rows
        self.columns, self.scale = {state: columns.get(state, {}) for state in self.relevant}, flow.scale
        self.forcing = PackedMatrix((i, flow.forcing.rows[i]) for i in self.relevant).transposed
        self._times = lru_cache(maxsize=1)(self._transposed_times)
        parts = {i: divide(times(first.form.get(i, 0), unit), first.scale) for i in self.relevant}
        require(not any(rest for _, rest in parts.values()), "grid", "a direction is not on the grid")
        self.w = collected((state, whole) for state, (whole, _) in parts.items())

    def _transposed_times(self, factor: int) -> PackedMatrix:
        return PackedMatrix((state, scaled(column, factor)) for state, column in self.columns.items())

    def _link(self, length: Fraction, halvings: Any, powers: list[Form], *charges: Fraction) -> Link:
        self.w = summed(powers, self.relevant)
        forcing = [self.forcing.apply({i: c[i] for i in self.forcing.columns}) for c in powers]
        return Link(length, natural(halvings, "halvings"), powers, forcing, *charges)

    def _taylor(self, length: Fraction, halvings: Any, degree: int) -> Link:
        matrix, scale = self._times(length.numerator), times(length.denominator, self.scale)
        *powers, beyond = matrix.series(self.w, matrix.apply(self.w, scale), scale, degree)
        residual = {state: abs(beyond[state]) + degree + 1 for state in self.read}
        return self._link(
            length, halvings, powers, ZERO, supremum(self.sizes, residual, self.unit, "bounded")
        )

    def _on_grid(self, value: Any) -> Form:
        given = self.model.terms(value, self.model.states)
        if not given.keys() <= self.columns.keys():
            raise Malformed("a link's coefficients mention a state that is not relevant")
        ratios = ((state, *given.get(state, (0, 1))) for state in self.relevant)
        return collected((state, divide_down(times(top, self.unit), bottom)) for state, top, bottom in ratios)

    def _given(self, length: Fraction, halvings: Any, coefficients: list[Any]) -> Link:
        if not coefficients:
            raise Malformed("a link has no coefficient")
        powers = list(map(self._on_grid, coefficients))
        jump = supremum(self.sizes, added(self.w, scaled(powers[0], -1)), self.unit, "bounded")
        matrix, scale = self._times(-length.numerator), times(length.denominator, self.scale)
        slopes = (scaled(c, times(k, scale)) for k, c in enumerate([*powers[1:], {}], 1))
        r = [added(matrix.apply(c), slope) for c, slope in zip(powers, slopes, strict=True)]
        residual = Polynomial.of(r, self.relevant, len(r) - 1, times(scale, self.unit))
        return self._link(length, halvings, powers, jump, residual.maxima(self.sizes, "bounded").largest)

    def links(self, value: Any) -> Iterator[Link]:
        for entry in array(value, "links"):
            is_given = "coefficients" in mapping(entry, "a link")
            keys = ("coefficients",) if is_given else ("degree", "count")
            length, halvings, *rest = fields(entry, "a link", "length", "halvings", *keys)
            length, halvings = positive(length, "a link's length"), natural(halvings, "halvings")
            rounds(shift(1, halvings))  # refuses at once a link with more pieces than could be followed
            if is_given:
                yield self._given(length, halvings, array(rest[0], "coefficients"))
            else:
                degree, count = natural(rest[0], "degree"), natural(rest[1], "count")
                yield from (self._taylor(length, halvings, degree) for _ in rounds(count))

"""The S-procedure as lemmas: polynomial identities, and the signs of products.

Solvers seldom finish a quadratic obligation unaided. A lemma is true whatever the model is, and expanding
polynomials confirms it. With the lemmas, an obligation is linear in the products, which stay uninterpreted.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Affine, Model, Row
from exactfalsify.proof import kinds
from exactfalsify.proof.box import Box
from exactfalsify.proof.path import Path
from exactfalsify.report.export import smt, smt_model

SIGNS = smt.define(
    "signs",
    ["a", "b"],
    "(and (=> (and (>= a 0.0) (>= b 0.0)) (>= (times a b) 0.0))"
    " (=> (and (> a 0.0) (> b 0.0)) (> (times a b) 0.0)))",
)

Named = tuple[str, kinds.QuadraticRow]
"""A quadratic row, and the function that gives its left side."""


def polynomial(row: kinds.QuadraticRow, x: smt.Symbols) -> str:
    factors = ([smt.number(c), *(x[state] for state in (i, j) if state >= 0)] for i, j, c in row)
    return smt.total(f"(* {' '.join(own)})" if len(own) > 1 else own[0] for own in factors)


def _exact(value: Fraction) -> Any:
    return fmpq(value.numerator, value.denominator)


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _matrix(rows: Sequence[Sequence[tuple[int, Fraction]]], columns: int) -> Any:
    """Terms as rows. Column -1 is the last."""
    matrix = fmpq_mat(len(rows), columns)
    for at, terms in enumerate(rows):
        for column, value in terms:
            matrix[at, column % columns] += _exact(value)
    return matrix


def _squares(matrix: Any) -> Iterator[tuple[Fraction, list[Fraction]]]:
    """Positive d and vectors l with `Σ d·l·lᵀ = matrix`, if the matrix is positive semidefinite."""
    size = matrix.nrows()
    for at in range(size):
        if (pivot := matrix[at, at]) > 0:
            line = fmpq_mat(1, size, [matrix[at, column] / pivot for column in range(size)])
            matrix = matrix - line.transpose() * line * pivot
            yield _fraction(pivot), list(map(_fraction, line.entries()))


class Lemma:
    """That the sum in a refutation is nowhere positive, if the states of its path follow from the first.

    `assumed` rows hold at the path's start, and the `broken` one fails at its end.
    """

    def __init__(
        self,
        model: Model,
        path: Path,
        start: Box,
        by: kinds.BySquares,
        assumed: Sequence[Named],
        broken: Sequence[Named],
    ) -> None:
        self.model, self.path, self.start = model, path, start
        self.products = [(self._factor(a), self._factor(b), weight) for a, b, weight in by.products]
        rows = [*((row, 0, 1) for row in assumed), *((row, len(path.moves), -1) for row in broken)]
        self.rows = [(*rows[at][:2], rows[at][2] * weight) for at, weight in by.rows]

    def _factor(self, factor: kinds.Factor) -> tuple[int, Affine]:
        """A place, and an expression of the state and the inputs there."""
        if factor is None:
            return 0, Affine((), ONE)
        if isinstance(factor, int):
            place, row = self.path.places[factor], self.path.rows[factor]
        else:
            u, sign = (
                self.model.inputs[factor.variable - len(self.model.states)],
                ONE if factor.is_upper else -ONE,
            )
            place, row = factor.place, Row(((factor.variable, sign),), u.high if factor.is_upper else -u.low)
        return place, Affine(tuple((variable, -value) for variable, value in row.terms), row.bound)

    def _state(self, place: int) -> list[str]:
        return smt.symbols(f"x{place}", len(self.model.states))

    def _symbols(self, place: int) -> list[str]:
        return self._state(place) + smt.symbols(f"u{place + 1}", len(self.model.inputs))

    @property
    def _pinned(self) -> dict[str, Fraction]:
        """The first states, and the inputs, whose intervals are points."""
        model, box = self.model, self.start
        pinned = {f"x0_{state}": low for state, low in box.low.items() if low == box.high.get(state)}
        for place in range(1, len(self.path.moves) + 1):
            pinned |= {f"u{place}_{at}": u.low for at, u in enumerate(model.inputs) if not u.radius}
        return pinned

    @property
    def unknowns(self) -> list[str]:
        size, pinned = len(self.model.states), self._pinned
        inputs = (u for place in range(len(self.path.moves)) for u in self._symbols(place)[size:])
        return [symbol for symbol in (*self._state(0), *inputs) if symbol not in pinned]

    def _bindings(self) -> list[tuple[str, str]]:
        """The other symbols of the path, in terms of the unknowns."""
        bindings = [(symbol, smt.number(value)) for symbol, value in self._pinned.items()]
        for place, move in enumerate(self.path.moves):
            bindings += zip(
                self._state(place + 1), smt_model.next_values(move, self._symbols(place)), strict=True
            )
        return bindings

    def _factors(self) -> Iterator[tuple[str, Fraction]]:
        for *factors, weight in self.products:
            yield (
                " ".join(smt.linear(e.terms, self._symbols(place), e.constant) for place, e in factors),
                weight,
            )

    def _sum(self) -> str:
        parts = [(f"(times {factors})", weight) for factors, weight in self._factors()]
        parts += [(smt.call(name, self._state(place)), weight) for (name, _), place, weight in self.rows]
        return smt.total(f"(* {smt.number(weight)} {term})" for term, weight in parts)

    def _maps(self) -> list[Any]:
        """For each place, the matrix that takes the unknowns and 1 to the state, the inputs and 1."""
        columns = {symbol: [(at, ONE)] for at, symbol in enumerate(self.unknowns)}
        width, height, size = len(columns) + 1, len(self.model.variables) + 1, len(self.model.states)
        columns |= {symbol: [(-1, value)] for symbol, value in self._pinned.items()}
        maps: list[Any] = []
        for place in range(len(self.path.moves) + 1):
            maps.append(_matrix([*(columns.get(s, []) for s in self._symbols(place)), [(-1, ONE)]], width))
            if place:
                update = [(*new.terms, (-1, new.constant)) for new in self.path.moves[place - 1].update]
                maps[-1] += _matrix([*update, *[()] * (height - size)], height) * maps[-2]
        return maps

    def _negated_form(self) -> Any:
        """The symmetric matrix of minus the sum, on the unknowns and 1."""
        maps, height = self._maps(), len(self.model.variables) + 1
        total = fmpq_mat(maps[0].ncols(), maps[0].ncols())
        for *factors, weight in self.products:
            a, b = (_matrix([(*e.terms, (-1, e.constant))], height) * maps[place] for place, e in factors)
            total -= a.transpose() * b * _exact(weight)
        for (_, row), place, weight in self.rows:
            form = _matrix([[(j, c) for i, j, c in row if i % height == at] for at in range(height)], height)
            total -= maps[place].transpose() * form * maps[place] * _exact(weight)
        return (total + total.transpose()) / 2

    def identity(self) -> str:
        """The goal that the sum and some squares, which are only proposed, add up to 0."""
        unknowns, squares = self.unknowns, []
        for weight, (*slopes, constant) in _squares(self._negated_form()):
            line = smt.linear(tuple(pair for pair in enumerate(slopes) if pair[1]), unknowns, constant)
            squares.append(f"(* {smt.number(weight)} (square {line}))")
        return smt.let(self._bindings(), f"(= {smt.total([self._sum(), *squares])} 0.0)")

    def statement(self) -> str:
        """What follows from the identity, with the signs of its products."""
        premise = smt.every(f"(= {symbol} {term})" for symbol, term in self._bindings())
        signs = (f"(signs {factors})" for factors, _ in self._factors())
        return smt.every([f"(=> {premise} (<= {self._sum()} 0.0))", *signs])

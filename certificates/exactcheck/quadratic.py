"""Quadratic rows, and the S-procedure: a sum of terms that are not negative along a path, yet is nowhere positive."""

from itertools import count
from typing import Any, NamedTuple

from .arithmetic import Form, Ratio, added, bits, common_denominator, divided, scaled, times
from .linear import CONSTANT, IntegerBox, IntegerRow
from .meter import released
from .model import IntegerModel
from .paths import SymbolicPath
from .reading import array, fields, index, lookup, number
from .refusals import Malformed, require
from .substitution import constant, kept, pinned, reserve_matrix, substituted, variable, weighted_sum

QuadraticRow = dict[int, IntegerRow]
"""`Σ x_i · row[i] >= 0`, where `x_CONSTANT` is 1."""

Values = dict[int, IntegerRow]
"""The states and inputs at one place of a path, in its unknowns. A state that is left out is an unknown itself."""

_ONE = IntegerRow({CONSTANT: 1}, 1, True)


class Product(NamedTuple):
    weight: Ratio
    left: IntegerRow
    right: IntegerRow


def read_quadratic_row(model: IntegerModel, value: Any) -> QuadraticRow:
    parts: dict[int, list[tuple[Ratio, IntegerRow]]] = {}
    for monomial in array(value, "a quadratic row"):
        *names, coefficient = array(monomial, "a monomial", 3)
        i, j = (CONSTANT if name is None else lookup(model.states, name, "state") for name in names)
        parts.setdefault(i, []).append((number(coefficient), variable(j)))
    return {i: weighted_sum(row) for i, row in parts.items()}


def _along(model: IntegerModel, path: SymbolicPath, start: IntegerBox) -> list[Values]:
    """The unknowns are the first state and each move's inputs, but for those whose interval is a point."""
    places, fresh = [pinned(start)], count(len(model.variables))
    for move in path.moves:
        now = places[-1]
        now |= {v: kept(variable(next(fresh))) for v in model.inputs.low}
        now |= pinned(model.inputs)
        new = {i: variable(i) for i in move.states}
        new |= {i: IntegerRow(form, move.scale, False) for i, form in move.update.rows.items()}
        places.append({i: kept(substituted(row, now)) for i, row in new.items()})
    return places


def _factor(model: IntegerModel, path: SymbolicPath, places: list[Values], value: Any) -> IntegerRow:
    if value is None:
        return _ONE
    if type(value) is not list:
        position = index(value, len(path.rows), "cut", "row")
        return substituted(path.rows[position], places[path.places[position]])
    move, name, end = array(value, "an input's slack", 3)
    number, box = lookup(model.variables, name, "input"), model.inputs
    if number not in box.low or end not in ("low", "high"):
        raise Malformed('an input\'s slack names a move, an input, and "low" or "high"')
    given = places[index(move, len(path.moves), "cut", "move")][number]
    sign, bound = (1, box.low[number]) if end == "low" else (-1, box.high[number])
    return weighted_sum([((sign, 1), given), ((-sign, 1), constant((bound, box.scale)))])


def _multiplier(value: Any) -> Ratio:
    require((ratio := number(value))[0] > 0, "cut", "a multiplier is not positive")
    return ratio


def _negated_matrix(products: list[Product]) -> dict[int, Form]:
    """The rows of a positive multiple of the symmetric matrix of `-Σ products`, in order and up to the diagonal."""
    ratios = ((top, times(bottom, times(a.scale, b.scale))) for (top, bottom), a, b in products)
    matrix: dict[int, Form] = {}
    weights = common_denominator(ratios)[0]
    reserve_matrix([row for _, a, b in products for row in (a, b)], bits(weights))
    for weight, (_, a, b) in zip(weights, products, strict=True):
        for left, right in ((a.form, b.form), (b.form, a.form)):
            for i, value in left.items():
                part = {j: entry for j, entry in scaled(right, -times(weight, value)).items() if j <= i}
                matrix[i] = added(matrix.get(i, {}), part)
    return dict(sorted(matrix.items()))


def is_semidefinite(matrix: dict[int, Form]) -> bool:
    """Bareiss's elimination without exchanges. Row `i` has the entries in columns `j <= i`; the last row goes first.

    Each stage is a positive multiple of a Schur complement, and each division is exact.
    """
    divisor = 1
    while matrix:
        last, row = matrix.popitem()
        pivot = row.get(last, 0)
        if pivot < 0 or (pivot == 0 and any(row.values())):
            return False
        for i, own in matrix.items() if pivot else ():
            part = {j: entry for j, entry in row.items() if j <= i}
            matrix[i] = divided(added(scaled(own, pivot), scaled(part, -row.get(i, 0))), divisor)
        divisor = pivot or divisor
    return True


@released()
def refuted_by_squares(
    model: IntegerModel,
    path: SymbolicPath,
    start: IntegerBox,
    assumed: list[QuadraticRow],
    broken: list[QuadraticRow],
    proof: Any,
) -> bool:
    """Whether no run of the path starts in the box and the `assumed` rows, and ends outside the `broken` ones."""
    pairs, multipliers = fields(proof, "a refutation", "products", "quadratic")
    places, products, strict = _along(model, path, start), [], False
    for entry in array(pairs, "products"):
        *factors, weight = array(entry, "a product", 3)
        left, right = (kept(_factor(model, path, places, factor)) for factor in factors)
        products.append(Product(_multiplier(weight), left, right))
        strict |= left.strict and right.strict
    for entry in array(multipliers, "multipliers"):
        position, weight = array(entry, "a row and its multiplier", 2)
        top, bottom = _multiplier(weight)
        if index(position, len(assumed) + len(broken), "cut", "quadratic row") < len(assumed):
            row, values = assumed[position], places[0]
        else:
            row, values, top, strict = broken[position - len(assumed)], places[-1], -top, True
        for i, part in row.items():
            left, right = (kept(substituted(factor, values)) for factor in (variable(i), part))
            products.append(Product((top, bottom), left, right))
    return strict and is_semidefinite(_negated_matrix(products))

"""Quadratic rows and the S-procedure. A quadratic is a list of `(number, form, form)`, for a sum of products."""

from collections import Counter, namedtuple
from fractions import Fraction
from itertools import product
from math import lcm

from tests.checker.reference.linear import Row, item, need, substituted

Quadratic = namedtuple("Quadratic", "products strict")
ONE = {1: Fraction(1)}


def quadratic_at(monomials, state):
    """`V >= 0`, where `state` gives each state's form."""
    forms = {**state, None: ONE}
    need(all(a in forms and b in forms for a, b, _ in monomials))
    return Quadratic([(Fraction(number), forms[a], forms[b]) for a, b, number in monomials], False)


def negated(quadratic):
    return Quadratic([(-number, p, q) for number, p, q in quadratic.products], not quadratic.strict)


def is_semidefinite(matrix):
    """No eigenvalue of a symmetric `M` is negative exactly when no coefficient of `det(tI + M)` is.

    The coefficients come from the recurrence of Faddeev and LeVerrier, which has no pivots.
    """
    size, scale = len(matrix), lcm(*(Fraction(a).denominator for row in matrix for a in row))
    whole = [[int(a * scale) for a in row] for row in matrix]
    term, coefficient = [[0] * size for _ in matrix], 1
    for k in range(1, size + 1):
        term = [[coefficient * (i == j) - a for j, a in enumerate(row)] for i, row in enumerate(term)]
        term = [[sum(row[m] * term[m][j] for m in range(size)) for j in range(size)] for row in whole]
        coefficient = sum(term[i][i] for i in range(size)) // k
        if coefficient < 0:
            return False
    return True


def check_s_procedure(proof, rows, quadratics, box):
    """`box` has the root's intervals for the first state, and that of each input `(name, move)` of the path."""

    def factor(given):
        if given is None:
            return Row(ONE, True)
        if isinstance(given, int):
            return item(rows, given)
        move, name, end = given
        need((name, move) in box)
        low, high, _ = box[name, move]
        return Row({"low": {(name, move): 1, 1: -low}, "high": {(name, move): -1, 1: high}}[end], False)

    terms = [(Fraction(y), item(quadratics, position)) for position, y in proof["quadratic"]]
    for first, second, y in proof["products"]:
        p, q = factor(first), factor(second)
        terms.append((Fraction(y), Quadratic([(1, p.slack, q.slack)], p.strict and q.strict)))
    need(all(y > 0 for y, _ in terms) and any(term.strict for _, term in terms))
    points = {v: {1: low} for v, (low, high, _) in box.items() if low is not None and low == high}
    total = Counter()
    for y, term in terms:
        for number, p, q in term.products:
            for (v, a), (w, b) in product(substituted(p, points).items(), substituted(q, points).items()):
                total[v, w] += y * number * a * b
    z = {v for pair in total for v in pair}
    need(is_semidefinite([[-total[v, w] - total[w, v] for w in z] for v in z]))

"""Norms. A matrix maps pairs of states to numbers."""

from collections import Counter
from fractions import Fraction
from itertools import product
from math import ceil

from tests.checker.reference.linear import need, substituted
from tests.checker.reference.links import magnitude, terms_of


def E(a, t):
    return 2 ** ceil(3 * a * t / Fraction(2))


def matrix_of(squares):
    total = Counter()
    for y, form in squares:
        for (i, a), (j, b) in product(form.items(), repeat=2):
            total[i, j] += y * a * b
    return total


class Norm:
    def __init__(self, given, states):
        self.widths, self.scaling = (
            {x: Fraction(a) for x, a in given[key].items()} for key in ("widths", "scaling")
        )
        need(self.widths.keys() == self.scaling.keys() <= set(states))
        squares, self.less = (
            [(Fraction(y), terms_of(terms, self.widths)) for y, terms in given[key]]
            for key in ("squares", "less")
        )
        weights = [y for y, _ in squares + self.less]
        need(all(a > 0 for a in [*self.widths.values(), *self.scaling.values(), *weights]))
        self.squares = [(1 / width**2, {x: 1}) for x, width in self.widths.items()] + squares
        self.rate, self.P = Fraction(given["rate"]), matrix_of(self.squares)

    def check(self, flow):
        P, G, s = self.P, matrix_of(self.less), self.scaling
        PA = {(i, j): sum(P[i, k] * flow.A[k].get(j, 0) for k in s) for i in s for j in s}
        M = {(i, j): 2 * self.rate * P[i, j] - PA[i, j] - PA[j, i] - G[i, j] for i, j in PA}
        need(all(M[i, i] * s[i] >= sum(abs(M[i, j]) * s[j] for j in s if j != i) for i in s))

    def size(self, functions, box):
        return sum(y * magnitude(substituted(form, functions), box) ** 2 for y, form in self.squares)

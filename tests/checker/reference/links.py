"""Links and their Bernstein coefficients. A polynomial is the list of its coefficients, which are forms."""

from collections import namedtuple
from fractions import Fraction
from math import comb, floor

from tests.checker.reference.linear import Interval, combined, form_of, need, substituted, supremum

Link = namedtuple("Link", "start length halvings W jump residual")


class Flow:
    """`x' = Ax + Bu + c`, from each state's derivative."""

    def __init__(self, states, derivatives):
        self.derivatives = {x: derivatives.get(x, {}) for x in states}
        self.A = {x: {y: a for y, a in form.items() if y in states} for x, form in self.derivatives.items()}
        self.drive = {x: combined([(1, self.derivatives[x]), (-1, self.A[x])]) for x in states}

    def pulled(self, w):
        """`Aᵀw`."""
        return substituted(w, self.A)

    def forcing(self, w):
        return substituted(w, self.drive)

    def along(self, form):
        """The derivative of an affine function of the states."""
        return substituted(form, {**self.derivatives, 1: {}})

    def read_from(self, states):
        read = set()
        for _ in self.A:
            read |= {y for x in read | set(states) for y in self.A[x]}
        return read


def the_flow(model):
    need(len(model.invariants) == len(model.flows) == 1)
    (derivatives,) = model.flows.values()
    return Flow(model.states, derivatives)


def terms_of(given, allowed):
    need(given.keys() <= set(allowed))
    return form_of(given, 0)


def top(form, box):
    need((found := supremum(form, box)) is not None)
    return found


def bottom(form, box):
    return -top(combined([(-1, form)]), box)


def magnitude(form, box):
    return max(top(form, box), -bottom(form, box), 0)


def within(magnitudes):
    return {x: Interval(-b, b) for x, b in magnitudes.items()}


def rounded(form, delta):
    return combined([(delta, {x: floor(a / delta) for x, a in form.items()})])


def bernstein(polynomial, degree):
    return [
        combined((Fraction(comb(j, k), comb(degree, k)), c) for k, c in enumerate(polynomial[: j + 1]))
        for j in range(degree + 1)
    ]


def pieces(link, polynomial, degree):
    """The Bernstein coefficients on each piece, by putting `θ = (i + φ)·size`."""
    size, terms = Fraction(1, 2**link.halvings), list(enumerate(polynomial))
    for i in range(2**link.halvings):
        local = [combined((comb(k, m) * i ** (k - m) * size**k, c) for k, c in terms[m:]) for m, _ in terms]
        yield bernstein(local, degree)


def end_of(link):
    return combined((1, c) for c in link.W)


def links_of(flow, w, entries, denominator, b):
    """The links from the direction `w`, charged against the magnitudes `b`."""
    need(Fraction(denominator) > 0 and Fraction(denominator).denominator == 1)
    delta, read, box = 1 / Fraction(denominator), flow.read_from(w), within(b)
    need(rounded(w, delta) == w)
    relevant, found, start = read | w.keys(), [], 0

    def taylor(h, q):
        c = [w]
        for k in range(q + 1):
            c.append(rounded(combined([(h / (k + 1), flow.pulled(c[k]))]), delta))
        return c[:-1], 0, top({x: abs(c[-1].get(x, 0)) + (q + 1) * delta for x in read}, box)

    def given(h, coefficients):
        c = [rounded(terms_of(terms, relevant), delta) for terms in coefficients]
        r = [combined([(k + 1, [*c, {}][k + 1]), (-h, flow.pulled(c[k]))]) for k in range(len(c))]
        return c, top(combined([(1, w), (-1, c[0])]), box), max(top(v, box) for v in bernstein(r, len(c) - 1))

    for entry in entries:
        need((h := Fraction(entry["length"])) > 0)
        for _ in range(entry.get("count", 1)):
            parts = taylor(h, entry["degree"]) if "count" in entry else given(h, entry["coefficients"])
            found.append(Link(start, h, entry["halvings"], *parts))
            w, start = end_of(found[-1]), start + h
    return found

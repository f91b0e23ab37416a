"""What a flow move does: the room that its rows need, its exponential, and its links."""

from fractions import Fraction
from math import ceil, floor

from tests.checker.reference.linear import combined, identity, substituted, value
from tests.checker.reference.links import rounded
from tests.checker.reference.norms import E


def norm_of(rows):
    return max((sum(map(abs, row.values())) for row in rows.values()), default=0)


def room(flow, slack, h, point, error):
    bend = sum(map(abs, flow.pulled({x: a for x, a in slack.items() if x in flow.A}).values()))
    speed = max((abs(value(form, point)) for form in flow.derivatives.values()), default=0)
    v = speed + norm_of(flow.A) * error
    return bend * v and h**2 / 8 * bend * E(norm_of(flow.A), h) * v


def polynomial_states(flow):
    on_cycles = {x for x in flow.A if x in flow.read_from([x])}
    return {x for x in flow.A if not flow.read_from([x]) & on_cycles}


def series(flow, h, degree):
    """The rows of Taylor's series for `e^(hM)`."""
    term = total = identity(flow.A)
    for k in range(1, degree + 1):
        along = {x: combined((a, flow.derivatives.get(y, {})) for y, a in term[x].items()) for x in term}
        term = {x: combined([(h / k, along[x])]) for x in term}
        total = {x: combined([(1, total[x]), (1, term[x])]) for x in term}
    return total


def exponential(flow, h, places):
    """Rows within `2^-places` of those of `e^(hM)`, and exact for the polynomial states.

    A short step's series has an error below `unit`, and each squaring multiplies an error by less than three
    times the norm of the exponential so far. `bits` leaves room for all of these.
    """
    size = h * norm_of(flow.derivatives)
    squarings = ceil(size).bit_length() + 8
    bits = places + (8 + 2 * ceil(size).bit_length()) * squarings + 2 * ceil(h * growth_of(flow)) + 16
    unit = Fraction(1, 2**bits)
    rows = series(flow, h / 2**squarings, bits // 8 + 1)
    for _ in range(squarings):
        rows = {x: rounded(form, unit) for x, form in rows.items()}
        rows = {x: substituted(form, rows) for x, form in rows.items()}
    exact = series(flow, h, len(flow.A) + 1)
    return rows | {x: exact[x] for x in polynomial_states(flow)}


def growth_of(flow):
    """The logarithmic norm of `A`, or 0: `‖e^(tA)‖ <= e^(t·growth)`."""
    return max([0, *(sum(a if x == y else abs(a) for y, a in row.items()) for x, row in flow.A.items())])


def by_links(flow, duration, point, given, delta):
    """The states after the move, and the sum of its defects."""
    count, q, defects = ceil(duration / Fraction(given["length"])), given["degree"], 0
    h = duration / count
    for _ in range(count):
        c = [{x: point[x] for x in flow.A}]
        for k in range(q + 1):
            rates = {x: value(flow.A[x], c[k]) if k else value(flow.derivatives[x], point) for x in flow.A}
            c.append({x: floor(h * rate / (k + 1) / delta) * delta for x, rate in rates.items()})
        point = point | {x: sum(term[x] for term in c[:-1]) for x in flow.A}
        defects += max(map(abs, c[-1].values()), default=0) + (q + 1) * delta
    return {x: point[x] for x in flow.A}, defects

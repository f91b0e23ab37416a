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
    """`P` by rows, and `e`."""
    variables = {*flow.A, *(v for form in flow.derivatives.values() for v in form)}
    epsilon, squarings = Fraction(1, 2**places), 0
    loss = len(variables) * epsilon

    def times(second, first):
        (P2, e2), (P1, e1) = second, first
        exact = {v: substituted(P2[v], P1) for v in variables}
        P = {v: rounded({w: a for w, a in exact[v].items() if abs(a) >= epsilon}, epsilon) for v in exact}
        return P, ceil((norm_of(P2) * e1 + e2 * norm_of(P1) + e2 * e1) / epsilon) * epsilon + loss

    while h * norm_of(flow.derivatives) > Fraction(1, 2**16):
        h, squarings = h / 2, squarings + 1
    P, e = identity(variables), 0
    for k in range(places // 16 + 1, 0, -1):
        term = {v: rounded(combined([(h / k, flow.derivatives.get(v, {}))]), epsilon) for v in variables}
        P, e = times((term, loss), (P, e))
        P = {v: combined([(1, P[v]), (1, {v: 1})]) for v in variables}
    power = P, e + epsilon
    for _ in range(squarings):
        power = times(power, power)
    return power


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

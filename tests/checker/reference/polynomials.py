"""The `polynomials` proof."""

from collections import namedtuple
from fractions import Fraction
from itertools import count

from tests.checker.reference.linear import (
    Interval,
    Row,
    box_of,
    combination,
    combined,
    item,
    need,
    pairs,
    rules_out,
    substituted,
)
from tests.checker.reference.links import bottom, end_of, links_of, pieces, terms_of, the_flow, top
from tests.checker.reference.norms import E, Norm

Bound = namedtuple("Bound", "last norm offsets R box")
UNBOUNDED = Interval(None, None)


def time_of(given):
    return None if given is None else Fraction(given)


def held_interval(start, least, most, last):
    def moved(end, speed):
        return None if end is None or (speed and last is None) else end + speed * (last or 0)

    return Interval(moved(start.low, min(least, 0)), moved(start.high, max(most, 0)))


def bound_of(model, flow, initial, given):
    last, norm, growth = time_of(given["last"]), Norm(given["norm"], model.states), Fraction(given["growth"])
    norm.check(flow)
    need(growth >= max(norm.rate, 0) and (growth == 0 if last is None else last >= 0))
    centre = dict.fromkeys(norm.widths, 0) | terms_of(given["centre"], norm.widths)
    held = {
        x: held_interval(initial.get(x, UNBOUNDED), bottom(f, model.inputs), top(f, model.inputs), last)
        for x, f in flow.drive.items()
        if x not in norm.widths and not flow.A[x]
    }
    offsets = {x: {x: 1, 1: -centre[x]} for x in centre}
    need(norm.size(offsets, initial) <= 1)
    at_centre = {x: substituted(flow.derivatives[x], {y: {1: centre[y]} for y in centre}) for x in centre}
    need(norm.size(at_centre, held | model.inputs) <= (growth - norm.rate) ** 2)
    R = 1 if last is None else E(growth, last)
    normed = {x: Interval(centre[x] - R * width, centre[x] + R * width) for x, width in norm.widths.items()}
    return Bound(last, norm, offsets, R, normed | held)


def tests_of(model, flow, link, k):
    """The link's tests, and `k` after it."""
    q, k, found = len(link.W) - 1, k + link.jump, []
    d, forcing = link.length / 2**link.halvings, [flow.forcing(c) for c in link.W]
    for W, f in zip(pieces(link, link.W, q + 1), pieces(link, forcing, q), strict=True):
        m = [top(p, model.inputs) + link.residual / link.length for p in f]
        found += [{**W[j], 1: k + d * sum(m[:j]) / (q + 1)} for j in range(q + 2)]
        k = found[-1][1]
    return found, k


def check_range(model, flow, rows, initial, bound, goal, given, first):
    last, numbers = time_of(given["last"]), count()
    need(bound.last is None or (last is not None and last <= bound.last))
    extras = {number: combination(multipliers, rows) for number, multipliers in given["initial"]}
    weight, p = Fraction(given["tail"]["weight"]), terms_of(given["tail"]["point"], bound.norm.widths)
    P = bound.norm.P
    need(weight >= 0 and sum(p[i] * P[i, j] * p[j] for i in p for j in p) <= 1)
    w, k, end = {x: a for x, a in goal.slack.items() if x != 1}, goal.slack.get(1, 0), 0
    need(all(None not in initial.get(x, UNBOUNDED) for x in flow.read_from(w) | w.keys()))
    need(all(initial[x].low <= initial[x].high for x in flow.read_from(w) | w.keys()))
    b = {x: max(-low, high, 0) for x, (low, high, _) in bound.box.items() if None not in (low, high)}
    for link in links_of(flow, w, given["links"], given["denominator"], b):
        tests, k = tests_of(model, flow, link, k)
        w, end = end_of(link), link.start + link.length
        for test in tests:
            helped = combined([(1, test), (1, extras.get(next(numbers), Row({}, False)).slack)])
            need(end <= first or any(rules_out(Row(form, goal.strict), initial) for form in (test, helped)))
    if not (end > first and last is not None and end >= last):
        inner = combined((p[i] * P[i, j], offset) for i in p for j, offset in bound.offsets.items())
        total = combined([(1, w), (k + weight * bound.R, {1: 1}), (-weight, inner)])
        need(rules_out(Row(total, goal.strict), bound.box))


def check_polynomials(model, proof):
    flow = the_flow(model)
    need(not model.jumps and not model.periodic)
    for (_, rows), start in pairs(model.initial, proof["initial"]):
        initial = box_of(rows + [combination(multipliers, rows) for multipliers in start["implied"]])
        bounds = [bound_of(model, flow, initial, given) for given in start["bounds"]]
        for (_, unsafe), ranges in pairs(model.unsafe, start["unsafe"]):
            need(ranges)
            first = 0
            for given in ranges:
                last = time_of(given["last"])
                need(first is not None and (last is None or last >= first))
                bound, goal = item(bounds, given["bound"]), combination(given["unsafe"], unsafe)
                check_range(model, flow, rows, initial, bound, goal, given, first)
                first = last
            need(first is None or (model.duration is not None and first >= model.duration))

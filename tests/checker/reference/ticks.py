"""One tick of the `ticks` proof: its obligations, its map, and the sets that it adds."""

from collections import namedtuple
from fractions import Fraction
from itertools import pairwise, product

from tests.checker.reference.linear import Interval, Row, combined, form_of, item, need, pairs
from tests.checker.reference.links import (
    bottom,
    end_of,
    links_of,
    magnitude,
    pieces,
    terms_of,
    top,
    within,
)

Tick = namedtuple("Tick", "length update inputs sets")
"""`inputs` maps the variables that `update` draws to their intervals. A set is its time and its rows."""


def magnitudes_of(model, given):
    need(given.keys() <= set(model.states) and all(Fraction(b) >= 0 for b in given.values()))
    return {x: Fraction(given[x]) for x in model.states if x in given}


def kernel_on(link, knots, kernel):
    """`g(s)·u` as a polynomial in `θ`."""
    for (a, b), (g, next_g) in zip(pairwise(knots), pairwise(kernel), strict=True):
        if a <= link.start and link.start + link.length <= b:
            slope = combined([(1 / (b - a), next_g), (-1 / (b - a), g)])
            return [combined([(1, g), (link.start - a, slope)]), combined([(link.length, slope)])]
    return need(False)


def check_during(model, flow, links, before, limit):
    spent = 0
    for link in links:
        degree, forcing = max(len(link.W) - 1, 1), [flow.forcing(c) for c in link.W]
        push = max(magnitude(p, model.inputs) for piece in pieces(link, forcing, degree) for p in piece)
        spent += link.jump + link.residual + link.length * push
        need(all(top(p, before) + spent < limit for piece in pieces(link, link.W, degree) for p in piece))


def check_error(model, flow, links, knots, kernel, slip, error):
    low = high = 0
    for link in links:
        degree, g = max(len(link.W) - 1, 1), [*kernel_on(link, knots, kernel), *[{}] * len(link.W)]
        rest = [combined([(1, flow.forcing([*link.W, {}][k])), (-1, g[k])]) for k in range(degree + 1)]
        share = link.length / 2**link.halvings / (degree + 1)
        for piece in pieces(link, rest, degree):
            low += share * sum(bottom(p, model.inputs) for p in piece)
            high += share * sum(top(p, model.inputs) for p in piece)
    C = sum(link.jump + link.residual for link in links) + slip
    need(error.low <= low - C and high + C <= error.high)


def hull_of(model, flow, row, lengths, given, during):
    """For each span, the rows `f_k >= 0`."""
    found, f = [], [row.slack]
    for h, functions in pairs(lengths, given):
        need(functions and all(each["terms"].keys() <= set(model.states) for each in functions))
        f, q = [f[-1], *(form_of(each["terms"], each["constant"]) for each in functions)], len(functions)
        for k in range(q + 1):
            rises = [(k, f[k]), (-k, f[k - 1]), (q - k, f[min(k + 1, q)]), (k - q, f[k])]
            need(top(combined([(h, flow.along(f[k])), (-1, combined(rises))]), during | model.inputs) <= 0)
        found.append([Row(form, row.strict) for form in f])
    return found


def sets_within(model, flow, length, unsafe, given, during):
    lengths, (invariant,) = [Fraction(h) for h in given["lengths"]], model.invariants.values()
    need(all(h > 0 for h in lengths) and sum(lengths) == length)
    hulls = [
        hull_of(model, flow, item(unsafe + invariant, entry["row"]), lengths, entry["hull"], during)
        for entry in given["rows"]
    ]
    return [
        (sum(lengths[:span]), list(rows))
        for span in range(len(lengths))
        for rows in product(*(hull[span] for hull in hulls))
    ]


def tick_of(model, flow, given):
    knots = [Fraction(s) for s in given["knots"]]
    need(len(knots) >= 2 and knots[0] == 0 and all(a < b for a, b in pairwise(knots)))
    beside = [knots[0], *knots, knots[-1]]
    omega = [(beside[j + 2] - beside[j]) / 2 for j in range(len(knots))]
    before, during = magnitudes_of(model, given["before"]), magnitudes_of(model, given["during"])
    need(given["next"].keys() == set(model.states))
    need(Fraction(given["denominator"]) > 0 and Fraction(given["denominator"]).denominator == 1)
    update, inputs = {}, {(u, j): box for j in range(len(knots)) for u, box in model.inputs.items()}
    for x in model.states:
        entry = given["next"][x]
        links = links_of(flow, {x: Fraction(1)}, entry["links"], given["denominator"], during)
        need(sum(link.length for link in links) == knots[-1])
        terms = terms_of(entry["terms"], model.states)
        kernel = [terms_of(g, model.inputs) for g, _ in pairs(entry["kernel"], knots)]
        error = inputs[x, "error"] = Interval(*map(Fraction, entry["error"][:2]))
        slip = top(combined([(1, end_of(links[-1])), (-1, terms)]), within(before))
        check_error(model, flow, links, knots, kernel, slip, error)
        if x in during:
            check_during(model, flow, links, within(before), during[x])
        driven = [(omega[j], {(u, j): a for u, a in g.items()}) for j, g in enumerate(kernel)]
        update[x] = combined([(1, terms), *driven, (1, {(x, "error"): 1})])
    sets = [(0, [Row({x: Fraction(sign), 1: -b}, True)]) for x, b in before.items() for sign in (1, -1)]
    for (_, unsafe), evidence in pairs(model.unsafe, given["unsafe"]):
        sets += sets_within(model, flow, knots[-1], unsafe, evidence, within(during))
    return Tick(knots[-1], update, inputs, sets)

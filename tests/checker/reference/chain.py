"""The `chain` proof."""

from fractions import Fraction
from math import ceil, floor, lcm

from tests.checker.reference.linear import (
    Interval,
    Row,
    box_of,
    combination,
    combined,
    need,
    pairs,
    rows_of,
    rules_out,
    substituted,
    supremum,
)


def written_denominator(number):
    return int(number.partition("/")[2] or 10 ** len(number.partition(".")[2]))


def goal_denominator(multipliers, rows):
    def of_row(row):
        return lcm(*map(written_denominator, [row["bound"], *row["terms"].values()]))

    return lcm(*(written_denominator(value) * of_row(rows[position]) for position, value in multipliers))


def envelope(power, b, v, span):
    epsilon, states = Fraction(1, 2 ** span["precision"]), list(b)

    def up(value):
        return ceil(value / epsilon) * epsilon

    def down(value):
        return floor(value / epsilon) * epsilon

    def image(z):
        return {i: up(sum(abs(power[i, j]) * z[j] for j in states) + e * max(z.values())) + v[i] for i in z}

    def larger(first, second):
        return {i: max(first[i], second[i]) for i in states}

    power, e = {at: down(value) for at, value in power.items()}, len(states) * epsilon
    for _ in range(span["squarings"]):
        b, v = larger(b, image(b)), image(v)
        norm = max((sum(abs(power[i, j]) for j in states) for i in states), default=0)
        square = {(i, j): sum(power[i, k] * power[k, j] for k in states) for i, j in power}
        power = {at: down(value) if abs(value) >= epsilon else 0 for at, value in square.items()}
        e = up(e * (2 * norm + e)) + len(states) * epsilon
    b = larger(b, {i: down(Fraction(span["envelope"].get(i, 0))) for i in states})
    if span["last"] is None:
        need(larger(b, image(b)) == b)
    for _ in range((span["last"] or 0) // 2 ** span["squarings"]):
        b = larger(b, image(b))
    return b


def reach(model, relevant, box, span):
    """The reach box and `R`."""
    update, one = model.steps[0].update, 2 ** span["precision"]
    own = {i: {j: a for j, a in update[i].items() if j in model.states} for i in relevant}
    drive = {i: combined([(1, update[i]), (-1, own[i])]) for i in relevant}
    most = {i: supremum(drive[i], model.inputs) for i in relevant}
    least = {i: -supremum(combined([(-1, drive[i])]), model.inputs) for i in relevant}
    read = {j for i in relevant for j in own[i] if j != i}
    held = {i for i in relevant if own[i] == {i: 1} and (i not in read or least[i] == most[i] == 0)}
    moving = relevant - held

    def up(value):
        return Fraction(ceil(value * one), one)

    def size(state):
        low, high, _ = box.get(state, Interval(None, None))
        need(low is not None and high is not None)
        return up(max(-low, high, 0))

    constants = {j: size(j) for j in held & read}
    pushed = {i: sum(abs(own[i].get(j, 0)) * constants[j] for j in constants) for i in moving}
    v = {i: up(max(abs(least[i]), abs(most[i])) + pushed[i]) for i in moving}
    power = {(i, j): own[i].get(j, 0) for i in moving for j in moving}
    b = envelope(power, {i: size(i) for i in moving}, v, span)
    reached = {i: Interval(-b[i], b[i]) for i in moving}
    for i in held:
        low, high, _ = box.get(i, Interval(None, None))
        low = None if low is None or least[i] < 0 else -up(-low)
        reached[i] = Interval(low, None if high is None or most[i] > 0 else up(high))
    return reached, ceil(sum(b.values()) + sum(constants.values()))


def check_range(model, rows, box, unsafe, span, first):
    need(span["envelope"].keys() <= set(model.states))
    goal, update = combination(span["unsafe"], rows_of(unsafe)), model.steps[0].update
    relevant = goal.slack.keys() - {1}
    for _ in model.states:
        relevant |= {j for i in relevant for j in update[i] if j in model.states}
    reached, rounding = reach(model, relevant, box, span)
    factor = 2 ** span["precision"] * goal_denominator(span["unsafe"], unsafe)
    w, k = {i: factor * goal.slack.get(i, 0) for i in relevant}, factor * goal.slack.get(1, 0)
    extras = {time: combination(multipliers, rows) for time, multipliers in span["initial"]}
    for time in range(span["length"]):
        if time >= first:
            extra = extras.get(time, Row({}, False))
            total = combined([(1, w), (ceil(k), {1: 1}), (factor, extra.slack)])
            need(rules_out(Row(total, goal.strict or extra.strict), box))
        pulled = substituted(w, update)
        k += supremum({v: a for v, a in pulled.items() if v not in relevant}, model.inputs) + rounding
        w = {i: floor(pulled.get(i, 0)) for i in relevant}
    if span["last"] is None or span["last"] >= span["length"]:
        need(rules_out(Row({**w, 1: ceil(k)}, goal.strict), reached))


def check_chain(model, proof):
    need(len(model.invariants) == len(model.steps) == 1 and not model.jumps)
    for (_, rows), start in pairs(model.initial, proof["initial"]):
        box = box_of(rows + [combination(multipliers, rows) for multipliers in start["implied"]])
        for unsafe, ranges in pairs(model.written["unsafe"], start["unsafe"]):
            first = 0
            for span in ranges:
                need(first is not None and (span["last"] is None or span["last"] >= first))
                check_range(model, rows, box, unsafe["where"], span, first)
                first = None if span["last"] is None else span["last"] + 1
            need(first is None or (model.horizon is not None and first > model.horizon))

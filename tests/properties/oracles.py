"""Two opinions on a random system that use none of the product's code: z3, and simulation in fractions."""

import operator
from fractions import Fraction

import z3

OPERATORS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt, "==": operator.eq}


def _sum(coefficients, values):
    return sum(a * value for a, value in zip(coefficients, values, strict=False))


def _interval(ends, gain):
    centre, radius = Fraction(ends[0] + ends[1], 2), Fraction(ends[1] - ends[0], 2)
    return centre - gain * radius, centre + gain * radius


def has_unsafe_run(system, moves, gain=1):
    """Whether a run of at most this many moves is unsafe."""

    def linear(coefficients, values):
        return _sum(map(z3.RealVal, coefficients), values)

    def holds(rows, values):
        return z3.And([OPERATORS[op](linear(left, values), z3.RealVal(bound)) for left, op, bound in rows])

    def within(sets, mode, x):
        return z3.Or([z3.And(at is None or mode == at, holds(rows, x)) for at, rows in sets])

    solver = z3.Solver()
    x, mode, time = z3.RealVector("x0", system.size), z3.Int("m0"), z3.IntVal(0)
    solver.add(within(system.initial, mode, x))
    for depth in range(1, moves + 2):
        solver.add(
            within(enumerate(system.invariants), mode, x), system.horizon is None or time <= system.horizon
        )
        if solver.check(within(system.unsafe, mode, x)) == z3.sat:
            return True
        y, u = z3.RealVector(f"x{depth}", system.size), z3.RealVector(f"u{depth}", len(system.inputs))
        then, later = z3.Int(f"m{depth}"), z3.Int(f"t{depth}")
        for value, ends in zip(u, system.inputs, strict=True):
            low, high = map(z3.RealVal, _interval(ends, gain))
            solver.add(low <= value, value <= high)
        options = []
        for move in system.moves:
            new = [v == linear(a, x + u) + z3.RealVal(c) for v, (a, c) in zip(y, move.update, strict=True)]
            moved = mode == move.source, then == move.target, later == time + int(move.is_step)
            options.append(z3.And(*moved, holds(move.rows, x + u), *new))
        solver.add(z3.Or(options))
        x, mode, time = y, then, later
    return False


def simulation_is_unsafe(system, random, gain=1):
    """Whether one random run is unsafe."""

    def holds(rows, values):
        return all(OPERATORS[op](_sum(left, values), bound) for left, op, bound in rows)

    mode, rows = random.choice(system.initial)
    lows = [bound for _, op, bound in rows if op == ">="][: system.size]
    x, time = [low + random.choice([0, 0, Fraction(1, 4), Fraction(1, 2), 1]) for low in lows], 0
    if not holds(rows, x):
        x = lows
    if not holds(rows, x):
        return False
    for _ in range(40):
        if not holds(system.invariants[mode], x) or (system.horizon is not None and time > system.horizon):
            return False
        if any(at in (None, mode) and holds(rows, x) for at, rows in system.unsafe):
            return True
        values = x + [random.choice(_interval(ends, gain)) for ends in system.inputs]
        if not (enabled := [m for m in system.moves if m.source == mode and holds(m.rows, values)]):
            return False
        move = random.choice(enabled)
        x, mode, time = [_sum(a, values) + c for a, c in move.update], move.target, time + move.is_step
    return False

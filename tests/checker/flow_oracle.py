"""Whether a claim in continuous time is false, from the model alone and with scipy's arithmetic.

Floats are inexact, so a claim counts as false only if it fails by `MARGIN`.
"""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import z3
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from tests.checker.oracle import affine_value, holds, signal_value

MARGIN = 1e-7
INSTANTS = 10
"""How many evenly spaced instants a search for an unsafe run looks at, beside those of periodic jumps."""
LONGEST = 8
"""How far it looks without a duration."""


def _intervals(model, gain):
    ends = {u["name"]: (Fraction(u["low"]), Fraction(u["high"])) for u in model["inputs"]}
    spreads = {name: Fraction(gain) * (high - low) for name, (low, high) in ends.items()}
    return {name: ((sum(ends[name]) - s) / 2, (sum(ends[name]) + s) / 2) for name, s in spreads.items()}


def _periods(model, mode):
    applying = [(k, j) for k, j in enumerate(model["jumps"]) if "every" in j and j["mode"] in (None, mode)]
    return {k: Fraction(jump["every"]) for k, jump in applying}


def _sum(terms, values):
    return sum(float(Fraction(a)) * values[name] for name, a in terms.items())


def _value(given, values):
    return _sum(given["terms"], values) + float(Fraction(given["constant"]))


def _met(rows, values, margin=MARGIN):
    return all(_sum(row["terms"], values) <= float(Fraction(row["bound"])) + margin for row in rows)


def _signal(given, values):
    of = [_value(argument, values) for argument in given["of"]]
    e, breaks, heights = (
        of[0],
        *([float(Fraction(x)) for x in given.get(k, [])] for k in ("breaks", "values")),
    )
    return {
        "affine": lambda: e,
        "abs": lambda: abs(e),
        "relu": lambda: max(e, 0),
        "max": lambda: max(of),
        "min": lambda: min(of),
        "sat": lambda: np.clip(e, *breaks),
        "deadzone": lambda: e - np.clip(e, *breaks),
        "interp": lambda: np.interp(e, breaks, heights),
        "ifelse": lambda: e if _met(given["if"], values, 0) else of[1],
    }[given["function"]]()


def _values(model, state, inputs):
    names = model["states"] + [u["name"] for u in model["inputs"]]
    values = dict(zip(names, [*state, *(float(Fraction(u)) for u in inputs)], strict=True))
    for signal in model.get("signals", []):
        values[signal["name"]] = _signal(signal, values)
    return values


def _velocity(model, flow, state, inputs):
    values = _values(model, state, inputs)
    return [_value(flow[x], values) if x in flow else 0.0 for x in model["states"]]


def _path(model, flow, state, inputs, duration):
    def velocity(_, x):
        return _velocity(model, flow, x, inputs)

    times = np.linspace(0, duration, 41)
    return solve_ivp(velocity, (0, duration), state, "LSODA", times, rtol=1e-11, atol=1e-12).y.T


def is_unsafe_run(model, gain, run):
    """Whether a trace, as an integrator follows it, is a run of the model that ends in an unsafe set."""
    intervals, invariants = _intervals(model, gain), {m["name"]: m["invariant"] for m in model["modes"]}
    mode, state = run["start"]["mode"], [float(Fraction(x)) for x in run["start"]["state"]]
    last, time = run.get("input", [low for low, _ in intervals.values()]), 0

    def meets(rows, point):
        return _met(rows, _values(model, point, last), MARGIN * max([1, *map(abs, point)]))

    def among(sets):
        return any(s["mode"] in (None, mode) and meets(s["where"], state) for s in sets)

    valid, due = among(model["initial"]) and meets(invariants[mode], state), list(_periods(model, mode))
    for move in run["moves"]:
        inputs, periods = move.get("input", last), _periods(model, mode)
        valid &= all(a <= Fraction(u) <= b for u, (a, b) in zip(inputs, intervals.values(), strict=True))
        if "flow" in move:
            flow, end = model["flows"][move["flow"]], time + Fraction(move["duration"])
            valid &= flow["mode"] == mode and not due and time < end <= Fraction(model.get("duration", end))
            if not valid or any(end > (time // period + 1) * period for period in periods.values()):
                return False
            path, time = _path(model, flow["flow"], state, inputs, float(end - time)), end
            due = [k for k, period in periods.items() if time % period == 0]
        else:
            jump, values = model["jumps"][move["jump"]], _values(model, state, inputs)
            valid &= due[:1] == [move["jump"]] if due or "every" in jump else jump["from"] == mode
            valid &= _met(jump.get("guard", []), values)
            path = [
                [
                    _value(jump["reset"][x], values) if x in jump["reset"] else values[x]
                    for x in model["states"]
                ]
            ]
            mode, due = jump.get("to", mode), due[1:]
        state = path[-1]
        valid &= all(meets(invariants[mode], point) for point in path)
    return bool(valid and among(model["unsafe"]))


def _matrix(model, flow):
    """The flow on the states, the inputs and 1. It is taken to be affine."""
    n, m = len(model["states"]), len(model["inputs"])
    columns = np.array([_velocity(model, flow, e[:n], e[n:-1]) for e in np.eye(n + m + 1)]).T
    columns[:, :-1] -= columns[:, -1:]
    return np.vstack([columns, np.zeros((m + 1, n + m + 1))])


def _instants(model, periods):
    end = min(Fraction(model.get("duration", LONGEST)), INSTANTS * min([LONGEST, *periods.values()]))
    even = {end * k / INSTANTS for k in range(INSTANTS + 1)}
    return sorted(even | {k * period for period in periods.values() for k in range(end // period + 1)})


def _reaches(model, gain, start):
    mode, solver, intervals = start["mode"], z3.SimpleSolver(), _intervals(model, gain)
    constants = {u["name"]: z3.FreshReal() for u in model["inputs"] if "constant" in u}
    (invariant,) = (m["invariant"] for m in model["modes"] if m["name"] == mode)
    unsafe = [
        [row | {"bound": str(Fraction(row["bound"]) - Fraction(MARGIN))} for row in entry["where"]]
        for entry in model["unsafe"]
        if entry["mode"] in (None, mode)
    ]

    def visit(state):
        values = {x: z3.FreshReal() for x in [*model["states"], *intervals]} | constants
        solver.add([values[x] == value for x, value in state.items()])
        solver.add([z3.And(z3.RealVal(a) <= values[u], values[u] <= b) for u, (a, b) in intervals.items()])
        for signal in model.get("signals", []):
            values[signal["name"]] = signal_value(signal, values)
        solver.add(holds(invariant, values))
        return values

    def points():
        values, periods = visit({}), _periods(model, mode)
        flows = [_matrix(model, flow["flow"]) for flow in model["flows"] if flow["mode"] == mode]
        solver.add(holds(start["where"], values))
        yield values
        for time, later in pairwise([*_instants(model, periods), None]):
            for reset in (model["jumps"][k]["reset"] for k, period in periods.items() if time % period == 0):
                new = {x: affine_value(value, values) for x, value in reset.items()}
                yield (values := visit({x: values[x] for x in model["states"]} | new))
            if (
                later is None
                or not flows
                or not np.abs(step := expm(float(later - time) * flows[0])).max() < 1e6
            ):
                return
            old = [*(values[v] for v in [*model["states"], *intervals]), z3.RealVal(1)]
            rows = [
                [z3.Q(round(a * 2**44), 2**44) * v for a, v in zip(row, old, strict=True)] for row in step
            ]
            yield (values := visit({x: z3.Sum(rows[i]) for i, x in enumerate(model["states"])}))

    return any(solver.check(z3.Or([holds(rows, at) for rows in unsafe])) == z3.sat for at in points())


def has_unsafe_run(model, gain):
    """Whether z3 finds an unsafe run that stays in its first mode, and holds its input between some instants.

    It meets the invariant only at those instants, and takes a flow with pieces for an affine one.
    """
    return any(_reaches(model, gain, start) for start in model["initial"])


def is_false(document):
    """For an `unsafe` claim it judges the trace, which is what the checker vouches for."""
    model, claim = document["model"], document["claim"]
    if claim["kind"] == "safe":
        return has_unsafe_run(model, claim["input_gain"])
    return not is_unsafe_run(model, claim["input_gain"], document["proof"])

"""Whether a claim is false, decided by z3 from the model alone. It knows nothing of proofs, nor of pieces."""

from fractions import Fraction
from functools import reduce
from itertools import pairwise

import z3


def _number(text):
    return z3.RealVal(str(Fraction(text)))


def _sum(terms, values):
    return z3.Sum([z3.RealVal(0), *(_number(factor) * values[name] for name, factor in terms.items())])


def affine_value(given, values):
    return _sum(given["terms"], values) + _number(given["constant"])


def holds(rows, values):
    slacks = [(_number(row["bound"]) - _sum(row["terms"], values), row["op"]) for row in rows]
    return z3.And([slack > 0 if op == "<" else slack >= 0 for slack, op in slacks])


def _larger(a, b):
    return z3.If(a > b, a, b)


def _smaller(a, b):
    return z3.If(a < b, a, b)


def _clipped(e, low, high):
    return _smaller(_larger(e, _number(low)), _number(high))


def _interpolated(e, breaks, heights):
    """The first height, plus the part of each segment's rise that `e` has passed."""
    points = [(Fraction(x), Fraction(y)) for x, y in zip(breaks, heights, strict=True)]
    rises = [
        _number((y1 - y0) / (x1 - x0)) * (_clipped(e, x0, x1) - _number(x0))
        for (x0, y0), (x1, y1) in pairwise(points)
    ]
    return z3.Sum([_number(heights[0]), *rises])


def signal_value(given, values):
    of = [affine_value(argument, values) for argument in given["of"]]
    e = of[0]
    return {
        "affine": lambda: e,
        "abs": lambda: z3.Abs(e),
        "relu": lambda: _larger(e, _number(0)),
        "max": lambda: reduce(_larger, of),
        "min": lambda: reduce(_smaller, of),
        "sat": lambda: _clipped(e, *given["breaks"]),
        "deadzone": lambda: e - _clipped(e, *given["breaks"]),
        "interp": lambda: _interpolated(e, given["breaks"], given["values"]),
        "ifelse": lambda: z3.If(holds(given["if"], values), *of),
    }[given["function"]]()


def has_unsafe_run(model, gain, moves):
    """Whether some run of at most this many moves ends in an unsafe set.

    Each state has one draw of the inputs. The move that leaves it uses them, or else the unsafe set does.
    """
    modes = {mode["name"]: number for number, mode in enumerate(model["modes"])}
    now = {name: z3.FreshReal() for name in model["states"] + [u["name"] for u in model["inputs"]]}
    new, values = {name: z3.FreshReal() for name in now}, dict(now)
    mode, new_mode, steps, new_steps = (z3.FreshReal() for _ in range(4))
    for signal in model.get("signals", []):
        values[signal["name"]] = signal_value(signal, values)
    carried = model["states"] + [u["name"] for u in model["inputs"] if u.get("constant")]

    def among(sets):
        return z3.Or(
            [z3.And(s["mode"] is None or mode == modes[s["mode"]], holds(s["where"], values)) for s in sets]
        )

    def move(source, target, rows, update, ticks):
        after = [new[x] == (affine_value(update[x], values) if x in update else now[x]) for x in carried]
        control = [mode == modes[source], new_mode == modes[target], new_steps == steps + ticks]
        return z3.And(holds(rows, values), *control, *after)

    allowed = [z3.Implies(mode == modes[m["name"]], holds(m["invariant"], values)) for m in model["modes"]]
    if model["horizon"] is not None:
        allowed.append(steps <= model["horizon"])
    for u in model["inputs"]:
        low, high = _number(u["low"]), _number(u["high"])
        offset, width = 2 * now[u["name"]] - low - high, _number(gain) * (high - low)
        allowed += [-width <= offset, offset <= width]
    transitions = [
        move(step["mode"], step["mode"], piece["when"], piece["next"], 1)
        for step in model["steps"]
        for piece in step.get("pieces", [step])
    ]
    transitions += [move(j["from"], j["to"], j["guard"], j["reset"], 0) for j in model["jumps"]]
    valid, unsafe, moved = z3.And(allowed), among(model["unsafe"]), z3.Or(transitions)

    before, after = [*now.values(), mode, steps], [*new.values(), new_mode, new_steps]
    current, solver = before, z3.SimpleSolver()
    solver.add(among(model["initial"]), steps == 0)
    for _ in range(moves + 1):
        following = [z3.FreshReal() for _ in before]
        names = list(zip(before + after, current + following, strict=True))
        solver.add(z3.substitute(valid, names))
        answer = solver.check(z3.substitute(unsafe, names))
        if answer == z3.unknown:
            raise RuntimeError(solver.reason_unknown())
        if answer == z3.sat:
            return True
        solver.add(z3.substitute(moved, names))
        current = following
    return False

"""Whether a claim is false, decided by z3 from the model alone. It knows nothing of proofs."""

from fractions import Fraction

import z3


def _number(text):
    return z3.RealVal(str(Fraction(text)))


def _sum(terms, values):
    return z3.Sum([z3.RealVal(0), *(_number(factor) * values[name] for name, factor in terms.items())])


def _holds(rows, values):
    slacks = [(_number(row["bound"]) - _sum(row["terms"], values), row["op"]) for row in rows]
    return z3.And([slack > 0 if op == "<" else slack >= 0 for slack, op in slacks])


def has_unsafe_run(model, gain, moves):
    """Whether some run of at most this many moves ends in an unsafe set."""
    modes = {mode["name"]: number for number, mode in enumerate(model["modes"])}
    now = {name: z3.FreshReal() for name in model["states"] + [u["name"] for u in model["inputs"]]}
    new = {name: z3.FreshReal() for name in now}
    mode, new_mode, steps, new_steps = (z3.FreshReal() for _ in range(4))

    def among(sets):
        return z3.Or(
            [z3.And(s["mode"] is None or mode == modes[s["mode"]], _holds(s["where"], now)) for s in sets]
        )

    def move(source, target, rows, update, ticks):
        after = {x: _sum(value["terms"], now) + _number(value["constant"]) for x, value in update.items()}
        states = [new[x] == after.get(x, now[x]) for x in model["states"]]
        control = [mode == modes[source], new_mode == modes[target], new_steps == steps + ticks]
        return z3.And(_holds(rows, now), *control, *states)

    allowed = [z3.Implies(mode == modes[m["name"]], _holds(m["invariant"], now)) for m in model["modes"]]
    if model["horizon"] is not None:
        allowed.append(steps <= model["horizon"])
    for u in model["inputs"]:
        low, high = _number(u["low"]), _number(u["high"])
        offset, width = 2 * now[u["name"]] - low - high, _number(gain) * (high - low)
        allowed += [-width <= offset, offset <= width]
    transitions = [move(s["mode"], s["mode"], s["when"], s["next"], 1) for s in model["steps"]]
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

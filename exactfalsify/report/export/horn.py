"""A model as constrained Horn clauses, for solvers such as Spacer, Eldarica and Golem."""

from exactfalsify.model.core import Model
from exactfalsify.report.export import smt


def _clause(variables: smt.Symbols, body: list[str], head: str) -> str:
    implication = f"(=> {smt.every(body)} {head})"
    closed = f"(forall {smt.sorted_variables(variables)} {implication})" if variables else implication
    return f"(assert {closed})"


def horn_clauses(model: Model) -> str:
    """An SMT-LIB script that is `sat` if the model is safe at gain 1, and `unsat` if it is unsafe.

    `reach_m` holds of the states of runs in mode m. With a horizon, its last argument counts the steps.
    """
    x, y = (smt.symbols(prefix, len(model.states)) for prefix in "xy")
    u, time = smt.symbols("u", len(model.inputs)), [] if model.horizon is None else ["time"]

    def reach(mode: int, state: smt.Symbols, steps: str = "time") -> str:
        return smt.call(f"reach_{mode}", state, [steps] * len(time))

    lines = [smt.comment("Horn clauses from exactfalsify: sat means safe, and unsat means unsafe.")]
    lines += [*smt.legend(model), "(set-logic HORN)"]
    sorts = " ".join(["Real"] * len(x + time))
    lines += [f"(declare-fun reach_{mode} ({sorts}) Bool)" for mode in range(len(model.modes))]
    for initial in model.initial:
        mode = initial.mode or 0
        body = [smt.holds(initial.rows + model.modes[mode].invariant, x), *(f"(= {t} 0.0)" for t in time)]
        lines.append(_clause(x + time, body, reach(mode, x)))
    for move in model.transitions:
        body, head = [reach(move.source, x), smt.moves(model, move, x, u, y)], reach(move.target, y)
        variables = x + u * move.is_step + y + time
        if move.is_step and model.horizon is not None:
            body += ["(= later (+ time 1.0))", f"(<= later {smt.number(model.horizon)})"]
            variables, head = [*variables, "later"], reach(move.target, y, "later")
        lines.append(_clause(variables, body, head))
    for mode in range(len(model.modes)):
        for unsafe in model.unsafe_in(mode):
            lines.append(_clause(x + time, [reach(mode, x), smt.holds(unsafe.rows, x)], "false"))
    return "\n".join([*lines, "(check-sat)", ""])

"""A model as constrained Horn clauses, for solvers such as Spacer, Eldarica and Golem."""

from exactfalsify.errors import InputError
from exactfalsify.model.core import Model
from exactfalsify.report.export import smt, smt_model


def _clause(variables: smt.Symbols, body: list[str], head: str) -> str:
    implication = f"(=> {smt.every(body)} {head})"
    closed = f"(forall {smt.sorted_variables(variables)} {implication})" if variables else implication
    return f"(assert {closed})"


def horn_clauses(model: Model) -> str:
    """An SMT-LIB script that is `sat` if the model is safe at gain 1, and `unsat` if it is unsafe.

    `reach_m` holds of the states of runs in mode m, with their constant inputs. With a horizon, its last
    argument counts the steps.
    """
    if model.flows:
        raise InputError(
            "--horn cannot express a model with [[flows]]: Horn clauses have no differential equations"
        )
    x, y = (smt.symbols(prefix, len(model.states)) for prefix in "xy")
    u, time = smt.symbols("u", len(model.inputs)), [] if model.horizon is None else ["time"]
    held = smt_model.constants(model, u)

    def reach(mode: int, state: smt.Symbols, steps: str = "time") -> str:
        return smt.call(f"reach_{mode}", state, held, [steps] * len(time))

    lines = [smt.comment("Horn clauses from exactfalsify: sat means safe, and unsat means unsafe.")]
    lines += [*smt_model.legend(model), "(set-logic HORN)"]
    sorts = " ".join(["Real"] * len(x + held + time))
    lines += [f"(declare-fun reach_{mode} ({sorts}) Bool)" for mode in range(len(model.modes))]
    for initial in model.initial:
        mode = initial.mode or 0
        body = [smt_model.satisfied(model, initial.rows + model.modes[mode].invariant, x, u)]
        body += [smt_model.inputs_allowed(model, u, only_constant=True), *(f"(= {t} 0.0)" for t in time)]
        lines.append(_clause(x + held + time, body, reach(mode, x)))
    for move in model.transitions:
        body, head = [reach(move.source, x), smt_model.moves(model, move, x, u, y)], reach(move.target, y)
        variables = x + (u if move.has_inputs else held) + y + time
        if move.is_step and model.horizon is not None:
            body += ["(= later (+ time 1.0))", f"(<= later {smt.number(model.horizon)})"]
            variables, head = [*variables, "later"], reach(move.target, y, "later")
        lines.append(_clause(variables, body, head))
    drawn, allowed = ([], "true") if model.is_plain else (u, smt_model.inputs_allowed(model, u))
    for mode in range(len(model.modes)):
        for unsafe in model.unsafe_in(mode):
            body = [reach(mode, x), allowed, smt_model.satisfied(model, unsafe.rows, x, u)]
            lines.append(_clause(x + drawn + time, body, "false"))
    return "\n".join([*lines, "(check-sat)", ""])

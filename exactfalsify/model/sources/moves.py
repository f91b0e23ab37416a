"""The steps, flows and jumps of a model."""

from collections.abc import Iterable
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ZERO
from exactfalsify.model.core import Affine, Model, Timer, Transition, identity
from exactfalsify.model.expressions import read_affine
from exactfalsify.model.matrices.sparse import Sparse
from exactfalsify.model.messages import listed, quoted
from exactfalsify.model.sources.context import Context, Table
from exactfalsify.model.sources.matrix_fields import read_matrix
from exactfalsify.model.sources.plant import Plant
from exactfalsify.model.sources.timing import is_continuous, read_period

Update = tuple[Affine, ...]

_STILL = Affine(())
_NOT_PERIODIC = {
    "guard": "it must happen at each multiple of its period; for a condition, use ifelse in its reset",
    "from": "it keeps the mode; to confine it to one, write `mode`",
    "to": "it keeps the mode; to confine it to one, write `mode`",
}


def read_steps(context: Context) -> tuple[Transition, ...]:
    steps = []
    for index, (entries, place) in enumerate(context.tables("steps", "step")):
        mode, rows = context.mode(entries, "mode", place), context.rows(entries, "when", place, "step")
        steps.append(Transition("step", index, mode, mode, rows, _dynamics(context, entries, place)))
    return tuple(steps)


def _dynamics(context: Context, entries: Table, place: str) -> Update:
    """The next value of each state or, in a sampled model, its derivative."""
    key = "flow" if "sample_time" in context.document else "next"
    if key == "next" and "flow" in entries:
        advice = "give one at the top of the file, above the first [heading], or use `next`"
        other = "For continuous time, write [[flows]] in place of [[steps]]"
        raise InputError(f"{place}.flow: a flow needs a sample_time; {advice}. {other}")
    if key == "flow" and "next" in entries:
        advice = "write the derivatives as `flow`, or remove sample_time"
        raise InputError(f"{place}.next: with a sample_time, steps give derivatives; {advice}")
    if _has_matrices(entries, key, place, "step"):
        return _from_matrices(context, entries, place)
    still = "the flow 0" if key == "flow" else "its own name"
    advice = f"every state needs an entry: give {still} to one that stays"
    written = context.by_state(entries[key], f"{place}.{key}", advice).values()
    return tuple(read_affine(entry, context.scope, where, "step") for entry, where in written)


def _has_matrices(entries: Table, key: str, place: str, kind: str) -> bool:
    """Whether the dynamics are given as matrices, and not as the expressions under `key`."""
    if key not in entries and "A" not in entries:
        raise InputError(f"{place}: a {kind} needs `A` or `{key}`")
    if key in entries and (extra := [matrix for matrix in "ABc" if matrix in entries]):
        raise InputError(f"{place}: has both `{key}` and `{extra[0]}`; give the dynamics in one way")
    return key not in entries


def _from_matrices(context: Context, entries: Table, place: str, plant: Plant | None = None) -> Update:
    """`Ax + Bu + c` for the model's states or, if it is given, for the plant's."""
    states = plant.states if plant else context.states
    inputs = tuple(plant.inputs) if plant else tuple(entry.name for entry in context.inputs)
    size = len(states)

    def matrix(key: str, columns: tuple[str, ...], meaning: str) -> Sparse:
        width = len(columns)
        if key not in entries:
            return Sparse(size, width, {})
        given = read_matrix(entries[key], context.scope, context.folder, f"{place}.{key}")
        if not width and given.width and given.height:
            raise InputError(f"{place}.B: the model has no inputs; give their intervals under [inputs]")
        context.scope.reserve(size + len(given.entries), f"{place}.{key}")
        fitted = given.fitted(size, width, f"{place}.{key}", meaning)
        fitted.require_order(states, columns, f"{place}.{key}")
        return fitted

    a = matrix("A", states, "a row and a column for each state").rows()
    b = matrix("B", inputs, "a row for each state, a column for each input").rows()
    c = matrix("c", ("c",), "an entry for each state").entries
    return tuple(
        Affine(a[i] + tuple((size + j, value) for j, value in b[i]), c.get((i, 0), ZERO)) for i in range(size)
    )


def read_flows(context: Context, plant: Plant | None) -> tuple[Transition, ...]:
    flows: dict[int, Transition] = {}
    for index, (entries, place) in enumerate(context.tables("flows", "flow")):
        if (mode := context.mode(entries, "mode", place)) in flows:
            cause = f"the mode {quoted(context.modes[mode].name)} already has flows[{flows[mode].index}]"
            advice = "a mode has at most one flow, so join the two, or give each a mode of its own"
            raise InputError(f"{place}: {cause}; {advice}")
        flows[mode] = Transition("flow", index, mode, mode, (), _derivative(context, entries, place, plant))
    return tuple(flows.values())


def _derivative(context: Context, entries: Table, place: str, plant: Plant | None) -> Update:
    if _has_matrices(entries, "flow", place, "flow"):
        own = _from_matrices(context, entries, place, plant)
        return (*plant.in_model(own), *[_STILL] * (len(context.states) - len(own))) if plant else own
    scope, rates, continuous = context.scope, [_STILL] * len(context.states), set[int]()
    scope.reserve(len(rates), place)
    for state, (entry, where) in context.by_state(entries["flow"], f"{place}.flow").items():
        rates[state] = read_affine(entry, scope, where, "step")
        if (choice := scope.signals.ifelse_behind(rates[state], continuous)) is not None:
            through = f" through the output {quoted(choice.name)}" if choice.name else ""
            advice = "use modes, a continuous function such as sat, or a state that a jump resets"
            raise InputError(
                f"{where}: uses ifelse{through}, which may jump, so no flow may use it; {advice}"
            )
    return tuple(rates)


def read_jumps(context: Context) -> tuple[Transition, ...]:
    """A periodic jump gives one for each mode that it applies in, and these share a timer."""
    unchanged = identity(len(context.states)) if "jumps" in context.document else ()
    jumps: list[Transition] = []
    for position, (entries, place) in enumerate(context.tables("jumps", "jump")):
        timer = Timer(_period(context, entries, place), position) if "every" in entries else None
        ends = _ends(context, entries, place)
        update = _reset(context, entries, place, unchanged)
        rows = context.rows(entries, "guard", place)
        for source, target in ends:
            context.scope.reserve(len(unchanged), place)
            jumps.append(Transition("jump", len(jumps), source, target, rows, update, timer))
    return tuple(jumps)


def untimed_cautions(model: Model) -> tuple[str, ...]:
    """A controller whose `every` was forgotten still reads, as a jump that is always possible."""
    free = [
        f"jumps[{position}]"
        for position, (jump, *_) in enumerate(model.written_jumps if model.flows else ())
        if not jump.timer and not jump.rows and jump.source == jump.target
    ]
    cause = "with neither `every` nor a guard, a jump may happen at any instant, or never"
    return (f"{listed(free)}: {cause}; give a controller its period as `every`",) if free else ()


def _period(context: Context, entries: Table, place: str) -> Fraction:
    if not is_continuous(context.document):
        advice = "among steps, count the ticks in a state, and let `when` and a guard force the jump"
        raise InputError(f"{place}.every: a periodic jump needs [[flows]]; {advice}")
    for key, reason in _NOT_PERIODIC.items():
        if key in entries:
            raise InputError(f"{place}.{key}: a jump with `every` has no `{key}`, since {reason}")
    return read_period(entries["every"], context.scope, f"{place}.every")


def _ends(context: Context, entries: Table, place: str) -> Iterable[tuple[int, int]]:
    """The modes that a jump leaves and enters."""
    if "every" in entries:
        modes = [context.mode(entries, "mode", place)] if "mode" in entries else range(len(context.modes))
        return [(mode, mode) for mode in modes]
    if "mode" in entries:
        raise InputError(f"{place}.mode: only a jump with `every` has a `mode`; write `from` and `to`")
    return [(context.mode(entries, "from", place), context.mode(entries, "to", place))]


def _reset(context: Context, entries: Table, place: str, unchanged: Update) -> Update:
    written = context.by_state(entries.get("reset", {}), f"{place}.reset")
    reset = {state: read_affine(entry, context.scope, where) for state, (entry, where) in written.items()}
    return tuple(reset.get(*pair) for pair in enumerate(unchanged)) if reset else unchanged

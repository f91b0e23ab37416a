"""Models from Python values.

Each builder takes the keys of a model file as keyword arguments, and a float means its shortest decimal.
`initial` and `unsafe` may also be a constraint, or a list of constraints that all hold. A union is a list of
tables, as in a file.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Affine, Model
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.messages import described
from exactfalsify.model.sources import fields, statespace
from exactfalsify.model.sources.assemble import assemble
from exactfalsify.model.sources.declarations import Aliases, declare_states
from exactfalsify.model.sources.input_order import array_inputs, named_inputs
from exactfalsify.model.sources.matrix_fields import read_matrix
from exactfalsify.model.sources.plant import Plant, is_held


def from_dict(document: Mapping[str, Any], *, limits: Mapping[str, int] | None = None) -> Model:
    """A model from the tables of a model file. Matrices may be arrays; paths start at the current folder.

    >>> from_dict({
    ...     "states": ["x"],
    ...     "inputs": {"u": [-1, 1]},
    ...     "steps": [{"next": {"x": "x/2 + u"}}],
    ...     "initial": [{"where": ["x == 0"]}],
    ...     "unsafe": [{"where": ["x > 2"]}],
    ... })
    <Model '': states=1, inputs=1, modes=1, steps=1, jumps=0, horizon=None>
    """
    return assemble(document, Path(), {}, Limits.of(limits))


def from_arrays(
    A: Any,
    B: Any = None,
    c: Any = None,
    *,
    initial: Any,
    unsafe: Any = (),
    inputs: Any = (),
    continuous: bool = False,
    memory: Any = (),
    **keys: Any,
) -> Model:
    """The model `x' = A x + B u + c` or, with `continuous=True` or `sample_time`, `ẋ = A x + B u + c`.

    The matrices are numpy arrays, scipy sparse matrices or lists of rows. The states are x1, x2, ... unless
    `states` names them. `inputs` lists the intervals of u1, u2, ..., or maps names to intervals. The names
    u1, u2, ... and u[0], u[1], ... stand for B's columns; other names declare the columns in their order.

    In continuous time, `jumps` may give a digital controller. An input that it sets has "held" in place of an
    interval, and `memory` names the controller's own states. Both become states that only jumps change.

    >>> from_arrays([[0.5, 0.1], [0, 0.8]], [0, 1], inputs=[(-1, 1)],
    ...             initial={"others": (0, 0)}, unsafe="x1 > 1", horizon=100)
    <Model '': states=2, inputs=1, modes=1, steps=1, jumps=0, horizon=100>
    """
    if "states" not in keys:
        keys["states"] = len(A) if isinstance(A, list | tuple) else _height(A, keys)
    parts = {**keys, "initial": _sets(initial), "unsafe": _sets(unsafe), "inputs": array_inputs(inputs)}
    return _of_matrices({"A": A, "B": B, "c": c}, parts, _checked_time(continuous, keys), memory)


def from_statespace(
    system: Any, *, initial: Any, unsafe: Any = (), inputs: Any = (), memory: Any = (), **keys: Any
) -> Model:
    """The model of a python-control or scipy `StateSpace` or transfer function.

    A continuous one stays so, unless it is given a `sample_time`; `jumps`, "held" inputs and `memory` add a
    digital controller, as in `from_arrays`. The states are x1, x2, ... and the outputs y1, y2, ... unless the
    system has names of its own. Its labels, such as x[0], u[0] and y[0], work too, and a single output is
    also called y. A transfer function is realised exactly, and is at rest where its states are zero.

    >>> from scipy.signal import StateSpace
    >>> plant = StateSpace([[0, 1], [-2, -3]], [[0], [1]], [[1, 0]], [[0]])
    >>> from_statespace(plant, sample_time=0.1, inputs=[(-1, 1)], initial={"others": (0, 0)}, unsafe="y > 1")
    <Model '': states=2, inputs=1, modes=1, steps=1, jumps=0, horizon=None>
    >>> from_statespace(plant, inputs={"u": "held"}, jumps=[{"every": 0.1, "reset": {"u": "4*(1 - y)"}}],
    ...                 initial={"others": (0, 0)}, unsafe="y > 1", duration=20)
    <Model '': states=3, inputs=0, modes=1, flows=1, jumps=1, duration=20>
    """
    if "continuous" in keys:
        raise InputError("continuous: the system itself says whether it is continuous; leave this out")
    limits = Limits.of(keys.get("limits"))
    matrices = statespace.state_space(system, limits)
    keys["sample_time"] = statespace.sample_time_for(system, keys.get("sample_time"))
    continuous = statespace.is_continuous(system) and keys["sample_time"] is None
    if continuous and keys.get("horizon") is not None:
        advice = "give a sample_time too, or a duration in its place"
        raise InputError(f"horizon: the system is continuous, so it has no steps to count; {advice}")
    if not continuous:
        _refuse_keys_of_flows(keys, "a continuous system, and no sample_time")
    given = statespace.signals_of(matrices, keys.get("states"), inputs, limits)
    outputs = fields.named(keys.get("outputs", {}), "outputs")
    own_names = {*outputs, *fields.named(keys.get("parameters") or {}, "parameters")}

    def built(signals: statespace.Signals) -> Model:
        parts = {**keys, "states": signals.states, "outputs": {**signals.outputs, **outputs}}
        parts |= {"initial": _sets(initial), "unsafe": _sets(unsafe), "inputs": signals.inputs}
        return _of_matrices({"A": matrices.A, "B": matrices.B}, parts, continuous, memory, signals.aliases)

    try:
        return built(given.without(given.fed_through & own_names))
    except InputError:
        # An unused output named `e` or `a-b` must not put a text in doubt that reads well without it.
        if given.fed_through:
            with suppress(InputError):
                return built(given.without(given.fed_through))
        raise


def from_sympy(
    dynamics: Mapping[Any, Any],
    *,
    initial: Any,
    unsafe: Any = (),
    inputs: Any = (),
    continuous: bool = False,
    keep_functions: bool = False,
    **keys: Any,
) -> Model:
    """The model in which each state's next value is a sympy expression.

    With `continuous=True` or `sample_time`, the expression is its derivative. Sets are inequalities, `Eq`,
    `And` and `Or`, with `Abs` allowed. `Piecewise`, `Min` and `Max` in the dynamics give a step for each piece.
    With `keep_functions`, and always in continuous time, they stay functions, as in a model file, and so do
    undefined sympy functions with names such as `sat`. Symbols should have no assumption but `real=True`,
    since sympy simplifies by assumptions that a run need not keep to.

    >>> from sympy import Eq, symbols
    >>> x, u = symbols("x u")
    >>> from_sympy({x: x / 2 + u}, inputs={u: (-1, 1)}, initial=Eq(x, 0), unsafe=abs(x) > 2)
    <Model '': states=1, inputs=1, modes=1, steps=1, jumps=0, horizon=None>
    """
    from exactfalsify.model.sampling.steps import piecewise_caution
    from exactfalsify.model.sources.symbolic import symbols, tables
    from exactfalsify.model.sources.symbolic.calls import call_text

    if not isinstance(dynamics, Mapping):
        raise InputError(f"dynamics: expected a dict from states to expressions, found {described(dynamics)}")
    arguments = {"dynamics": dynamics, "initial": initial, "unsafe": unsafe, "inputs": inputs, **keys}
    used = symbols.checked_symbols(arguments)
    continuous = _checked_time(continuous, keys)
    calls = call_text if keep_functions or continuous else None
    keys = {key: tables.plain(value, key, calls) for key, value in keys.items()}
    keys.setdefault("states", [symbols.name_of(state, "dynamics") for state in dynamics])
    steps = tables.steps(
        dynamics, "flow" if continuous or keys.get("sample_time") is not None else "next", calls
    )
    keys |= {key: tables.sets(value, key, calls) for key, value in (("initial", initial), ("unsafe", unsafe))}
    keys["inputs"] = named_inputs(tables.plain(inputs, "inputs", calls))
    model = _model(steps, keys, continuous)
    symbols.require_one_pi(arguments, model)
    piecewise = [piecewise_caution("dynamics")] if model.sampling and len(steps) > 1 else []
    return replace(model, cautions=(*model.cautions, *piecewise, *symbols.cautions(used)))


def _checked_time(continuous: Any, keys: Mapping[str, Any]) -> bool:
    """`continuous`, if the other keys agree with it. No other key implies it, since A would then mean another thing."""
    if not fields.flag(continuous, "continuous"):
        _refuse_keys_of_flows(keys, "continuous=True, and no sample_time")
    elif keys.get("sample_time") is not None:
        advice = "leave one out. A controller's period is `every` in its jump"
        raise InputError(f"sample_time: this samples the model, and continuous=True does not; {advice}")
    return bool(continuous)


def _refuse_keys_of_flows(keys: Mapping[str, Any], needed: str) -> None:
    if keys.get("duration") is not None:
        raise InputError(f"duration: this is for continuous time, which needs {needed}")
    for jump, place in fields.one_or_more(keys.get("jumps"), "jumps"):
        if isinstance(jump, Mapping) and jump.get("every") is not None:
            raise InputError(f"{place}.every: this is for continuous time, which needs {needed}")


def _of_matrices(
    matrices: Any, keys: dict[str, Any], continuous: bool, memory: Any, aliases: Aliases | None = None
) -> Model:
    plant, held = None, any(map(is_held, keys["inputs"].values()))
    if held or (memory is not None and any(fields.one_or_more(memory, "memory"))):
        if not continuous:
            place, what = ("inputs", 'a "held" input') if held else ("memory", "a controller's state")
            raise InputError(f"{place}: {what} is for continuous time; among steps, make it a state of A")
        states = declare_states(keys["states"], Scope(Limits.of(keys.get("limits"))))
        plant = Plant.of(states, keys["inputs"], () if memory is None else memory)
        keys = {**keys, "states": plant.all_states, "inputs": plant.free_inputs}
        outputs = {name: value for name, value in (aliases or {}).items() if isinstance(value, Affine)}
        aliases = {**(aliases or {}), **dict(zip(outputs, plant.in_model([*outputs.values()]), strict=True))}
    try:
        model = _model([matrices], keys, continuous, aliases, plant)
    except InputError as error:
        raise InputError(str(error).removeprefix("flows[0]." if continuous else "steps[0].")) from None
    if plant:
        plant.require_controller(model)
    return model


def _model(
    dynamics: Any,
    keys: Mapping[str, Any],
    continuous: bool,
    aliases: Aliases | None = None,
    plant: Plant | None = None,
) -> Model:
    for key in ("steps", "flows"):
        if key in keys:
            raise InputError(f"{key}: this builder makes the {key} itself; use from_dict to give your own")
    document = {**keys, "flows" if continuous else "steps": dynamics}
    limits = Limits.of(document.pop("limits", None))
    return assemble(document, Path(), {}, limits, aliases=aliases, plant=plant)


def _sets(value: Any) -> Any:
    entries = [entry for entry, _ in fields.one_or_more(value, "")]
    return [{"where": entries}] if entries and all(isinstance(entry, str) for entry in entries) else value


def _height(matrix: Any, keys: Mapping[str, Any]) -> int:
    return read_matrix(matrix, Scope(Limits.of(keys.get("limits"))), Path(), "A").height

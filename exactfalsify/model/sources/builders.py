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
from exactfalsify.model.core import Model
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.messages import described
from exactfalsify.model.sources import fields, statespace
from exactfalsify.model.sources.assemble import assemble
from exactfalsify.model.sources.declarations import Aliases
from exactfalsify.model.sources.input_order import array_inputs, named_inputs
from exactfalsify.model.sources.matrix_fields import read_matrix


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
    A: Any, B: Any = None, c: Any = None, *, initial: Any, unsafe: Any = (), inputs: Any = (), **keys: Any
) -> Model:
    """The model `x' = A x + B u + c` or, with `sample_time`, `ẋ = A x + B u + c`.

    The matrices are numpy arrays, scipy sparse matrices or lists of rows. The states are x1, x2, ... unless
    `states` names them. `inputs` lists the intervals of u1, u2, ..., or maps names to intervals. The names
    u1, u2, ... and u[0], u[1], ... stand for B's columns; other names declare the columns in their order.

    >>> from_arrays([[0.5, 0.1], [0, 0.8]], [0, 1], inputs=[(-1, 1)],
    ...             initial={"others": (0, 0)}, unsafe="x1 > 1", horizon=100)
    <Model '': states=2, inputs=1, modes=1, steps=1, jumps=0, horizon=100>
    """
    if "states" not in keys:
        keys["states"] = len(A) if isinstance(A, list | tuple) else _height(A, keys)
    return _one_step({"A": A, "B": B, "c": c}, initial, unsafe, array_inputs(inputs), keys)


def from_statespace(system: Any, *, initial: Any, unsafe: Any = (), inputs: Any = (), **keys: Any) -> Model:
    """The model of a python-control or scipy `StateSpace` or transfer function.

    A continuous one needs `sample_time`. The states are x1, x2, ... and the outputs y1, y2, ... unless the
    system has names of its own. Its labels, such as x[0], u[0] and y[0], work too, and a single output is
    also called y. A transfer function is realised exactly, and is at rest where its states are zero.

    >>> from scipy.signal import StateSpace
    >>> plant = StateSpace([[0, 1], [-2, -3]], [[0], [1]], [[1, 0]], [[0]])
    >>> from_statespace(plant, sample_time=0.1, inputs=[(-1, 1)], initial={"others": (0, 0)}, unsafe="y > 1")
    <Model '': states=2, inputs=1, modes=1, steps=1, jumps=0, horizon=None>
    """
    limits = Limits.of(keys.get("limits"))
    matrices = statespace.state_space(system, limits)
    keys["sample_time"] = statespace.sample_time_for(system, keys.get("sample_time"))
    given = statespace.signals_of(matrices, keys.get("states"), inputs, limits)
    outputs = fields.named(keys.get("outputs", {}), "outputs")
    own_names = {*outputs, *fields.named(keys.get("parameters") or {}, "parameters")}

    def built(signals: statespace.Signals) -> Model:
        parts = {**keys, "states": signals.states, "outputs": {**signals.outputs, **outputs}}
        step = {"A": matrices.A, "B": matrices.B}
        return _one_step(step, initial, unsafe, signals.inputs, parts, signals.aliases)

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
    keep_functions: bool = False,
    **keys: Any,
) -> Model:
    """The model in which each state's next value or, with `sample_time`, derivative is a sympy expression.

    Sets are inequalities, `Eq`, `And` and `Or`, with `Abs` allowed. `Piecewise`, `Min` and `Max` in the
    dynamics give a step for each piece. With `keep_functions` they stay functions, as in a model file, and
    so do undefined sympy functions with names such as `sat`. Symbols should have no assumption but
    `real=True`, since sympy simplifies by assumptions that a run need not keep to.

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
    calls = call_text if keep_functions else None
    keys = {key: tables.plain(value, key, calls) for key, value in keys.items()}
    keys.setdefault("states", [symbols.name_of(state, "dynamics") for state in dynamics])
    steps = tables.steps(dynamics, "next" if keys.get("sample_time") is None else "flow", calls)
    sets = (tables.sets(initial, "initial", calls), tables.sets(unsafe, "unsafe", calls))
    model = _model(steps, *sets, named_inputs(tables.plain(inputs, "inputs", calls)), keys)
    symbols.require_one_pi(arguments, model)
    piecewise = [piecewise_caution("dynamics")] if model.sampling and len(steps) > 1 else []
    return replace(model, cautions=(*model.cautions, *piecewise, *symbols.cautions(used)))


def _one_step(
    step: Any, initial: Any, unsafe: Any, inputs: Any, keys: dict[str, Any], aliases: Aliases | None = None
) -> Model:
    try:
        return _model([step], _sets(initial), _sets(unsafe), inputs, keys, aliases)
    except InputError as error:
        raise InputError(str(error).removeprefix("steps[0].")) from None


def _model(
    steps: Any, initial: Any, unsafe: Any, inputs: Any, keys: dict[str, Any], aliases: Aliases | None = None
) -> Model:
    if "steps" in keys:
        raise InputError("steps: this builder makes the steps itself; use from_dict to give your own")
    limits = keys.pop("limits", None)
    parts = {"inputs": inputs, "steps": steps, "initial": initial, "unsafe": unsafe}
    return assemble({**keys, **parts}, Path(), {}, Limits.of(limits), aliases=aliases)


def _sets(value: Any) -> Any:
    entries = [entry for entry, _ in fields.one_or_more(value, "")]
    return [{"where": entries}] if entries and all(isinstance(entry, str) for entry in entries) else value


def _height(matrix: Any, keys: Mapping[str, Any]) -> int:
    return read_matrix(matrix, Scope(Limits.of(keys.get("limits"))), Path(), "A").height

"""Models from Python values.

Each builder takes the keys of a model file as keyword arguments, and a float means its shortest decimal.
`initial` and `unsafe` may also be a constraint, or a list of constraints that all hold. A union is a list of
tables, as in a file.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, to_text
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model
from exactfalsify.model.expressions import parse_number
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.expressions.tokens import in_backticks
from exactfalsify.model.messages import counted, described, listed
from exactfalsify.model.sources import fields
from exactfalsify.model.sources.assemble import assemble
from exactfalsify.model.sources.declarations import declare_states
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
    `states` names them. `inputs` maps names to intervals, or lists the intervals of u1, u2, ...

    >>> from_arrays([[0.5, 0.1], [0, 0.8]], [0, 1], inputs=[(-1, 1)],
    ...             initial={"others": (0, 0)}, unsafe="x1 > 1", horizon=100)
    <Model '': states=2, inputs=1, modes=1, steps=1, jumps=0, horizon=100>
    """
    if "states" not in keys:
        keys["states"] = len(A) if isinstance(A, list | tuple) else _height(A, keys)
    return _one_step({"A": A, "B": B, "c": c}, initial, unsafe, _named_inputs(inputs), keys)


def from_statespace(system: Any, *, initial: Any, unsafe: Any = (), inputs: Any = (), **keys: Any) -> Model:
    """The model of a python-control or scipy `StateSpace`. A continuous one needs `sample_time`.

    The states are x1, x2, ... and the outputs y1, y2, ... unless the system has names of its own. A single
    output is also called y. An output that depends on an input through D is no function of the state, and is
    left out.

    >>> from scipy.signal import StateSpace
    >>> plant = StateSpace([[0, 1], [-2, -3]], [[0], [1]], [[1, 0]], [[0]])
    >>> from_statespace(plant, sample_time=0.1, inputs=[(-1, 1)], initial={"others": (0, 0)}, unsafe="y > 1")
    <Model '': states=2, inputs=1, modes=1, steps=1, jumps=0, horizon=None>
    """
    if not all(hasattr(system, part) for part in ("A", "B", "C", "D", "dt")):
        advice = "convert it with control.ss(system) or system.to_ss()"
        raise InputError(f"system: expected a StateSpace, found {described(system)}; {advice}")
    _settle_time(system, keys)
    size, width = system.B.shape
    own = _labels(system, "state", "x", size)
    states = declare_states(keys.setdefault("states", own), Scope(Limits.of(keys.get("limits"))))
    if any(name != given and given in own for name, given in zip(own, states, strict=False)):
        raise InputError(f"states: the system's states are {listed(own)}; keep that order")
    named = _system_inputs(inputs, _labels(system, "input", "u", width))
    outputs, through = _outputs(system, states, {*states, *named}, keys)
    keys["outputs"] = {**outputs, **fields.named(keys.get("outputs", {}), "outputs")}
    try:
        return _one_step({"A": system.A, "B": system.B}, initial, unsafe, named, keys)
    except InputError as error:
        if name := next((name for name in through if f'unknown name "{name}"' in str(error)), None):
            advice = "only states can be constrained: add a state that holds it"
            raise InputError(f"system.D: the output {name} depends on an input, and {advice}") from None
        raise


def from_sympy(
    dynamics: Mapping[Any, Any], *, initial: Any, unsafe: Any = (), inputs: Any = (), **keys: Any
) -> Model:
    """The model in which each state's next value or, with `sample_time`, derivative is a sympy expression.

    Sets are inequalities, `Eq`, `And` and `Or`, with `Abs` allowed. `Piecewise`, `Min` and `Max` in the
    dynamics give a step for each piece.

    >>> from sympy import Eq, symbols
    >>> x, u = symbols("x u")
    >>> from_sympy({x: x / 2 + u}, inputs={u: (-1, 1)}, initial=Eq(x, 0), unsafe=abs(x) > 2)
    <Model '': states=1, inputs=1, modes=1, steps=1, jumps=0, horizon=None>
    """
    from exactfalsify.model.sources import symbolic

    if not isinstance(dynamics, Mapping):
        raise InputError(f"dynamics: expected a dict from states to expressions, found {described(dynamics)}")
    keys = {key: symbolic.plain(value, key) for key, value in keys.items()}
    keys.setdefault("states", [symbolic.name_of(state, "dynamics") for state in dynamics])
    steps = symbolic.steps(dynamics, "next" if keys.get("sample_time") is None else "flow")
    sets = (symbolic.sets(initial, "initial"), symbolic.sets(unsafe, "unsafe"))
    return _model(steps, *sets, _named_inputs(symbolic.plain(inputs, "inputs")), keys)


def _one_step(step: Any, initial: Any, unsafe: Any, inputs: Any, keys: dict[str, Any]) -> Model:
    try:
        return _model([step], _sets(initial), _sets(unsafe), inputs, keys)
    except InputError as error:
        raise InputError(str(error).removeprefix("steps[0].")) from None


def _model(steps: Any, initial: Any, unsafe: Any, inputs: Any, keys: dict[str, Any]) -> Model:
    if "steps" in keys:
        raise InputError("steps: this builder makes the steps itself; use from_dict to give your own")
    limits = keys.pop("limits", None)
    parts = {"inputs": inputs, "steps": steps, "initial": initial, "unsafe": unsafe}
    return from_dict({**keys, **parts}, limits=limits)


def _sets(value: Any) -> Any:
    entries = [entry for entry, _ in fields.one_or_more(value, "")]
    return [{"where": entries}] if entries and all(isinstance(entry, str) for entry in entries) else value


def _height(matrix: Any, keys: Mapping[str, Any]) -> int:
    return read_matrix(matrix, Scope(Limits.of(keys.get("limits"))), Path(), "A").height


def _named_inputs(inputs: Any, names: Sequence[str] = ()) -> Mapping[str, Any]:
    if isinstance(inputs, Mapping):
        return fields.named(inputs, "inputs")
    if not fields.is_list(inputs) or not all(map(fields.is_list, inputs)):
        raise InputError('inputs: expected intervals, as in [(-1, 1)] or {"u": (-1, 1)}')
    names = names if len(names) == len(inputs) else [f"u{number}" for number in range(1, len(inputs) + 1)]
    return dict(zip(names, inputs, strict=True))


def _system_inputs(inputs: Any, own: list[str]) -> Mapping[str, Any]:
    """The intervals in the order of B's columns: by name if they use the system's names, else as given."""
    named = _named_inputs(inputs, own)
    if len(named) != len(own):
        advice = "give an interval for each, as in inputs=[(-1, 1)]"
        raise InputError(f"inputs: the system has {counted(len(own), 'input')}, not {len(named)}; {advice}")
    if set(named) == set(own):
        return {name: named[name] for name in own}
    if any(name != given and given in own for name, given in zip(own, named, strict=True)):
        raise InputError(f"inputs: the system's inputs are {listed(own)}; use all of these names or none")
    return named


def _settle_time(system: Any, keys: dict[str, Any]) -> None:
    """Leave a sample time in `keys` exactly when the system is continuous."""
    given, is_scipy = keys.get("sample_time"), type(system).__module__.startswith("scipy")
    if system.dt is None and not is_scipy:
        raise InputError("system: its time base is not set; make it with dt=0 (continuous) or dt=True")
    if not system.dt:
        if given is None:
            raise InputError("sample_time: the system is continuous, so it needs one")
    elif given is not None:
        if system.dt is not True and parse_number(given, "sample_time") != parse_number(
            system.dt, "system.dt"
        ):
            raise InputError(
                f"sample_time: the system is already discrete, with dt={system.dt}; leave it out"
            )
        del keys["sample_time"]


def _labels(system: Any, kind: str, letter: str, count: int) -> list[str]:
    """The system's own names, unless they are python-control's defaults such as `x[0]`."""
    labels = list(getattr(system, f"{kind}_labels", ()))
    if labels and labels != [f"{letter}[{index}]" for index in range(count)]:
        return labels
    return [f"{letter}{number}" for number in range(1, count + 1)]


def _outputs(
    system: Any, states: Sequence[str], taken: set[str], keys: Mapping[str, Any]
) -> tuple[dict[str, str], list[str]]:
    """The rows of C as expressions, and the names of the outputs that D leaves out."""
    scope = Scope(Limits.of(keys.get("limits")))
    c, d = (read_matrix(getattr(system, part), scope, Path(), f"system.{part}") for part in "CD")
    rows = c.fitted(c.height, len(states), "system.C", "a column for each state").rows()
    direct = {row for row, _ in d.entries}
    names = list(enumerate(_labels(system, "output", "y", c.height)))
    outputs, through = {}, []
    for row, name in [*names, (0, "y")] if names == [(0, "y1")] else names:
        if name in taken:
            # python-control lets an output share the name of the state that it reads.
            if name not in states or row in direct or rows[row] != ((list(states).index(name), ONE),):
                raise InputError(f"system: {name} names both an output and another variable; rename one")
        elif row in direct:
            through.append(name)
        else:
            terms = (f"{to_text(value)}*{in_backticks(states[j])}" for j, value in rows[row])
            outputs[name] = " + ".join(terms) or "0"
    return outputs, through

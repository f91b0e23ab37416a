"""The frozen model: a linear hybrid system in exact rationals, in discrete or in continuous time.

Variables are numbered: the states come first, then the inputs, then the signals. Everything is sparse.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from math import gcd
from typing import Literal

from exactfalsify.exact.rational import ONE, ZERO

Terms = tuple[tuple[int, Fraction], ...]
"""Pairs of a variable and its non-zero coefficient, in order of variable."""

Interval = tuple[Fraction, Fraction]


def terms_of(coefficients: Mapping[int, Fraction] | Sequence[Fraction]) -> Terms:
    """The canonical terms of a sparse or dense vector."""
    pairs = sorted(coefficients.items()) if isinstance(coefficients, Mapping) else enumerate(coefficients)
    return tuple((variable, value) for variable, value in pairs if value)


def dense(terms: Terms, variables: Iterable[int]) -> tuple[Fraction, ...]:
    """The coefficient of each of these variables."""
    given = dict(terms)
    return tuple(given.get(variable, ZERO) for variable in variables)


def dot(terms: Terms, values: Sequence[Fraction]) -> Fraction:
    """`terms · values`."""
    top, bottom = 0, 1
    for variable, coefficient in terms:  # in integers, with one reduction to lowest terms at the end
        value = values[variable]
        scale = coefficient.denominator * value.denominator
        common = gcd(bottom, scale)
        top = top * (scale // common) + coefficient.numerator * value.numerator * (bottom // common)
        bottom *= scale // common
    return Fraction(top, bottom)


@dataclass(frozen=True)
class Affine:
    """The expression `terms · v + constant`."""

    terms: Terms
    constant: Fraction = ZERO

    def at(self, values: Sequence[Fraction]) -> Fraction:
        return dot(self.terms, values) + self.constant


@dataclass(frozen=True)
class Row:
    """The constraint `terms · v <= bound`, or `<` when strict. An equality is two rows."""

    terms: Terms
    bound: Fraction
    strict: bool = False

    def holds(self, values: Sequence[Fraction]) -> bool:
        value = dot(self.terms, values)
        return value < self.bound if self.strict else value <= self.bound

    def negated(self) -> "Row":
        """The row that holds exactly where this one does not."""
        return Row(tuple((variable, -value) for variable, value in self.terms), -self.bound, not self.strict)


@dataclass(frozen=True)
class Input:
    """An input and its closed interval. A `constant` one is unknown, but the same throughout a run."""

    name: str
    low: Fraction
    high: Fraction
    constant: bool = False

    @property
    def centre(self) -> Fraction:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> Fraction:
        return (self.high - self.low) / 2


Function = Literal["affine", "abs", "relu", "min", "max", "sat", "deadzone", "interp", "ifelse"]


@dataclass(frozen=True)
class Signal:
    """A named function of the states, the inputs and earlier signals.

    `min` and `max` have any number of `arguments`, `ifelse` has two and a `condition`, and the others have one.
    `breaks` holds the limits of `sat` and `deadzone`, or the abscissae of `interp`, whose ordinates are `values`.
    """

    name: str
    function: Function
    arguments: tuple[Affine, ...]
    breaks: tuple[Fraction, ...] = ()
    values: tuple[Fraction, ...] = ()
    condition: tuple[Row, ...] = ()


@dataclass(frozen=True)
class Mode:
    """A mode, and the rows that every state of a run in it satisfies."""

    name: str
    invariant: tuple[Row, ...] = ()


def identity(states: int) -> tuple[Affine, ...]:
    """The update that changes nothing."""
    return tuple(Affine(((state, ONE),)) for state in range(states))


@dataclass(frozen=True)
class Timer:
    """The jump at this `position` in the model file must happen at each multiple of `every`.

    Jumps with one timer are alternatives, and stand together: one for each mode, or for each piece.
    """

    every: Fraction
    position: int


@dataclass(frozen=True)
class Transition:
    """A step or a jump: `rows` hold before it, then state `i` becomes `update[i]`.

    Or a flow, whose `update` is the derivative. `index` is its position among the model's transitions of its kind.
    """

    kind: Literal["step", "jump", "flow"]
    index: int
    source: int
    target: int
    rows: tuple[Row, ...]
    update: tuple[Affine, ...]
    timer: Timer | None = None

    def __hash__(self) -> int:
        return hash((self.kind == "step", self.index))

    @property
    def is_step(self) -> bool:
        return self.kind == "step"

    @cached_property
    def has_inputs(self) -> bool:
        """Whether a move draws inputs: every step and flow does, and a jump that mentions more than states."""
        forms = (*(row.terms for row in self.rows), *(new.terms for new in self.update))
        return self.kind != "jump" or any(terms[-1][0] >= len(self.update) for terms in forms if terms)

    @cached_property
    def keeps_state(self) -> bool:
        """Whether this is a jump without resets."""
        return self.kind == "jump" and self.update == identity(len(self.update))


@dataclass(frozen=True)
class StateSet:
    """An initial or unsafe polyhedron. Only an unsafe set may have no mode, which means every mode."""

    mode: int | None
    rows: tuple[Row, ...]
    name: str = ""


@dataclass(frozen=True)
class Sampling:
    """The steps were sampled from flows; no coefficient is further than `rounding` from the exact one."""

    sample_time: Fraction
    rounding: Fraction


@dataclass(frozen=True)
class DividedStep:
    """One step as the user wrote it, whose `flow` is piecewise. Each piece was sampled into a step of its own."""

    pieces: range
    flow: tuple[Affine, ...]


@dataclass(frozen=True, repr=False)
class Model:
    """A model as understood. Obtain one from `load` or a builder; its fields are not a public interface.

    `outputs`, `parameters`, `grid` and `aliases`, which are second names of states and outputs, help to ask
    and to search. They are no part of the meaning, and nor are `cautions`: doubts that arose in reading.
    A model that needs no signal has none; those that only its outputs use are then in `spare_signals`.
    A model in continuous time has `flows` and perhaps a `duration`, in place of `steps` and a `horizon`.
    """

    name: str
    states: tuple[str, ...]
    inputs: tuple[Input, ...]
    modes: tuple[Mode, ...]
    steps: tuple[Transition, ...]
    jumps: tuple[Transition, ...]
    initial: tuple[StateSet, ...]
    unsafe: tuple[StateSet, ...]
    horizon: int | None = None
    sampling: Sampling | None = None
    outputs: tuple[tuple[str, Affine], ...] = field(default=(), compare=False)
    parameters: tuple[tuple[str, Fraction], ...] = field(default=(), compare=False)
    grid: tuple[Interval, ...] | None = field(default=None, compare=False)
    aliases: tuple[tuple[str, Affine], ...] = field(default=(), compare=False)
    cautions: tuple[str, ...] = field(default=(), compare=False)
    signals: tuple[Signal, ...] = ()
    spare_signals: tuple[Signal, ...] = field(default=(), compare=False)
    divided: tuple[DividedStep, ...] = ()
    flows: tuple[Transition, ...] = ()
    duration: Fraction | None = None

    def __repr__(self) -> str:
        parts = ("states", "inputs", "modes", "flows" if self.flows else "steps", "jumps")
        sizes = ", ".join(f"{part}={len(getattr(self, part))}" for part in parts)
        limit = f"duration={self.duration}" if self.flows else f"horizon={self.horizon}"
        return f"<Model {self.name!r}: {sizes}, {limit}>"

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the states, then of the inputs."""
        return self.states + tuple(entry.name for entry in self.inputs)

    @property
    def constants(self) -> tuple[str, ...]:
        """The names of the constant inputs. To a safety proof they are further states."""
        return tuple(entry.name for entry in self.inputs if entry.constant)

    @property
    def constants_first(self) -> list[int]:
        """The positions of the inputs in the order in which a safety proof numbers them."""
        return sorted(range(len(self.inputs)), key=lambda at: not self.inputs[at].constant)

    @property
    def all_signals(self) -> tuple[Signal, ...]:
        return self.signals or self.spare_signals

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the states, then of the inputs, then of the signals."""
        return self.variables + tuple(signal.name for signal in self.all_signals)

    @property
    def is_plain(self) -> bool:
        """Whether the engines can take it as it is: no signal, no constant input, no input in an unsafe set."""
        rows = (row for unsafe in self.unsafe for row in unsafe.rows if row.terms)
        has_inputs = any(row.terms[-1][0] >= len(self.states) for row in rows)
        return not (self.signals or has_inputs or any(entry.constant for entry in self.inputs))

    def as_written(self, transition: Transition) -> tuple[int, int | None]:
        """A transition's position in the model file, and which piece it is if that step is divided."""
        if transition.timer:
            return transition.timer.position, None
        if transition.kind == "jump" and self.flows:
            timers = [jump.timer for jump in self.jumps[: transition.index] if jump.timer]
            return transition.index - len(timers) + len(set(timers)), None
        if not transition.is_step:
            return transition.index, None
        position = transition.index
        for step in self.divided:
            if transition.index in step.pieces:
                piece = transition.index - step.pieces.start
                return position - piece, piece
            position -= (len(step.pieces) - 1) * (transition.index >= step.pieces.stop)
        return position, None

    @property
    def transitions(self) -> tuple[Transition, ...]:
        return self.steps + self.jumps

    @property
    def timers(self) -> tuple[Timer, ...]:
        """Those of the periodic jumps, each once and in order."""
        return tuple(dict.fromkeys(jump.timer for jump in self.jumps if jump.timer))

    @property
    def written_jumps(self) -> list[tuple[Transition, ...]]:
        """The jumps of the model file. Each is one transition or, if it is periodic, those that share its timer."""
        return [tuple(group) for _, group in groupby(self.jumps, lambda jump: jump.timer or jump.index)]

    def leaving(self, mode: int) -> tuple[Transition, ...]:
        """The transitions out of a mode, in the order of a path tree's children."""
        return tuple(transition for transition in self.transitions if transition.source == mode)

    def unsafe_in(self, mode: int) -> tuple[StateSet, ...]:
        """The unsafe sets that apply in a mode, in the order of a node's `clear` list."""
        return tuple(unsafe for unsafe in self.unsafe if unsafe.mode in (None, mode))

    def at_gain(self, gain: Fraction) -> "Model":
        """The model with each input interval scaled about its centre."""
        scaled = (
            replace(u, low=u.centre - gain * u.radius, high=u.centre + gain * u.radius) for u in self.inputs
        )
        return replace(self, inputs=tuple(scaled))

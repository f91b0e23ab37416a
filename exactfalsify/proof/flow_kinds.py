"""The evidence about flows, as values. certificates/FLOWS.md says what each part must show."""

from dataclasses import dataclass
from fractions import Fraction

from exactfalsify.exact.rational import ZERO, Vector
from exactfalsify.model.core import Affine, Interval, Terms

Multipliers = tuple[tuple[int, Fraction], ...]
"""Pairs of a row's number and its positive multiplier."""

Squares = tuple[tuple[Fraction, Terms], ...]
"""The sum of `weight · (terms · z)²`."""


@dataclass(frozen=True)
class Norm:
    """The root of `Σ (z_i / width_i)² + squares`, which grows along `z' = Az` at no more than `rate`.

    What that asks to be positive semidefinite is `less`, plus a matrix that is diagonally dominant after `scaling`.
    """

    widths: Terms
    squares: Squares
    rate: Fraction
    less: Squares
    scaling: Terms


@dataclass(frozen=True)
class TaylorReplay:
    """Follow a run's flows by Taylor polynomials, on links of at most this length."""

    norm: Norm
    length: Fraction
    degree: int


@dataclass(frozen=True)
class TaylorLinks:
    """Links in a row, on which the checker works out Taylor's polynomial. Each has `2^halvings` pieces."""

    count: int
    length: Fraction
    degree: int
    halvings: int = 0


@dataclass(frozen=True)
class GivenLink:
    """A link whose polynomial is supplied: the coefficients of 1, θ, θ², ... for θ from 0 to 1."""

    length: Fraction
    coefficients: tuple[Terms, ...]
    halvings: int = 0


Links = tuple[TaylorLinks | GivenLink, ...]


@dataclass(frozen=True)
class ReachBound:
    """Up to time `last`, or for all time, the norm of `x - centre` is at most `e^(growth·t)`."""

    last: Fraction | None
    norm: Norm
    centre: Terms = ()
    growth: Fraction = ZERO


@dataclass(frozen=True)
class FlowRange:
    """One polynomial chain, for the times from the end of the range before it, up to `last` or without end."""

    last: Fraction | None
    unsafe: Multipliers
    bound: int
    denominator: int
    links: Links
    initial: tuple[tuple[int, Multipliers], ...] = ()
    tail_weight: Fraction = ZERO
    tail_point: Terms = ()


@dataclass(frozen=True)
class FlowStart:
    """For one initial set: combinations of its rows that bound it, crude bounds, and ranges for each unsafe set."""

    implied: tuple[Multipliers, ...]
    bounds: tuple[ReachBound, ...]
    unsafe: tuple[tuple[FlowRange, ...], ...]


@dataclass(frozen=True)
class Polynomials:
    """A safety proof for one flow and no jumps, with an entry for each initial set."""

    initial: tuple[FlowStart, ...]


@dataclass(frozen=True)
class NextState:
    """A state after a tick: `terms · x`, the `kernel` at each knot times that knot's inputs, and an `error`."""

    links: Links
    terms: Terms
    kernel: tuple[Terms, ...]
    error: Interval


@dataclass(frozen=True)
class RowHull:
    """For each span of a tick, functions of its first state whose maximum bounds the slack of a row."""

    row: int
    hull: tuple[tuple[Affine, ...], ...]


@dataclass(frozen=True)
class SetHull:
    """The spans into which a tick is divided for one unsafe set, and the hulls of some of its rows."""

    lengths: Vector
    rows: tuple[RowHull, ...]


@dataclass(frozen=True)
class Tick:
    """An enclosure of the flow over one length of time, for states within the magnitudes `before`."""

    knots: Vector
    before: Terms
    during: Terms
    denominator: int
    next: tuple[NextState, ...]
    unsafe: tuple[SetHull, ...]

    @property
    def length(self) -> Fraction:
        return self.knots[-1]


@dataclass(frozen=True)
class Timetable:
    """Ticks, the order in which a `lap` takes them, and the events at which the discrete model has its states."""

    ticks: tuple[Tick, ...]
    lap: tuple[int, ...]
    stations: tuple[int, ...]
    clock: str | None = None

    @property
    def clocks(self) -> tuple[str, ...]:
        """The states that the discrete model adds."""
        return () if self.clock is None else (self.clock,)

    @property
    def modes(self) -> list[str]:
        """The names of the discrete model's modes."""
        return [str(event) for event in sorted({0, *self.stations})]


def input_name(number: int) -> str:
    """The name of an input of the discrete model."""
    return f"#{number}"


def input_number(name: str) -> int:
    return int(name.removeprefix("#"))

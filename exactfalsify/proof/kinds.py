"""The kinds of proof as values. certificates/FORMAT.md says what each part must show."""

from dataclasses import dataclass
from fractions import Fraction
from math import prod

from exactfalsify.exact.rational import ZERO, Vector
from exactfalsify.model.core import Row, Terms, Transition
from exactfalsify.proof.flow_kinds import Multipliers as Multipliers
from exactfalsify.proof.flow_kinds import Polynomials, TaylorReplay, Timetable


@dataclass(frozen=True)
class Move:
    """A transition as a run takes it. A jump that uses no input has none, and only a flow has a duration."""

    transition: Transition
    inputs: Vector = ()
    duration: Fraction = ZERO


@dataclass(frozen=True)
class Enclosure:
    """How to follow a run in fixed precision, with a rigorous bound on the error.

    States are multiples of `2^-precision / denominator`. The error is carried over blocks of up to `2^depth` maps.
    A flow is followed by its exponential, or with `taylor` by sparse products alone.
    """

    precision: int
    depth: int
    denominator: int = 1
    taylor: TaylorReplay | None = None


@dataclass(frozen=True)
class Trace:
    """A run: its first mode and state, and its moves.

    Unless the model is plain, `last_inputs` has the inputs at the last state, and so the run's constant ones.
    With no `enclosure`, it is replayed exactly.
    """

    mode: int
    state: Vector
    moves: tuple[Move, ...]
    last_inputs: Vector = ()
    enclosure: Enclosure | None = None

    @property
    def steps(self) -> int:
        return sum(move.transition.is_step for move in self.moves)

    @property
    def time(self) -> Fraction:
        """How long its flows take."""
        return sum((move.duration for move in self.moves), ZERO)


@dataclass(frozen=True)
class ByHole:
    """The start breaks some row of one of the root's holes: a refutation for each row."""

    hole: int
    cases: tuple["Refutation", ...]


QuadraticRow = tuple[tuple[int, int, Fraction], ...]
"""The row `Σ c · x_i · x_j >= 0`, as triples `(i, j, c)`. The state numbered -1 is the number 1."""


@dataclass(frozen=True)
class InputSlack:
    """How far an input is from one end of its interval, in the move that follows `place` moves."""

    place: int
    variable: int
    is_upper: bool


Factor = int | InputSlack | None
"""What is not negative along a path: the slack of the row with this number, an input's, or the number 1."""


@dataclass(frozen=True)
class BySquares:
    """The S-procedure: a sum of `products`, and of multiples of quadratic `rows`, that is nowhere positive."""

    products: tuple[tuple[Factor, Factor, Fraction], ...]
    rows: Multipliers = ()


Refutation = tuple[Multipliers, ...] | ByHole | BySquares
"""Cuts of direction zero, of which one rules out each start box; a case split on a hole; or the S-procedure."""


@dataclass(frozen=True)
class CellCut:
    """A cut that keeps the filled cells of a root from reaching unfilled ones."""

    direction: tuple[int, ...]
    rows: Multipliers = ()


@dataclass(frozen=True)
class Branches:
    """A node with a child for each transition, and a refutation for each unsafe set of its mode."""

    clear: tuple[Refutation, ...]


@dataclass(frozen=True)
class Splits:
    """A node with two children: where the row holds, then where it does not."""

    row: Row


@dataclass(frozen=True)
class Empty:
    """A leaf whose path no run takes."""

    by: Refutation


@dataclass(frozen=True)
class Returns:
    """A leaf whose path ends in a cycle of jumps without resets."""


@dataclass(frozen=True)
class Expires:
    """A leaf beyond the horizon."""


@dataclass(frozen=True)
class Lands:
    """A leaf whose runs end in a region: `inside` its rows, `outside` its holes, `within` its quadratic rows."""

    region: int
    inside: tuple[Refutation, ...] = ()
    outside: tuple[Refutation, ...] = ()
    cuts: tuple[CellCut, ...] = ()
    within: tuple[Refutation, ...] = ()


Node = Branches | Splits | Empty | Returns | Expires | Lands

Tree = tuple[Node, ...]
"""A path tree's nodes in preorder."""

CellBox = tuple[tuple[int, ...], tuple[int, ...]]
"""A box of cells: the first index on each axis, and one past the last."""


@dataclass(frozen=True)
class Cells:
    """Filled cells of a grid. A cell is half-open, except that the last one on each axis is closed."""

    origin: Vector
    width: Vector
    counts: tuple[int, ...]
    boxes: tuple[CellBox, ...]

    @property
    def filled(self) -> int:
        """The number of filled cells, if no two boxes overlap."""
        return sum(prod(b - a for a, b in zip(low, high, strict=True)) for low, high in self.boxes)

    @property
    def rows(self) -> tuple[Row, ...]:
        """The grid's own bounds: the low and then the high one, axis by axis."""
        rows = []
        for axis, (low, width, count) in enumerate(zip(self.origin, self.width, self.counts, strict=True)):
            rows += [Row(((axis, Fraction(-1)),), -low), Row(((axis, Fraction(1)),), low + width * count)]
        return tuple(rows)


@dataclass(frozen=True)
class Region:
    """The states of a mode that satisfy `where` and `quadratic`, lie in no hole, and lie in a filled cell if any."""

    mode: int
    tree: Tree
    where: tuple[Row, ...] = ()
    holes: tuple[tuple[Row, ...], ...] = ()
    cells: Cells | None = None
    earliest: int = 0
    quadratic: tuple[QuadraticRow, ...] = ()

    @property
    def rows(self) -> tuple[Row, ...]:
        """The rows that its tree's paths start with, and that a path must be `inside` to land here."""
        return self.where + (self.cells.rows if self.cells else ())


@dataclass(frozen=True)
class Regions:
    """A safety proof: a tree for each initial set, and regions with a tree each."""

    initial: tuple[Tree, ...]
    regions: tuple[Region, ...]


@dataclass(frozen=True)
class ChainRange:
    """One support chain, for the times after the range before it, up to `last` or without end."""

    last: int | None
    unsafe: Multipliers
    length: int
    precision: int
    squarings: int
    envelope: Terms = ()
    initial: tuple[tuple[int, Multipliers], ...] = ()

    @property
    def has_tail(self) -> bool:
        """Whether the range has times that no link covers by itself."""
        return self.last is None or self.length <= self.last


@dataclass(frozen=True)
class ChainStart:
    """For one initial set: combinations of its rows that bound it, and ranges for each unsafe set."""

    implied: tuple[Multipliers, ...]
    unsafe: tuple[tuple[ChainRange, ...], ...]


@dataclass(frozen=True)
class Chain:
    """A safety proof for one mode and one step, with an entry for each initial set."""

    initial: tuple[ChainStart, ...]


@dataclass(frozen=True)
class Ticks:
    """A safety proof for one flow and periodic jumps: how a discrete model is derived, and a proof about that."""

    timetable: Timetable
    then: Regions | Chain


PlainProof = Regions | Chain | Polynomials | Ticks
"""A safety proof for a plain model."""


@dataclass(frozen=True)
class Divides:
    """A node of a case tree, with a child for each piece of the signal that has this number as a variable."""

    signal: int


@dataclass(frozen=True)
class Bounds:
    """A node with one child, below which a maximum is at least each argument, or a minimum at most each."""

    signal: int


@dataclass(frozen=True)
class Keeps:
    """A case that becomes a part of the plain model, with these combinations of the rows in scope as its rows."""

    rows: tuple[Multipliers, ...]


@dataclass(frozen=True)
class Avoids:
    """A case of a transition that no run comes to: it becomes an unsafe set of the plain model."""

    rows: tuple[Multipliers, ...]


@dataclass(frozen=True)
class Impossible:
    """A case whose rows add up to a contradiction."""

    by: Multipliers


CaseNode = Divides | Bounds | Keeps | Avoids | Impossible

CaseTree = tuple[CaseNode, ...]
"""A case tree's nodes in preorder."""


@dataclass(frozen=True)
class CaseTrees:
    """A tree for each part of a model. `unsafe` has, for each mode, one for each unsafe set that applies there."""

    invariants: tuple[CaseTree, ...]
    initial: tuple[CaseTree, ...]
    unsafe: tuple[tuple[CaseTree, ...], ...]
    steps: tuple[CaseTree, ...]
    jumps: tuple[CaseTree, ...]


@dataclass(frozen=True)
class Cases:
    """A safety proof for a model with signals: its division into a plain model, and a proof about that."""

    trees: CaseTrees
    then: PlainProof


Proof = Trace | PlainProof | Cases

"""The sequences of moves that are followed from a mode before landing in cells, and the gain of each level."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from exactfalsify.exact.matrices import echelon, pseudo_inverse
from exactfalsify.exact.rational import ONE, ZERO, Vector
from exactfalsify.model.core import Model, Transition
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.path import Path
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.search.cells.grid import Grid
from exactfalsify.search.shared.exact_programs import path_cost
from exactfalsify.search.task import Spend, ignore
from exactfalsify.search.tuning import MOST_STRIDE_NODES, STRIDE_COST

Rule = Literal["branches", "lands", "empty", "returns"]

Shape = tuple[tuple[Rule, tuple[Transition, ...]], ...]
"""A path tree in preorder: each node's rule, and the moves that lead to it."""


def single_moves(model: Model, mode: int) -> Shape:
    """The tree that lands after one move."""
    return (("branches", ()), *(("lands", (move,)) for move in model.leaving(mode)))


def input_matrix(program: PathProgram) -> list[Vector]:
    """G, which takes a path's inputs, each scaled to [-1, 1], to their effect on its last state."""
    states, radii = len(program.end), [u.radius for u in program.model.inputs] * program.path.draws
    return [tuple(form.get(states + i, ZERO) * r for i, r in enumerate(radii)) for form in program.end]


@dataclass(frozen=True)
class Stride:
    """Moves whose matrix G has full row rank, the mode in which they end, and G⁺."""

    moves: tuple[Transition, ...]
    mode: int
    inverse: tuple[Vector, ...]

    def correction(self, cell: Vector) -> Fraction:
        """`max_i Σ_j |G⁺_ij| cell_j`: the share of the inputs that moving the end across a cell can take."""
        return max(sum((abs(g) * e for g, e in zip(row, cell, strict=True)), ZERO) for row in self.inverse)


@dataclass(frozen=True)
class Strides:
    """For each mode the tree of all sequences of moves, each followed until its G has full rank."""

    shapes: tuple[Shape, ...]
    strides: tuple[Stride, ...]

    @property
    def steps(self) -> int:
        return max(sum(move.is_step for move in stride.moves) for stride in self.strides)

    def gain(self, grids: Sequence[Grid], level: int) -> Fraction:
        """Largest gain at which touching a cell proves all of it reachable; not positive if it is too coarse."""
        return ONE - max(stride.correction(grids[stride.mode].width(level)) for stride in self.strides)

    def first_level(self, grids: Sequence[Grid]) -> int:
        """The first level whose gain is positive."""
        return int(ONE - self.gain(grids, 0)).bit_length()


def strides_of(model: Model, spend: Spend = ignore) -> Strides | str:
    """The strides of a model, or why it has none."""
    if not any(u.radius for u in model.inputs):
        return "the model has no inputs"
    states, shapes, strides, count = len(model.states), [], [], 0
    for mode in range(len(model.modes)):
        shape: list[tuple[Rule, tuple[Transition, ...]]] = []
        pending: list[tuple[Path, frozenset[int]]] = [(Path.from_root(model, mode, ()), frozenset())]
        while pending:
            path, cycle = pending.pop()
            if (count := count + 1) > MOST_STRIDE_NODES:
                return f"there are over {MOST_STRIDE_NODES} sequences of moves to follow"
            if path.mode in cycle:
                shape.append(("returns", path.moves))
                continue
            program = PathProgram(model, path)
            spend(STRIDE_COST(entries=program.size * states * len(path.moves)))
            if len(echelon(matrix := input_matrix(program))) == states:
                shape.append(("lands", path.moves))
                strides.append(Stride(path.moves, path.mode, tuple(pseudo_inverse(matrix))))
            elif path.steps < states and len(path.moves) - path.steps < (states + 1) * len(model.modes):
                shape.append(("branches", path.moves))
                for move in reversed(model.leaving(path.mode)):
                    pending.append(
                        (path.then(model, move), cycle | {path.mode} if move.keeps_state else frozenset())
                    )
            else:
                spend(path_cost(model, path))
                if isinstance(program.decide(), Trace):
                    return "the inputs cannot steer every state"
                shape.append(("empty", path.moves))
        shapes.append(tuple(shape))
    return (
        Strides(tuple(shapes), tuple(strides))
        if strides
        else "no sequence of moves goes on for a whole stride"
    )

"""A model as the warnings examine it: in plain form, with the pieces of each part that the user wrote."""

from dataclasses import dataclass, replace

from exactfalsify.model.core import Model, StateSet, Transition
from exactfalsify.proof.kinds import Cases, Proof
from exactfalsify.search.task import Task


@dataclass(frozen=True)
class PlainView:
    """`moves` has the pieces of each transition, and is None if they are too many. A divided step is given once.

    `lost` holds the sets that have no piece. Unless `has_invariants`, the plain model has states that break one.
    """

    plain: Model
    moves: dict[Transition, list[Transition]] | None
    proof: Proof | None = None
    lost: tuple[StateSet, ...] = ()
    has_invariants: bool = True


def _by_step(model: Model, pieces: list[tuple[object, Transition]]) -> dict[Transition, list[Transition]]:
    first = {(move.kind, model.as_written(move)[0]): move for move in reversed(model.transitions)}
    owner: dict[object, Transition] = {m: first[m.kind, model.as_written(m)[0]] for m in model.transitions}
    moves: dict[Transition, list[Transition]] = {move: [] for move in owner.values()}
    for part, piece in pieces:
        moves[owner[part]].append(piece)
    return moves


def plain_view(task: Task, proof: Proof | None) -> PlainView | None:
    """None if even the sets have too many pieces."""
    model = task.model
    if model.is_plain:
        return PlainView(model, _by_step(model, [(move, move) for move in model.transitions]), proof)
    from exactfalsify.search.cases.lowering import with_every_case

    for part in (model, replace(model, steps=(), jumps=(), divided=())):
        if found := with_every_case(replace(task, model=part)):
            division = found.division
            pieces = zip(
                (origin.part for origin in division.transitions), found.plain.transitions, strict=True
            )
            kept = {id(origin.part) for origin in division.initial + division.unsafe}
            return PlainView(
                found.plain,
                _by_step(model, list(pieces)) if part is model else None,
                proof.then if isinstance(proof, Cases) and proof.trees == found.built.trees else None,
                tuple(entry for entry in model.initial + model.unsafe if id(entry) not in kept),
                found.built.is_convex,
            )
    return None

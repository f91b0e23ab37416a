"""What a proof by regions shows in passing: the transitions that no run takes."""

from exactfalsify.model.core import Model, Transition
from exactfalsify.proof import kinds


def never_taken(model: Model, proof: kinds.Regions) -> set[Transition]:
    """Those below which, in every tree, all leaves are `empty` or beyond the horizon."""
    unused = set(model.transitions)
    roots = [(initial.mode or 0, tree) for initial, tree in zip(model.initial, proof.initial, strict=True)]
    leaving = [model.leaving(mode) for mode in range(len(model.modes))]
    for root_mode, tree in roots + [(region.mode, region.tree) for region in proof.regions]:
        pending: list[tuple[int, Transition | None]] = [(root_mode, None)]
        for node in tree:
            mode, last = pending.pop()
            if isinstance(node, kinds.Splits):
                pending += [(mode, last)] * 2
            elif last is not None and not isinstance(node, kinds.Empty | kinds.Expires):
                unused.discard(last)
            if isinstance(node, kinds.Branches):
                pending += [(move.target, move) for move in reversed(leaving[mode])]
    return unused

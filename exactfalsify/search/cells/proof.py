"""A finished fill as a proof."""

import numpy as np

from exactfalsify.proof import kinds
from exactfalsify.proof.trees import ProofBuilder
from exactfalsify.search.cells.boxes import Boxes, divide
from exactfalsify.search.cells.fill import Fill, Place
from exactfalsify.search.cells.kernel import pairs
from exactfalsify.search.cells.plan import LandingPool
from exactfalsify.search.task import Finding


def _separating(fill: Fill, landing: LandingPool, starts: Boxes, ends: Boxes) -> tuple[kinds.CellCut, ...]:
    """Cuts such that one rules out each pair of boxes. The fill showed that only cell by cell."""
    if not len(ends):
        return ()
    task, resolution, asked = fill.task, fill.resolution, set()
    while True:
        table, known = landing.table(resolution), len(landing.cuts)
        used = np.zeros(known, dtype=np.bool_)
        near = pairs(task, table, table.scores(starts), ends, used)
        for pair in (pair for both in near for pair in zip(*(side.tolist() for side in both), strict=True)):
            if pair not in asked:
                asked.add(pair)
                if landing.ask(resolution, starts[pair[0]], ends[pair[1]]):
                    raise ArithmeticError("a run leaves a set of cells that was taken to be closed")
                if len(landing.cuts) > known:
                    break
        else:
            # A rounded cut can miss a tie that the exact one breaks, and which cut that was is not recorded.
            return tuple(
                cut.written for cut, needed in zip(landing.cuts, used, strict=True) if needed or asked
            )


def finding_of(fill: Fill) -> Finding:
    """One region for each place, with the same trees as the fill followed."""
    for place in [*fill.starts, *fill.places.values()]:
        for node in fill.nodes(place) if len(place.cells.boxes) else ():
            if node.landing:
                fill.target(place, node)
    places, builder = [fill.places[key] for key in sorted(fill.places)], ProofBuilder[Place]()
    for place in places:  # all of them, since a plot of the proof shows every filled cell
        builder.number(place)
    unfilled = {place: divide(fill.task, place.cells.whole, place.cells.boxes)[1] for place in places}

    def tree(place: Place) -> kinds.Tree:
        if not len(place.cells.boxes):
            because = place.root.refutation if place.root.initial else None
            return (kinds.Empty(() if because is None else (because,)),)
        nodes: list[kinds.Node] = []
        expired_at = None
        for node in place.root.nodes:
            if expired_at is not None and len(node.path.moves) > expired_at:
                continue
            expired_at = len(node.path.moves) if fill.expired(place, node) else None
            refutations = tuple(avoided.refutation() for avoided in node.avoids)
            if expired_at is not None:
                nodes.append(kinds.Expires())
            elif node.landing:
                target = fill.target(place, node)
                cuts = _separating(fill, node.landing, place.cells.boxes, unfilled[target])
                nodes.append(kinds.Lands(builder.number(target), refutations, (), cuts))
            elif node.rule == "branches":
                nodes.append(kinds.Branches(refutations))
            else:
                nodes.append(kinds.Returns() if node.rule == "returns" else kinds.Empty(refutations[0]))
        return tuple(nodes)

    grids, level = fill.plan.grids, fill.resolution.level

    def region(place: Place) -> kinds.Region:
        cells = grids[place.root.mode].cells(place.cells.boxes, level)
        return kinds.Region(place.root.mode, tree(place), cells=cells, earliest=place.time)

    filled = sum(grid.cells(fill.filled(mode), level).filled for mode, grid in enumerate(grids))
    return Finding(builder.proof(map(tree, fill.starts), region), fill.resolution.gain, level, filled)

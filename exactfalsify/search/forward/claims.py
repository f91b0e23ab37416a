"""Cuts on their way up a tree, and how they are completed at its root."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from exactfalsify.proof.trees import root_row
from exactfalsify.search.forward.dynamics import Dynamics
from exactfalsify.search.forward.tree import Root
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.multipliers import shortened
from exactfalsify.search.tuning import FLAT, MOST_LOOSENING, TINY

Weights = list[tuple[int, float | Fraction]]


@dataclass(eq=False, slots=True)
class Claim:
    """A cut on its way up a tree. `pending` multipliers move to `weights` as their rows are passed.

    On the runs its sum stays below `-slack`. `age` counts the regions that it has crossed as a row. It
    `is_side` if it began as a side of a box.
    """

    weights: Weights
    pending: Weights = field(default_factory=list)
    slack: float = 0
    age: int = 0
    is_side: bool = False


@dataclass(frozen=True)
class Demands:
    """For each claim, the sum of its `weights` as a function of the current state."""

    claims: list[Claim]
    forms: Array
    constants: Array

    @classmethod
    def joined(cls, parts: list["Demands"]) -> "Demands":
        if len(parts) == 1:
            return parts[0]
        claims = [claim for part in parts for claim in part.claims]
        return cls(
            claims, np.concatenate([p.forms for p in parts]), np.concatenate([p.constants for p in parts])
        )


def bits_for(magnitudes: Array, errors: Array | float) -> NDArray[np.int64]:
    """The mantissas with which rounding terms of these magnitudes stays within these errors."""
    return np.clip(np.ceil(np.log2(magnitudes / errors + 1)), 4, 53).astype(np.int64)


def take_pending(claims: list[Claim], first: int, rows: int) -> Array | None:
    """Move the pending multipliers from position `first` on to the claims' weights, and give them as a matrix."""
    taken = None
    for i, claim in enumerate(claims):
        while claim.pending and claim.pending[-1][0] >= first:
            taken = np.zeros((len(claims), rows)) if taken is None else taken
            claim.weights.append(pair := claim.pending.pop())
            taken[i, pair[0] - first] = pair[1]
    return taken


def settle(dynamics: Dynamics, root: Root, demands: Demands) -> Array:
    """Complete the cuts with the root's rows, and give those rows the highest bounds that the cuts allow.

    What is left of a form is bounded by the root's box, or else by its frame. Loose bounds make the paths
    that land in the root cheaper to break.
    """
    frame, claims, size = root.frame, demands.claims, dynamics.size
    if frame is None:
        for claim in claims:
            claim.weights += claim.pending
        return root.bounds
    centre, half, held = (frame.low + frame.high) / 2, (frame.high - frame.low) / 2, len(root.where)
    slacks = np.array([claim.slack for claim in claims])
    by_box = -demands.constants - demands.forms @ centre - np.abs(demands.forms) @ half
    is_hard = by_box < slacks / 2
    hard, forms = [claims[i] for i in np.flatnonzero(is_hard).tolist()], demands.forms[is_hard]

    invariant = dynamics.slacks(dynamics.model.modes[root.node.mode].invariant)
    slopes = np.concatenate([-root.matrix[::-1], invariant.states])
    used = np.zeros((len(claims), held))
    if (taken := take_pending(hard, -held, len(slopes))) is not None:
        forms, used[is_hard] = forms + taken @ slopes, taken[:, held - 1 :: -1]
    along = forms @ frame.inverse
    growth = MOST_LOOSENING * (2 * half + 10 * FLAT * np.abs(centre))
    magnitudes = np.abs(along) @ (2 * np.abs(frame.basis) @ (np.abs(centre) + half + growth))
    along = shortened(along, bits_for(magnitudes, slacks[is_hard] / 4)[:, None])
    for claim, found in zip(hard, along.tolist(), strict=True):
        claim.weights += [
            (root_row(frame.first + i + size * (y < 0)), abs(y)) for i, y in enumerate(found) if y
        ]
    if root.is_pinned:
        return root.bounds

    for chosen, first, weights in (
        (is_hard, frame.first, along),
        (~is_hard, frame.box, demands.forms[~is_hard]),
    ):
        used[chosen, first : first + 2 * size] += np.maximum(np.concatenate([weights, -weights], axis=1), 0)
    shares = np.where(is_hard, slacks, by_box) / (2 * np.maximum(np.count_nonzero(used, axis=1), 1))
    raised = np.minimum((shares[:, None] / used).min(axis=0, initial=np.inf), np.abs(root.matrix) @ growth)
    raised[: frame.first] = 0
    bounds = shortened(root.bounds + 0.9 * raised, bits_for(np.abs(root.bounds) + raised, raised / 10 + TINY))
    return np.where(raised > 0, np.maximum(bounds, root.bounds), root.bounds)

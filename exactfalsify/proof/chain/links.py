"""The links of a chain: a goal pulled back along `d, dA, dA², ...` in fixed point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

from exactfalsify.exact.rational import ZERO, clear_denominators
from exactfalsify.model.core import Row, dense
from exactfalsify.proof.chain.powers import Sizes
from exactfalsify.proof.chain.step import LinearStep
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.proof.rows import IntegerUpdate


@dataclass(frozen=True)
class Link:
    """At link j, `scale · (the goal's slack at time t) <= weights · (x at time t - j) + constant`.

    `rises` says for each input whether its upper end was the worst on the way from the link before.
    """

    weights: Sizes
    constant: Fraction
    rises: tuple[bool, ...] = ()


def denominator_of(rows: Sequence[Row], multipliers: Multipliers) -> int:
    """The format's D, which makes this combination of rows whole."""
    scales = (clear_denominators([rows[i].bound, *(a for _, a in rows[i].terms)])[1] for i, _ in multipliers)
    return lcm(*(y.denominator * scale for (_, y), scale in zip(multipliers, scales, strict=True)))


def links_of(step: LinearStep, goal: Row, scale: int, rounding: int) -> Iterator[Link]:
    """Link 0, 1, 2, and so on without end. Each adds `rounding`, the format's R, for the weights it rounds."""
    states, inputs = step.part(tuple(state for state, _ in goal.terms)).states, list(step.inputs.low)
    update = IntegerUpdate([step.update[i] for i in states], [*states, *inputs])
    weights = [int(-value * scale) for value in dense(goal.terms, states)]
    link = Link(dict(zip(states, weights, strict=True)), goal.bound * scale)
    while True:
        yield link
        *sums, offset = update.pulled_back(weights)
        weights, pushes = [value // update.scale for value in sums[: len(states)]], sums[len(states) :]
        forced = step.inputs.supremum(zip(inputs, pushes, strict=True)) or ZERO
        constant = link.constant + (offset + forced) / update.scale + rounding
        link = Link(dict(zip(states, weights, strict=True)), constant, tuple(push > 0 for push in pushes))

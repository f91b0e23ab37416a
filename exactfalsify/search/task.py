"""What an engine is given and what it gives back.

An engine is a generator of findings. It only proposes: the checker decides. It must be deterministic, read no
clock, and call `spend` at least every few hundredths of a second, which is where it is paused and stopped.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from exactfalsify.exact.rational import ONE
from exactfalsify.limits import Limits
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Proof, Trace

ORDERS = ("biased", "spread", "plain")
"""The orders in which cells can be explored; the first is the default."""

FAMILY = "#"
"""Unsafe sets that have one name, which begins with this, are so alike that one argument may serve them all."""


class Stopped(BaseException):
    """Raised by `spend` when time or memory has run out, or the answer is known. Engines let it pass."""


class NotApplicable(Exception):
    """The model is outside an engine's assumptions. The message names the one that fails."""


class GaveUp(Exception):
    """An engine has nothing more to try. The message says why."""


Spend = Callable[[float], None]
"""Is told of work, in the units of `tuning`."""


def ignore(_: object) -> None:
    return None


@dataclass(frozen=True)
class Task:
    """Settle `model` with its inputs as they stand.

    `spend(work)` takes an estimate, made from sizes alone, of the microseconds that some work costs.
    `report(text)` says where the engine is. `kept` outlives the task: an engine may keep there, under its own
    name, whatever helps with the same dynamics at another gain or with other unsafe sets.
    """

    model: Model
    spend: Spend = ignore
    report: Callable[[str], None] = ignore
    limits: Limits = field(default_factory=Limits)
    max_level: int | None = None
    order: str = ORDERS[0]
    kept: dict[str, Any] = field(default_factory=dict)

    def kept_for(self, name: str, *key: object) -> dict[str, Any]:
        """What an earlier task has left under this name, if it had the same key."""
        if self.kept.get(name, [None])[0] != key:
            self.kept[name] = key, {}
        kept: dict[str, Any] = self.kept[name][1]
        return kept


def require_at_most(states: int, model: Model, reason: str) -> None:
    """Raises `NotApplicable` for a model with more states, with a reason such as "it keeps a grid"."""
    if len(model.states) > states:
        raise NotApplicable(f"{reason}, and so takes at most {states} states")


@dataclass(frozen=True)
class Finding:
    """A run of the task's model, or a proof that it is safe when its inputs are scaled by `gain`.

    The portfolio sets `engine`, and `within` for a proof that covers only runs of this many steps, or of
    this duration.
    """

    proof: Proof
    gain: Fraction = ONE
    level: int | None = None
    filled_cells: int | None = None
    engine: str = ""
    within: int | Fraction | None = None

    @property
    def settles(self) -> bool:
        """Whether it answers the task in full."""
        return isinstance(self.proof, Trace) or (self.gain >= 1 and self.within is None)


Engine = Callable[[Task], Iterator[Finding]]

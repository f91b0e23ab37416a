"""Which values can the states of a continuous model take? The interval hull of its reach set, from both sides."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from exactfalsify.api.bound import _Values
from exactfalsify.api.certificates import Certificate
from exactfalsify.api.inquiry import Inquiry, Outcome, Progress
from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Affine, Model, Row, StateSet
from exactfalsify.model.describe import name_text
from exactfalsify.model.signals import with_unsafe
from exactfalsify.search.portfolio.choice import portfolio_for
from exactfalsify.search.portfolio.plan import Plan
from exactfalsify.search.task import GaveUp

_DEFAULT_LEVEL = 6
_FIRST_LEVEL = 2
_LEVEL_STRIDE = 4
_MOST_STATES = 6
"""Each state costs two brackets, so of a larger model only two states are bounded unless more are asked for."""

_MOST_FAILURES = 2
"""At one level, a side is left as it is after this many values that no engine settles in its budget."""

_ZOOM = 1000
_FINEST = Fraction(1, _ZOOM**4)


@dataclass(frozen=True)
class End:
    """The `run` takes a state to `reached` or further out, and none takes it beyond `limit`. Any may be missing."""

    reached: Fraction | None
    limit: Fraction | None
    run: Certificate | None


@dataclass(frozen=True)
class Extent:
    state: int
    low: End
    high: End


@dataclass(frozen=True)
class FlowReach:
    """`certificate` shows that no run passes a limit of the `extents` at any instant; without it there are none.

    Each limit is within `2^-level` of its state's range from the value reached, unless `reason` says otherwise.
    """

    model: Model
    level: int | None = None
    extents: tuple[Extent, ...] = ()
    certificate: Certificate | None = None
    reason: str = ""


class _Side(_Values):
    """The supremum of a state or of its negation. The tolerance follows the range that runs are known to cover."""

    def __init__(self, inquiry: Inquiry, model: Model, state: int, sign: int) -> None:
        super().__init__(inquiry, model, ONE, Affine(((state, Fraction(sign)),)))
        self.state, self.sign, self.opposite = state, sign, self
        self._level, self._failures, self._has_begun = 0, 0, False

    @property
    def _scale(self) -> Fraction:
        """The range that runs are known to cover or, while the other end has no limit, this end's least magnitude."""
        if self.low is None:
            return ZERO
        if self.opposite.high is not None and self.opposite.low is not None:
            return self.low + self.opposite.low
        return max(self.low, ZERO if self.high is None else -self.high)

    def attempt(self, value: Fraction, budget: float, plan: Plan = ()) -> None:
        super().attempt(value, budget, plan)
        self.tolerance = max(self.tolerance, self._scale / (1 << self._level))
        self._failures += self.is_open_at(value) and not plan
        if not self.closed and self._failures >= _MOST_FAILURES * (1 + (self.high is None)):
            raise GaveUp

    def start(self, level: int) -> None:
        self._level, self._failures = level, 0

    def refine(self) -> bool:
        """Close the bracket further, if the level asks for that and there is hope. Returns whether it was tried."""
        if self._has_begun:
            if self.low is None or self.high is None or not self.closed:
                return False
            # That no run is known to move the state may only mean that its unit is large.
            wanted = (
                self._scale / (1 << self._level)
                if self._scale > 0
                else max((self.high - self.low) / _ZOOM, _FINEST)
            )
            if self.high - self.low <= wanted:
                return False
            self.tolerance = wanted
        self._has_begun = True
        with suppress(GaveUp):
            self.close()
        return True

    @property
    def end(self) -> End:
        reached, limit = (None if value is None else self.sign * value for value in (self.low, self.high))
        return End(reached, limit, self.unsafe)

    def beyond(self, limit: Fraction) -> StateSet:
        name = f"{self.model.states[self.state]} {'above' if self.sign > 0 else 'below'} its range"
        return StateSet(None, (Row(self.expression.terms, limit).negated(),), name)


def default_states(model: Model) -> list[int]:
    """All of a small model's; of a large one's, the two that count most in its unsafe sets."""
    size = len(model.states)
    if size <= _MOST_STATES:
        return list(range(size))
    terms = (term for unsafe in model.unsafe for row in unsafe.rows for term in row.terms if term[0] < size)
    ranked = [state for state, _ in sorted(terms, key=lambda term: -abs(term[1]))]
    return sorted(list(dict.fromkeys([*ranked, 0, 1]))[:2])


def _refine(pair: Sequence[_Side], level: int) -> None:
    """Each side learns the state's range from the other, so they take turns."""
    for side in pair:
        side.start(level)
    while sum(side.refine() for side in pair):
        pass
    below, above = (side.high for side in pair)
    if below is not None and above is not None and below + above < 0:
        raise GaveUp("the limits of a state cross, so the model has no run at all")


def _certified(inquiry: Inquiry, model: Model, sides: Sequence[_Side]) -> Certificate:
    """One certificate for all the limits together."""
    if not (outside := [side.beyond(side.high) for side in sides if side.high is not None]):
        raise GaveUp("no state was shown to be bounded")
    inquiry.heading, outcome = "all limits: ", Outcome()
    inquiry.settle(portfolio_for(inquiry.task(with_unsafe(model, outside))), outcome)
    if outcome.settled is None or outcome.settled.certificate.kind != "safe":
        raise GaveUp(outcome.faults[-1] if outcome.faults else "no engine proved all the limits together")
    return outcome.settled.certificate


def _refinements(inquiry: Inquiry, model: Model, states: Sequence[int], last: int) -> Iterator[FlowReach]:
    """Ever better results, each of them complete."""
    bare = replace(model, unsafe=())
    pairs = [(_Side(inquiry, bare, state, -1), _Side(inquiry, bare, state, 1)) for state in states]
    for low, high in pairs:
        low.opposite, high.opposite = high, low
    sides = [side for pair in pairs for side in pair]
    for level in (*range(_FIRST_LEVEL, last, _LEVEL_STRIDE), last):
        for pair in pairs:
            _refine(pair, level)
        loose = dict.fromkeys(name_text(model.states[side.state]) for side in sides if not side.closed)
        reason = f"no engine could close the brackets of {', '.join(loose)}" if loose else ""
        extents = tuple(Extent(low.state, low.end, high.end) for low, high in pairs)
        yield FlowReach(model, level, extents, _certified(inquiry, bare, sides), reason)


def flow_reach(
    model: Model,
    states: Sequence[int] = (),
    *,
    max_level: int | None = None,
    timeout: float | None = 60.0,
    limits: Mapping[str, int] | None = None,
    progress: Progress | None = None,
) -> FlowReach:
    """Bracket the least and the greatest value of these states, over all runs and at every instant.

    After `timeout` seconds, near the memory limit or on Ctrl-C, the last finished level is returned.
    """
    inquiry, best = Inquiry(timeout, limits, progress), FlowReach(model)
    last = _DEFAULT_LEVEL if max_level is None else max_level
    try:
        with inquiry.until_stopped():
            for result in _refinements(inquiry, model, states or default_states(model), last):
                best = result
    except GaveUp as ending:
        return replace(best, reason=str(ending))
    return replace(best, reason=inquiry.stopped or best.reason)

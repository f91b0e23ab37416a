"""A `chain` proof, which bounds the support function of the reach set along `d, dA, dA², ...`, as queries.

The envelope and the links are only proposed here: the solver confirms each.
"""

from collections.abc import Iterator
from fractions import Fraction

from exactfalsify.model.core import Model, terms_of
from exactfalsify.proof.box import Box
from exactfalsify.proof.chain.powers import Leap
from exactfalsify.proof.chain.ranges import Links, ranges_of
from exactfalsify.proof.kinds import Chain
from exactfalsify.report.export import smt, smt_model

_ARGUMENT = (
    "One step takes x to next. Each range of times has its own scope, in which:",
    "- `held` bounds the clocks and parameters at all times;",
    "- (leap_s x y m) holds whenever 2^s steps take x to y and (within x m), which says |x| <= m;",
    "- each box contains the one before and its image under a leap, so `reach` contains the range's states;",
    "- link_0 is not negative on the unsafe set, and link_j after a step is at most link_(j+1) before it.",
    "So a run that is unsafe at time t makes link_j not negative at time t - j. The `link` queries deny this",
    "for j = t at an initial state, and the `tail` query for the last j at any state in `reach`.",
)


def _between(box: Box, x: smt.Symbols) -> str:
    lows = (f"(<= {smt.number(value)} {x[state]})" for state, value in box.low.items())
    return smt.every([*lows, *(f"(<= {x[state]} {smt.number(value)})" for state, value in box.high.items())])


def _near(value: str, radius: str) -> str:
    return f"(<= (- {radius}) {value} {radius})"


class _RangeQueries:
    def __init__(self, links: Links) -> None:
        self.links, model = links, links.model
        self.x, self.y, self.z, self.next = (
            smt.symbols(p, len(model.states)) for p in ("x", "y", "z", "next")
        )
        self.place = f"initial set {links.initial}, unsafe set {links.unsafe}, from time {links.first}"
        self.initial = smt.call(f"initial_{links.initial}")

    def _moving(self, *vectors: smt.Symbols) -> list[str]:
        return [vector[state] for vector in vectors for state in self.links.moving]

    def _relevant(self, vector: smt.Symbols) -> list[str]:
        return [vector[state] for state in self.links.states]

    def _number(self, units: int) -> str:
        return smt.number(Fraction(units, self.links.one))

    def _within(self, x: smt.Symbols, size: str) -> str:
        return smt.call("within", self._moving(x), [size])

    def _leaps(self, level: int, x: smt.Symbols, y: smt.Symbols, size: str) -> str:
        return smt.call(f"leap_{level}", self._moving(x, y), [size])

    def _box(self, position: int, x: smt.Symbols) -> str:
        return smt.call(f"box_{position}", self._moving(x))

    def _query(self, name: str, what: str, goal: str, *given: str) -> str:
        return smt.obligation(f"{name}: {self.place}, {what}", goal, *given)

    def _leap_body(self, leap: Leap) -> Iterator[str]:
        for state, row in leap.power.items():
            image = smt.linear(terms_of({j: Fraction(a, self.links.one) for j, a in row.items()}), self.x)
            radius = f"(+ (* {self._number(leap.error)} m) {self._number(leap.drive[state])})"
            yield _near(f"(- {self.y[state]} {image})", radius)

    def _definitions(self) -> Iterator[str]:
        links, x = self.links, self.x
        yield smt.define("held", self._relevant(x), _between(links.held, x))
        sized = smt.every(["(<= 0.0 m)", *(_near(value, "m") for value in self._moving(x))])
        yield smt.define("within", [*self._moving(x), "m"], sized)
        for level, leap in enumerate(links.leaps):
            yield smt.define(
                f"leap_{level}", [*self._moving(x, self.y), "m"], smt.every(self._leap_body(leap))
            )
        for position, box in enumerate(links.boxes):
            body = smt.every(_near(x[state], self._number(size)) for state, size in box.items())
            yield smt.define(f"box_{position}", self._moving(x), body)
        held = smt.call("held", self._relevant(x))
        yield smt.define("reach", [], smt.every([held, self._box(len(links.boxes) - 1, x)]))

    def _envelope(self) -> Iterator[str]:
        links, x, y, z = self.links, self.x, self.y, self.z
        held, still = (smt.call("held", self._relevant(state)) for state in (x, self.next))
        yield self._query("envelope", "the start", smt.every([held, self._box(0, x)]), self.initial)
        yield self._query("envelope", "held states", still, held)
        sized = self._within(x, "m")
        yield self._query("envelope", "leap 0", self._leaps(0, x, self.next, "m"), held, sized)
        for level, leap in enumerate(links.leaps[:-1]):
            drive = self._number(max(leap.drive.values(), default=0))
            between = f"(+ (* {self._number(leap.norm + leap.error)} m) {drive})"
            first, second = self._leaps(level, x, y, "m"), self._leaps(level, y, z, between)
            yield self._query("envelope", f"size after leap {level}", self._within(y, between), sized, first)
            both = self._leaps(level + 1, x, z, "m")
            yield self._query("envelope", f"leap {level + 1}", both, sized, first, second)
        last = len(links.boxes) - 1
        for position in range(last + links.is_closed):
            size = self._number(max(links.boxes[position].values(), default=0))
            wider = min(position + 1, last)
            leaps = self._leaps(links.leap_after(position), x, y, size)
            goal = [self._within(x, size), self._box(wider, x), f"(=> {leaps} {self._box(wider, y)})"]
            yield self._query("envelope", f"box {position}", smt.every(goal), self._box(position, x))
        if links.span.last is not None and not links.is_closed:
            times = ["1.0", *(smt.number(1 << links.leap_after(position)) for position in range(last))]
            yield self._query("envelope", "times", f"(< {smt.number(links.span.last)} {smt.total(times)})")

    def _chain(self) -> Iterator[str]:
        links, now, later = self.links, self._relevant(self.x), self._relevant(self.next)
        denial = "<=" if links.goal.strict else "<"
        for j, link in enumerate(links):
            terms = terms_of({state: Fraction(weight) for state, weight in link.weights.items()})
            yield smt.define(f"link_{j}", now, smt.linear(terms, self.x, link.constant), "Real")
            value = smt.call(f"link_{j}", now)
            denied = f"({denial} {value} 0.0)"
            if j == 0:
                yield self._query("link", "the goal", f"(not {denied})", f"unsafe_{links.unsafe}")
            else:
                after = smt.call(f"link_{j - 1}", later)
                yield self._query("link", f"link {j}", f"(<= {after} {value})", "reach")
            if links.first <= j < links.span.length:
                yield self._query("link", f"time {j}", denied, self.initial)
            elif j == links.span.length and links.span.has_tail:
                yield self._query("tail", f"time {j} and later", denied, "reach")

    def lines(self) -> Iterator[str]:
        yield "(push 1)"
        yield from self._definitions()
        yield from self._envelope()
        yield from self._chain()
        yield "(pop 1)"


def chain_lines(model: Model, proof: Chain) -> Iterator[str]:
    x, y, z = (smt.symbols(prefix, len(model.states)) for prefix in "xyz")
    u = smt.symbols("u", len(model.inputs))
    yield from map(smt.comment, _ARGUMENT)
    yield smt.declare(x, y, z, u, ["m"])
    yield f"(assert {smt_model.inputs_allowed(model, u)})"
    for state, value in enumerate(smt_model.next_values(model.steps[0], x + u)):
        yield smt.define(f"next_{state}", [], value, "Real")
    for kind, sets in (("initial", model.initial), ("unsafe", model.unsafe)):
        yield from (smt.define(f"{kind}_{at}", [], smt.holds(s.rows, x)) for at, s in enumerate(sets))
    counts = zip((model.modes, model.steps, model.jumps), (1, 1, 0), strict=True)
    shape = smt.every(f"(= {smt.number(len(parts))} {smt.number(count)})" for parts, count in counts)
    yield smt.obligation("shape: one mode, one step and no jumps", shape)
    for initial, entry in enumerate(proof.initial):
        for unsafe, spans in enumerate(entry.unsafe):
            if (last := spans[-1].last if spans else -1) is not None:
                covers = (
                    "false"
                    if model.horizon is None
                    else f"(<= {smt.number(model.horizon)} {smt.number(last)})"
                )
                yield smt.obligation(f"ranges: initial set {initial}, unsafe set {unsafe}", covers)
    for links in ranges_of(model, proof):
        yield from _RangeQueries(links).lines()

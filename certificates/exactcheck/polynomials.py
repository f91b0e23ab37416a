"""The `polynomials` proof, for one flow and no jumps.

It bounds the support function of the reach set at every instant, along polynomials that follow `w' = Aᵀw` from the
direction of a combination of unsafe rows.
"""

from typing import Any

from .arithmetic import times
from .bernstein import Polynomial, Values, weighted
from .linear import CONSTANT, IntegerBox, IntegerRow
from .links import Adjoint, Link, read_denominator
from .model import IntegerModel
from .multipliers import combination, implied_box, read_multipliers
from .packed import shift, summed_magnitudes
from .rational import ZERO, Fraction, below, fraction, magnitudes, mixed, plus, product, quotient, supremum
from .reach import Reach
from .reading import array, fields, index, natural, one_each
from .refusals import Failed, require


class RangeCheck:
    """After links of the total length `time`, `goal(x(t)) <= w·x(t - time) + k` for each time `t` from there on."""

    def __init__(
        self, adjoint: Adjoint, goal: IntegerRow, box: IntegerBox, extra: dict[str, IntegerRow], place: str
    ) -> None:
        self.adjoint, self.strict, self.box, self.extra, self.place = adjoint, goal.strict, box, extra, place
        self.k, self.time, self.tests = quotient(goal.form.get(CONSTANT, 0), goal.scale), ZERO, 0
        is_bounded = all(
            i in box.low and i in box.high and box.low[i] <= box.high[i] for i in adjoint.relevant
        )
        require(is_bounded, "bounded", f"{place}: an initial state has no interval")
        self.started = [state for state in adjoint.relevant if box.low[state] or box.high[state]]
        ends = ((i, max(-box.low[i], box.high[i])) for i in self.started)
        self.sizes = magnitudes({state: quotient(end, box.scale) for state, end in ends})

    def _rules_out(self, value: Fraction | int) -> bool:
        return value < 0 or (value == 0 and self.strict)

    def _offsets(self, link: Link, pushed: Polynomial, halvings: int) -> Values:
        """`k_0 ... k_(q+1)` for the next part of a link, which may be halved so many more times."""
        share = quotient(1, shift(len(link.powers), link.halvings - halvings))
        sums = pushed.maxima(self.adjoint.model.inputs, "link").partial_sums
        counted, ones = Values(list(range(len(sums.numerators))), 1), Values([1 for _ in sums.numerators], 1)
        gained = (product(share, link.length), sums), (product(share, link.residual), counted)
        return weighted((self.k, ones), *gained)

    def _failing(self, W: Polynomial, offsets: Values) -> list[int]:
        values = weighted((1, W.maxima(self.box, "link")), (1, offsets))
        return [j for j, value in enumerate(values.numerators) if not self._rules_out(value)]

    def _test_with_extra(self, W: Polynomial, offsets: Values, j: int) -> None:
        extra = self.extra.get(str(self.tests + j), IntegerRow({}, 1, False))
        row = mixed((1, IntegerRow(W.coefficient(j), W.scale, False)), (1, extra))
        is_clear = self._rules_out(plus(supremum(self.box, row.form, row.scale, "link"), offsets.at(j)))
        require(is_clear, "link", f"{self.place} is not ruled out by test {self.tests + j}")

    def _follow_part(self, link: Link, pushed: Polynomial, W: Polynomial | None, halvings: int) -> None:
        """With no W, there is no test to make.

        Halving never raises a test, and changes no integral where each input's coefficients keep their sign. So it
        is done only where it can matter.
        """
        if W and not self._failing(W, self._offsets(link, pushed, halvings)):
            W = None
        if halvings and (W or not pushed.keeps_signs):
            for halves in zip(pushed.halves(), W.halves() if W else (None, None), strict=True):
                self._follow_part(link, *halves, halvings - 1)
            return
        offsets = self._offsets(link, pushed, halvings)
        if W:
            for j in self._failing(W, offsets):
                self._test_with_extra(W, offsets, j)
        self.k, self.tests = offsets.at(-1), self.tests + shift(len(link.powers) + 1, halvings)

    def _crude(self, link: Link) -> Fraction:
        """A quick bound on each `W_j·x`, since `W_j` is `c_0` plus between none and all of each other `c_k`."""
        first, unit = {state: link.powers[0][state] for state in self.started}, self.adjoint.unit
        rest = summed_magnitudes(link.powers[1:], self.started)
        return plus(supremum(self.box, first, unit, "link"), supremum(self.sizes, rest, unit, "link"))

    def follow(self, link: Link, first: Fraction) -> None:
        adjoint, degree, W = self.adjoint, len(link.powers) - 1, None
        self.k, self.time = plus(self.k, link.jump), plus(self.time, link.length)
        pushed = Polynomial.of(link.forcing, adjoint.forcing.rows, degree, times(adjoint.unit, adjoint.scale))
        highest = self._offsets(link, pushed, link.halvings).largest
        if below(first, self.time) and not self._rules_out(plus(self._crude(link), highest)):
            W = Polynomial.of(link.powers, self.started, degree + 1, adjoint.unit)
        self._follow_part(link, pushed, W, link.halvings)

    def close(self, reach: Reach, tail: tuple[Fraction, IntegerRow]) -> None:
        row = mixed((1, IntegerRow(self.adjoint.w, self.adjoint.unit, False)), tail)
        is_clear = self._rules_out(plus(supremum(reach.box, row.form, row.scale, "tail"), self.k))
        require(is_clear, "tail", f"{self.place} is not ruled out after the last link")


class StartCheck:
    """The runs from one initial set."""

    def __init__(self, model: IntegerModel, rows: list[IntegerRow], implied: Any, bounds: Any) -> None:
        self.model, self.rows, self.box = model, rows, implied_box(rows, implied)
        self.bounds = [Reach(model, self.box, bound) for bound in array(bounds, "bounds")]

    def check_range(
        self, value: Any, first: Fraction, unsafe: list[IntegerRow], place: str
    ) -> Fraction | None:
        """Returns its last time."""
        keys = ("last", "unsafe", "bound", "denominator", "links", "initial", "tail")
        given, multipliers, bound, unit, links, initial, tail = fields(value, "a range", *keys)
        last = None if given is None else fraction(given)
        require(last is None or last >= first, "ranges", "a range ends before it begins")
        reach = self.bounds[index(bound, len(self.bounds), "ranges", "bound")]
        lasts = reach.last is None or (last is not None and last <= reach.last)
        require(lasts, "ranges", f"{place}: a range outlasts its bound")
        goal, tail = combination(read_multipliers(multipliers, unsafe), unsafe), reach.tail(tail)
        pairs = [array(pair, "a test and its multipliers", 2) for pair in array(initial, "initial")]
        extra = {  # by text: a file could choose integers whose hashes collide
            str(natural(test, "a test")): combination(read_multipliers(y, self.rows), self.rows)
            for test, y in pairs
        }
        adjoint = Adjoint(self.model, goal, read_denominator(unit), reach.sizes)
        check = RangeCheck(adjoint, goal, self.box, extra, place)
        for link in adjoint.links(links):
            check.follow(link, first)
        if last is None or check.time < last or check.time <= first:
            check.close(reach, tail)
        return last


def check_polynomials(model: IntegerModel, proof: Any) -> None:
    """Check that no run is unsafe. The invariant only removes runs, and is not used."""
    require(len(model.modes) == 1 and not model.written_jumps, "shape", "it needs one mode and no jumps")
    _, starts = fields(proof, "the proof", "kind", "initial")
    for at, start in enumerate(one_each(starts, len(model.initial), "roots", "entries for initial sets")):
        implied, bounds, targets = fields(start, "an initial set's entry", "implied", "bounds", "unsafe")
        check = StartCheck(model, model.initial[at][1], implied, bounds)
        for target, ranges in enumerate(one_each(targets, len(model.unsafe[0]), "ranges", "lists of ranges")):
            place = f"initial set {at}: unsafe set {target}"
            first: Fraction | None = ZERO
            for value in array(ranges, "ranges"):
                if first is None:
                    raise Failed("ranges", f"{place}: a range follows one without end")
                first = check.check_range(value, first, model.unsafe[0][target], place)
            is_covered = first is None or (model.duration is not None and first >= model.duration)
            require(bool(ranges) and is_covered, "ranges", f"{place}: the ranges do not hold every time")

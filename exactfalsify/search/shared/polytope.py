"""A set given by rows: its box, whether it is empty, and its support function, all with exact multipliers."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.exact import lp
from exactfalsify.exact.rational import ONE, ZERO, Vector
from exactfalsify.model.core import Row, dense, terms_of
from exactfalsify.proof.box import Box, Side, tightest_rows
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.proof.rows import combine
from exactfalsify.search.shared import exact_programs
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.floats import Array, FloatRows, vector_of
from exactfalsify.search.shared.multipliers import solved
from exactfalsify.search.shared.programs import Program, most_slack
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import BALANCING_ROUNDS, FEW_VARIABLES, LP_CLEAR, POLYTOPE_COST, TINY


class Coupled:
    """The states that share a row with another, and all rows on them. Floats propose which rows bind."""

    def __init__(self, spend: Spend, rows: Sequence[Row], states: list[int], box: Box) -> None:
        self.spend, self.states, place = spend, states, {state: i for i, state in enumerate(states)}
        self.numbers = [i for i, row in enumerate(rows) if row.terms and row.terms[0][0] in place]
        self._rows = [
            Row(tuple((place[state], value) for state, value in rows[i].terms), rows[i].bound, rows[i].strict)
            for i in self.numbers
        ]
        self.floats = FloatRows.of(self._rows, len(states))
        self._sizes = self._balanced(BoxImage(box, states).magnitudes)
        self._norms = np.abs(self.floats.matrix * self._sizes).max(axis=1)
        self._scaled = (
            self.floats.matrix * self._sizes / self._norms[:, None],
            self.floats.bounds / self._norms,
        )
        self._everywhere = np.full(len(states), -np.inf), np.full(len(states), np.inf)

    def _balanced(self, magnitudes: Array) -> Array:
        """A state of unknown size gets the one that makes its terms like the others in its rows."""
        table = np.column_stack([self.floats.matrix, self.floats.bounds])
        known = np.append(magnitudes > TINY, True)
        filled = table != 0
        logs = np.log2(np.where(filled, np.abs(table), 1.0))
        sizes = np.log2(np.append(magnitudes, 1.0)) * known
        for _ in range(0 if known.all() else BALANCING_ROUNDS):
            rows = ((logs + sizes) * filled).sum(axis=1) / filled.sum(axis=1)
            wanted = ((rows[:, None] - logs) * filled).sum(axis=0) / np.maximum(filled.sum(axis=0), 1)
            sizes = np.where(known, sizes, wanted - wanted[-1])
        return np.asarray(np.exp2(np.round(sizes[:-1])))

    @cached_property
    def _exact(self) -> list[lp.Inequality]:
        return [lp.Inequality(dense(r.terms, range(len(self.states))), r.bound, r.strict) for r in self._rows]

    @cached_property
    def _program(self) -> Program:
        program = Program(*self._everywhere, self.spend)
        program.add_rows(*self._scaled)
        return program

    def _numbered(self, weights: Multipliers | None) -> Multipliers | None:
        return weights and tuple((self.numbers[i], weight) for i, weight in weights)

    def propose(self, direction: Array) -> tuple[Array, Array] | None:
        """A point that is furthest in a direction, and the rows' multipliers."""
        objective = direction * self._sizes
        norm = np.abs(objective).max() or 1.0
        if (found := self._program.maximise(objective / norm)) is None:
            return None
        return (found.point * self._sizes, np.maximum(found.duals, 0) * norm / self._norms)

    def maximise(self, direction: Vector) -> Multipliers | None:
        if not (largest := max(map(abs, direction))):
            return ()
        if len(direction) > FEW_VARIABLES and (
            proposal := self.propose(vector_of([a / largest for a in direction]))
        ):
            found = solved(self.spend, [row.coefficients for row in self._exact], proposal[1], direction)
            if found is not None:
                return self._numbered(found)
        optimum = exact_programs.maximise(self.spend, direction, self._exact)
        return self._numbered(optimum.multipliers) if optimum else None

    def contradiction(self) -> Multipliers | None:
        """Multipliers that may add the rows up to something absurd."""
        size = len(self.states)
        found = most_slack(self.spend, *self._everywhere, *self._scaled) if size > FEW_VARIABLES else None
        if found is not None and found.value > LP_CLEAR:
            return None
        outcome = exact_programs.decide(self.spend, self._exact, size)
        if outcome is None and found is not None:
            rows = [(*row.coefficients, ONE) for row in self._exact]
            return self._numbered(solved(self.spend, rows, found.duals, (ZERO,) * size + (ONE,)))
        return self._numbered(outcome.multipliers) if isinstance(outcome, lp.Infeasible) else None


class Polytope:
    """`box` comes from the rows in one variable, and from further ones that the `implied` sums of rows give.

    Those are sought for the `wanted` sides. `stated` is the rows, followed by these. A polytope that is kept for
    a later task must be given that task's `spend`.
    """

    def __init__(self, spend: Spend, rows: Sequence[Row], wanted: Iterable[Side] = ()) -> None:
        spend(POLYTOPE_COST(entries=sum(len(row.terms) for row in rows)))
        self.spend, self.rows = spend, tuple(rows)
        self._state(())
        if self.coupled:
            shared = set(self.coupled.states)
            found = (self.maximise({i: ONE if is_upper else -ONE}) for i, is_upper in wanted if i in shared)
            if implied := tuple(filter(None, found)):
                self._state(implied)

    def _state(self, implied: tuple[Multipliers, ...]) -> None:
        self.implied, self.stated = implied, self.rows + tuple(combine(self.rows, each) for each in implied)
        self.box, self._sides = Box.of_rows(self.stated), tightest_rows(self.stated)
        states = sorted({state for row in self.rows if len(row.terms) > 1 for state, _ in row.terms})
        self.coupled = Coupled(lambda work: self.spend(work), self.rows, states, self.box) if states else None

    @classmethod
    def boxed(cls, spend: Spend, rows: Sequence[Row], size: int) -> "Polytope":
        """The set, with every side of its box that it has."""
        return cls(spend, rows, Box.of_rows(rows).missing(range(size)))

    @property
    def is_box(self) -> bool:
        """Whether it is its box."""
        return not self.coupled and not any(row.strict for row in self.rows)

    def side(self, side: Side) -> Multipliers | None:
        """Multipliers that add the rows up to a side of the box, with a coefficient of 1 or -1."""
        if (number := self._sides.get(side)) is None:
            return None
        if number >= len(self.rows):
            return self.implied[number - len(self.rows)]
        return ((number, 1 / abs(self.rows[number].terms[0][1])),)

    @cached_property
    def contradiction(self) -> Multipliers | None:
        """Multipliers that show that the set is empty, if any are found."""
        proposals: list[Multipliers | None] = [
            ((i, ONE),) for i, row in enumerate(self.rows) if not row.terms
        ]
        for state, low in self.box.low.items():
            if low >= self.box.high.get(state, low + 1) and (lower := self.side((state, False))):
                proposals.append(_merged(lower + (self.side((state, True)) or ())))
        proposals.append(self.coupled.contradiction() if self.coupled else None)
        sums = ((given, combine(self.rows, given)) for given in proposals if given)
        return next((given for given, row in sums if not row.terms and not row.holds(())), None)

    def maximise(self, direction: Mapping[int, Fraction]) -> Multipliers | None:
        """Multipliers that add the rows up to a direction exactly, with the least bound that is found."""
        rest, found = dict(direction), Multipliers()
        if self.coupled:
            shared = self.coupled.maximise(tuple(rest.pop(i, ZERO) for i in self.coupled.states))
            if shared is None:
                return None
            found = shared
        for state, value in rest.items():
            if value:
                if (side := self.side((state, value > 0))) is None:
                    return None
                found += tuple((number, weight * abs(value)) for number, weight in side)
        return found


def _merged(multipliers: Multipliers) -> Multipliers:
    total: dict[int, Fraction] = {}
    for number, weight in multipliers:
        total[number] = total.get(number, ZERO) + weight
    return terms_of(total)

"""A short path as one exact linear program: it yields either a run along the path or a cut that refutes it."""

from fractions import Fraction

from exactfalsify.exact import lp
from exactfalsify.exact.rational import ONE, ZERO, Vector
from exactfalsify.model.core import Model, Terms
from exactfalsify.proof.kinds import Multipliers, Trace
from exactfalsify.proof.path import Path

Form = dict[int, Fraction]
"""Coefficients of the program's unknowns; the constant has the key -1."""


def _compose(terms: Terms, constant: Fraction, values: list[Form]) -> Form:
    total = {-1: constant}
    for variable, coefficient in terms:
        for unknown, value in values[variable].items():
            total[unknown] = total.get(unknown, ZERO) + coefficient * value
    return total


class PathProgram:
    """The unknowns are the first state, then the moves' inputs. The path's rows come first, in order."""

    def __init__(self, model: Model, path: Path) -> None:
        self.model, self.path = model, path
        states, inputs = len(model.states), len(model.inputs)
        self.size = path.unknowns(model)
        state: list[Form] = [{i: ONE} for i in range(states)]
        values, limits, unknown = [], [], states
        for move in path.moves:
            values.append(state + [{unknown + i: ONE} for i in range(inputs * move.has_inputs)])
            for interval in model.inputs if move.has_inputs else ():
                limits.append(lp.Inequality(self._dense({unknown: ONE}), interval.high))
                limits.append(lp.Inequality(self._dense({unknown: -ONE}), -interval.low))
                unknown += 1
            if not move.keeps_state:
                state = [_compose(new.terms, new.constant, values[-1]) for new in move.update]
        values.append(state)
        self.end = state
        self.inequalities = []
        for row, place in zip(path.rows, path.places, strict=True):
            form = _compose(row.terms, ZERO, values[place])
            self.inequalities.append(lp.Inequality(self._dense(form), row.bound - form[-1], row.strict))
        self.inequalities += limits

    def _dense(self, form: Form) -> Vector:
        return tuple(form.get(unknown, ZERO) for unknown in range(self.size))

    def _of_rows(self, weights: lp.Weights) -> Multipliers:
        """A cut bounds the inputs by itself, so their multipliers are left out."""
        return tuple((position, value) for position, value in weights if position < len(self.path.rows))

    def decide(self) -> Trace | Multipliers:
        """A run along the path, or multipliers whose cut shows that there is none."""
        outcome = lp.decide(self.inequalities, self.size)
        if isinstance(outcome, lp.Infeasible):
            return self._of_rows(outcome.multipliers)
        return self.path.trace(self.model, outcome)

    def maximise(self, direction: Terms) -> Multipliers | None:
        """The cut that gives the maximum of `direction · x_end`, with strict rows closed; None if there is none."""
        optimum = lp.maximise(self._dense(_compose(direction, ZERO, self.end)), self.inequalities)
        return None if optimum is None else self._of_rows(optimum.multipliers)

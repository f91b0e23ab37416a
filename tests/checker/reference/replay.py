"""Exact replay. Rows and new values are given as written, and a point maps variables to numbers."""

from tests.checker.reference.flow_moves import polynomial_states, series
from tests.checker.reference.linear import form_of, need, rows_of, value


def passes(row, slack):
    return slack > 0 if row.strict else slack >= 0


def locate(signals, state, inputs):
    """The point with every signal's value, and the piece that each signal takes there."""
    point, chosen = {1: 1, **state, **inputs}, {}
    for name, signal in signals.items():
        (chosen[name],) = (p for p in signal.pieces if all(passes(r, value(r.slack, point)) for r in p.rows))
        point[name] = value(chosen[name].value, point)
    return point, chosen


class ExactReplay:
    inexact, errors = frozenset(), (0,)

    def __init__(self, signals, state):
        self.signals, self.state = signals, state

    def holds(self, rows, inputs):
        point, _ = locate(self.signals, self.state, inputs)
        return all(passes(row, value(row.slack, point)) for row in rows_of(rows))

    def move(self, update, inputs):
        point, _ = locate(self.signals, self.state, inputs)
        self.state |= {x: value(form_of(new["terms"], new["constant"]), point) for x, new in update.items()}

    def follow(self, flow, duration, inputs):
        need(polynomial_states(flow) == flow.A.keys())
        point = {1: 1, **self.state, **inputs}
        rows = series(flow, duration, len(flow.A) + 1)
        self.state = {x: value(rows[x], point) for x in self.state}

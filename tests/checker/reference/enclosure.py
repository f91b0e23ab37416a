"""Enclosed replay. Each error is computed from its definition, and a matrix maps pairs of states to numbers."""

from collections import namedtuple
from fractions import Fraction
from math import ceil, floor, isqrt

from tests.checker.reference.flow_moves import by_links, exponential, polynomial_states, series
from tests.checker.reference.linear import form_of, identity, need, rows_of, value
from tests.checker.reference.norms import E, Norm
from tests.checker.reference.replay import locate, passes
from tests.checker.reference.signals import replaced
from tests.checker.reference.wellformed import mentioned

Block = namedtuple("Block", "P e v")


def down(number, unit):
    return floor(number / unit) * unit


def up(number, unit):
    return ceil(number / unit) * unit


class EnclosedReplay:
    def __init__(self, model, signals, state, given):
        denominator = Fraction(given["denominator"])
        need(denominator > 0 and denominator.denominator == 1)
        self.written, self.signals, self.states = model.written, signals, model.states + model.constants
        self.epsilon, self.depth = Fraction(1, 2 ** given["precision"]), given["depth"]
        self.delta = self.epsilon / denominator
        self.state, self.inexact, self.errors, self.blocks = state, set(), [0], {}
        self.need_on_grid(state)
        self.taylor, self.in_a_row = given.get("taylor"), None
        if self.taylor is not None:
            self.flow_norm = Norm(self.taylor["norm"], self.states)
            need(self.flow_norm.widths.keys() == set(self.states))
            need(model.flows and self.depth == 0 and Fraction(self.taylor["length"]) > 0)

    def need_on_grid(self, point):
        need(all(number % self.delta == 0 for number in point.values()))

    def holds(self, rows, inputs, also=()):
        """Whether these rows hold on the box, with those of the signals that they or `also` mention."""
        self.need_on_grid(inputs)
        point, chosen = locate(self.signals, self.state, inputs)
        names = mentioned(self.written, [*rows, *also])
        values = {name: piece.value for name, piece in chosen.items()}
        for row in rows_of(rows) + [row for name in chosen.keys() & names for row in chosen[name].rows]:
            slack = replaced(row.slack, values, self.signals)
            spread = self.errors[-1] * sum(abs(a) for x, a in slack.items() if x in self.inexact)
            if not passes(row, value(slack, point) - spread):
                return False
        return True

    def move(self, update, inputs):
        forms = identity(self.states) | {
            x: form_of(new["terms"], new["constant"]) for x, new in update.items()
        }
        need(self.holds([], inputs, [{"terms": form} for form in forms.values()]))
        point, chosen = locate(self.signals, self.state, inputs)
        values = {name: piece.value for name, piece in chosen.items()}
        forms = {x: replaced(form, values, self.signals) for x, form in forms.items()}
        self.apply(forms, point)

    def follow(self, flow, duration, inputs):
        self.need_on_grid(inputs)
        point, rounded = {1: 1, **self.state, **inputs}, flow.A.keys() - polynomial_states(flow)
        if self.taylor is not None:
            self.follow_links(flow, duration, point)
            return
        rows, e = series(flow, duration, len(flow.A) + 1), 0
        if rounded:
            P, e = exponential(flow, duration, 2 * int(1 / self.delta).bit_length())
            rows |= {x: P[x] for x in rounded}
        need(e * max(map(abs, point.values())) <= self.delta)
        self.apply(rows, point, rounded, e)

    def follow_links(self, flow, duration, point):
        norm = self.flow_norm
        norm.check(flow)
        after, defects = by_links(flow, duration, point, self.taylor, self.delta)
        self.state = {x: after[x] for x in self.state}
        self.inexact |= {x for x, form in flow.derivatives.items() if form}
        S, t = self.in_a_row or (self.errors[-1], 0)
        S, t = self.in_a_row = S + defects, t + duration
        K = isqrt(floor(sum(map(abs, norm.P.values())))) + 1
        self.errors.append(
            up(max(norm.widths.values(), default=0) * K * E(max(norm.rate, 0), t) * S, self.delta)
        )

    def apply(self, forms, point, rounded=frozenset(), e=0):
        exact, self.in_a_row = {x: value(forms[x], point) for x in self.state}, None
        self.state = {x: down(number, self.delta) for x, number in exact.items()}
        self.inexact = {x for x in exact if exact[x] != self.state[x] or forms[x].keys() & self.inexact}
        self.inexact |= rounded
        matrix = {(i, j): down(forms[i].get(j, 0), self.epsilon) for i in forms for j in forms}
        drift = 2 * self.delta if rounded else self.delta
        self.extend(Block(matrix, len(self.states) * self.epsilon + up(e, self.epsilon), drift))

    def extend(self, block):
        """Add the blocks that end with this move, by their end and length, and the error after it."""
        time, length = len(self.errors), 1
        self.blocks[time, 1] = block
        while time % (2 * length) == 0 and length.bit_length() <= self.depth:
            halves = self.blocks[time - length, length], self.blocks[time, length]
            length *= 2
            self.blocks[time, length] = self.joined(*halves)
        self.errors.append(self.grown(self.blocks[time, length], self.errors[time - length]))

    def norm(self, block):
        return max((sum(abs(block.P[i, j]) for j in self.states) for i in self.states), default=0)

    def grown(self, block, error):
        return up((self.norm(block) + block.e) * error, self.delta) + block.v

    def joined(self, first, second):
        exact = {(i, j): sum(second.P[i, k] * first.P[k, j] for k in self.states) for i, j in first.P}
        matrix = {at: down(a, self.epsilon) if abs(a) >= self.epsilon else 0 for at, a in exact.items()}
        e = up(self.norm(second) * first.e + second.e * self.norm(first) + second.e * first.e, self.epsilon)
        return Block(matrix, e + len(self.states) * self.epsilon, self.grown(second, first.v))

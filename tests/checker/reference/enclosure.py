"""Enclosed replay. Each error is computed from its definition, and a matrix maps pairs of states to numbers."""

from collections import namedtuple
from fractions import Fraction
from math import ceil, floor

from tests.checker.reference.linear import form_of, identity, need, rows_of
from tests.checker.reference.replay import locate, passes, value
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
        exact = {x: value(forms[x], point) for x in self.state}
        self.state = {x: down(number, self.delta) for x, number in exact.items()}
        self.inexact = {x for x in exact if exact[x] != self.state[x] or forms[x].keys() & self.inexact}
        self.extend({(i, j): down(forms[i].get(j, 0), self.epsilon) for i in forms for j in forms})

    def extend(self, matrix):
        """Add the blocks that end with this move, by their end and length, and the error after it."""
        time, length = len(self.errors), 1
        self.blocks[time, 1] = Block(matrix, len(self.states) * self.epsilon, self.delta)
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

"""What the expressions of a model file mean, in fractions or in z3. Python's own parser reads them."""

import ast
import operator
from collections import namedtuple
from fractions import Fraction
from functools import cache, reduce
from itertools import pairwise

import z3

Arithmetic = namedtuple("Arithmetic", "number choose every")
EXACT = Arithmetic(Fraction, lambda condition, a, b: a if condition else b, all)
SYMBOLIC = Arithmetic(z3.RealVal, z3.If, z3.And)
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}


@cache
def _functions(arithmetic):
    number, choose, _ = arithmetic

    def sat(e, low, high):
        return choose(e <= low, low, choose(e >= high, high, e))

    def interp(e, xs, ys):
        result = ys[0]
        for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True)):
            result = choose(e >= x0, y0 + (y1 - y0) / (x1 - x0) * (e - x0), result)
        return choose(e >= xs[-1], ys[-1], result)

    return {
        "abs": lambda e: choose(e < 0, -e, e),
        "relu": lambda e: choose(e < 0, number(0), e),
        "min": lambda *of: reduce(lambda a, b: choose(a < b, a, b), of),
        "max": lambda *of: reduce(lambda a, b: choose(a < b, b, a), of),
        "sat": sat,
        "deadzone": lambda e, low, high: e - sat(e, low, high),
        "interp": interp,
        "ifelse": choose,
    }


@cache
def _parsed(text):
    return ast.parse(text, mode="eval").body


class Point:
    """Values for a model's states and inputs, and so for its outputs."""

    def __init__(self, document, values, arithmetic=EXACT):
        self.values, self.arithmetic = dict(values), arithmetic
        for name, text in document["outputs"].items():
            self.values[name] = self.value(text)

    def value(self, text):
        return self._of(_parsed(text))

    def satisfies(self, constraints):
        return self.arithmetic.every([self.value(text) for text in constraints])

    def _of(self, node):
        match node:
            case ast.Constant(value=int(value)):
                return self.arithmetic.number(value)
            case ast.Name(id=name):
                return self.values[name]
            case ast.List(elts=entries):
                return [self._of(entry) for entry in entries]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -self._of(operand)
            case ast.BinOp(left=left, op=op, right=right):
                return OPERATORS[type(op)](self._of(left), self._of(right))
            case ast.BoolOp(op=ast.And(), values=parts):
                return self.arithmetic.every([self._of(part) for part in parts])
            case ast.Compare(left=left, ops=ops, comparators=others):
                sides = pairwise(map(self._of, [left, *others]))
                return self.arithmetic.every(
                    [OPERATORS[type(op)](*pair) for op, pair in zip(ops, sides, strict=True)]
                )
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return _functions(self.arithmetic)[name](*map(self._of, arguments))
        raise ValueError(ast.unparse(node))

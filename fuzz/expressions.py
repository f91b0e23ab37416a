"""Fuzz the parser of expressions and constraints: python fuzz/expressions.py -max_total_time=180

Any error but `InputError` is a fault. So is an accepted expression whose value differs from the one that
Python's own grammar gives it.
"""

import ast
import contextlib
import operator
import sys
from fractions import Fraction

import atheris

with atheris.instrument_imports(include=["exactfalsify"]):
    from exactfalsify.errors import InputError
    from exactfalsify.limits import Limits
    from exactfalsify.model.expressions import read_affine, read_rows
    from exactfalsify.model.expressions.scope import STATE, Scope

POINT = {"x": Fraction(3, 7), "y": Fraction(-11, 5), "θ": Fraction(2), "x-y": Fraction(9), "e1": Fraction(13)}
WORDS = [*POINT, *"k0123456789.e+-*/^()<>&`, ≤−·", "<=", ">=", "==", "**", " and ", "0.5", "10^"]
K = Fraction(5, 2)
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}


def value_of(node: ast.expr, text: str) -> Fraction | bool:
    """The exact value of a Python syntax tree at `POINT`. What it does not know raises `KeyError`."""
    match node:
        case ast.Constant():
            return Fraction(ast.get_source_segment(text, node))
        case ast.Name(id=name):
            return {**POINT, "k": K}[name]
        case ast.UnaryOp(op=sign, operand=operand):
            return OPERATORS[type(sign)](value_of(operand, text))
        case ast.BinOp(left=left, op=sign, right=right):
            return OPERATORS[type(sign)](value_of(left, text), value_of(right, text))
        case ast.BoolOp(op=ast.And(), values=parts):
            return all(value_of(part, text) for part in parts)
        case ast.Compare(left=left, ops=signs, comparators=rest) if "&" not in text:
            sides = [value_of(side, text) for side in (left, *rest)]
            return all(OPERATORS[type(sign)](*sides[at : at + 2]) for at, sign in enumerate(signs))
    raise KeyError(node)


def compare(text: str, found: Fraction | bool) -> None:
    python = text.replace("^", "**").strip()
    try:
        expected = value_of(ast.parse(python, mode="eval").body, python)
    except (SyntaxError, KeyError, ValueError):
        return
    if found != expected:
        raise AssertionError(f"{text!r} is read as {found}, but means {expected}")


def one_input(data: bytes) -> None:
    """The first byte chooses the names in scope, and whether the rest is raw text or picks from `WORDS`."""
    choice, rest = int.from_bytes(data[:1]), data[1:]
    text = rest.decode(errors="replace") if choice & 1 else "".join(WORDS[byte % len(WORDS)] for byte in rest)
    names = list(POINT)[: 3 + (choice >> 1) % 3]
    scope = Scope(Limits(digits=2000))
    scope.add_parameter("k", K, "k")
    for variable, name in enumerate(names):
        scope.add_variable(name, STATE, variable, name)
    point = [POINT[name] for name in names]
    with contextlib.suppress(InputError):
        compare(text, read_affine(text, scope, "text").at(point))
    with contextlib.suppress(InputError):
        compare(text, all(row.holds(point) for row in read_rows(text, scope, "text")[0]))


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()

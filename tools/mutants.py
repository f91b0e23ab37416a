"""Small faults to plant in a Python source, one at a time."""

import ast
import copy
from collections.abc import Iterator
from dataclasses import dataclass

_OPERATORS: dict[type[ast.AST], list[type[ast.AST]]] = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Add],
    ast.FloorDiv: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.LShift: [ast.RShift],
    ast.RShift: [ast.LShift],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
}
_PAIRS = [
    "all any",
    "min max",
    "low high",
    "least most",
    "source target",
    "starts ends",
    "filled unfilled",
    "below above",
]
_OPPOSITES = {a: b for pair in _PAIRS for a, b in (pair.split(), pair.split()[::-1])}
_CHARGES = {"charge", "hold", "reserve_matrix"}
_COSTS = {"bits", "count", "entries", "longest", "longest_end", "size", "units", "_SHORT"}
"""In the modules that count, these names hold only estimates."""
_COUNTING = {"arithmetic", "linear", "grid", "paths", "substitution"}


@dataclass(frozen=True)
class Mutant:
    """`name` says what changed in which function, so that it outlives edits elsewhere."""

    name: str
    lines: range
    tree: ast.Module


def _holds_costs(target: ast.AST) -> bool:
    match target:
        case ast.Tuple(parts):
            return all(map(_holds_costs, parts))
        case ast.Name(name) | ast.Attribute(attr=name):
            return name in _COSTS
    return False


def _is_accounting(node: ast.AST, module: str) -> bool:
    """Whether the node only estimates a cost. A wrong estimate moves a limit and makes no proof pass."""
    match node:
        case ast.Expr(ast.Call(ast.Name(name))):
            return name in _CHARGES
        case ast.If(_, [only], []):
            return _is_accounting(only, module)
        case ast.FunctionDef(name):
            return name in _CHARGES | {"size"}
        case ast.Assign([target, *_]) | ast.AugAssign(target):
            return module in _COUNTING and _holds_costs(target)
    return False


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _faults(node: ast.AST) -> Iterator[ast.AST]:
    """What might have been written in the node's place."""
    match node:
        case ast.BinOp(left, op, right):
            yield from (_with(node, op=other()) for other in _OPERATORS[type(op)])
            yield from (left, right)
        case ast.BoolOp(op, values):
            yield from (_with(node, op=other()) for other in _OPERATORS[type(op)])
            yield from (
                _with(
                    node, values=[ast.Constant(isinstance(op, ast.And)) if v is value else v for v in values]
                )
                for value in values
            )
        case ast.Compare(_, ops):
            for at, op in enumerate(ops):
                yield from (
                    _with(node, ops=[*ops[:at], new(), *ops[at + 1 :]]) for new in _OPERATORS[type(op)]
                )
        case ast.UnaryOp(_, operand) | ast.Call(ast.Name("abs" | "reversed" | "sorted"), [operand]):
            yield operand
        case ast.Call(ast.Name("divide_up"), [top, bottom]):
            yield ast.BinOp(top, ast.FloorDiv(), bottom)
        case ast.Attribute(owner, "_up" | "_down" as name):
            yield ast.Attribute(owner, "_down" if name == "_up" else "_up", ast.Load())
        case ast.Call(ast.Name("rounded_up"), [form, places]):
            yield ast.Call(ast.Name("shifted", ast.Load()), [form, ast.UnaryOp(ast.USub(), places)], [])
        case ast.Call(ast.Name("times" | "added"), [left, right]):
            yield from (left, right)
        case ast.Call(ast.Name("scaled" | "divided" | "shift" | "shifted" | "divide_down"), [operand, _]):
            yield operand
        case ast.IfExp(_, body, orelse):
            yield from (body, orelse)
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Name(name, ast.Load()) if name in _OPPOSITES:
            yield _with(node, id=_OPPOSITES[name])
        case ast.Attribute(_, name, ast.Load()) if name in _OPPOSITES:
            yield _with(node, attr=_OPPOSITES[name])
        case ast.Attribute(row, "negated" | "magnitudes"):
            yield row
        case ast.AugAssign(_, op):
            yield from (_with(node, op=other()) for other in _OPERATORS[type(op)])
            yield ast.Pass()
        case ast.Expr(ast.Call()) | ast.Raise() | ast.Continue() | ast.Break():
            yield ast.Pass()
        case ast.If():
            yield from (_with(node, test=ast.Constant(value)) for value in (True, False))
        case ast.For(iter=entries) | ast.comprehension(iter=entries):
            for part in ("1:", ":-1"):
                yield _with(node, iter=ast.parse(f"[*({ast.unparse(entries)})][{part}]", mode="eval").body)


def _header(node: ast.AST) -> str:
    return ast.unparse(ast.fix_missing_locations(node)).strip().partition("\n")[0]


def _variants(
    node: ast.AST, parent: ast.AST, scope: str, lines: range
) -> Iterator[tuple[str, range, ast.AST]]:
    """Copies of the node with one fault inside, each with its name and the lines of its statement."""
    if _is_accounting(node, scope.partition(".")[0]) or isinstance(node, ast.JoinedStr | ast.arg):
        return
    if isinstance(node, ast.keyword) and node.arg == "strict":  # a test reads each `zip` in the source itself
        return
    if isinstance(node, ast.FunctionDef):
        scope = f"{scope}.{node.name}"
    if isinstance(node, ast.stmt):
        lines = range(node.lineno, (node.end_lineno or node.lineno) + 1)
    for fault in _faults(node):
        context = (
            f"  in  {_header(parent)}" if isinstance(node, ast.Constant | ast.Name | ast.Attribute) else ""
        )
        yield f"{scope}: {_header(node)}  ->  {_header(fault)}{context}", lines, fault
    for field, value in ast.iter_fields(node):
        children = value if isinstance(value, list) else [value]
        for at, child in enumerate(children):
            if isinstance(child, ast.AST) and field not in ("annotation", "returns", "decorator_list"):
                for name, where, new in _variants(child, node, scope, lines):
                    replaced = [*children[:at], new, *children[at + 1 :]] if isinstance(value, list) else new
                    yield name, where, _with(node, **{field: replaced})


def mutants(module: str, source: str) -> Iterator[Mutant]:
    for name, lines, tree in _variants(ast.parse(source), ast.Pass(), module, range(0)):
        if isinstance(tree, ast.Module):
            yield Mutant(name, lines, ast.fix_missing_locations(tree))

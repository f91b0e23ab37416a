"""The table is the one home of tolerances and costs."""

import ast
from pathlib import Path

import pytest

from exactfalsify.search import tuning

TABLE = Path(tuning.__file__)
USERS = [path for path in sorted(TABLE.parent.parent.glob("**/*.py")) if path != TABLE]
NODES = {path: list(ast.walk(ast.parse(path.read_text(encoding="utf-8")))) for path in USERS}
NAMES = [name for name in vars(tuning) if name.isupper()]


def is_number(node):
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def is_tolerance(node):
    return (
        is_number(node)
        and isinstance(node.value, float)
        and not (node.value == 0 or 0.01 <= node.value < 1e4)
    )


def is_inline_cost(node):
    if not (isinstance(node, ast.Call) and ast.unparse(node.func).endswith("spend") and node.args):
        return False
    named = any(
        isinstance(part, ast.Name) and (part.id.isupper() or part.id.endswith(("_cost", "_time")))
        for part in ast.walk(node)
    )
    return not named and any(is_number(part) and part.value > 2 for part in ast.walk(node.args[0]))


@pytest.mark.parametrize(
    ("is_stray", "example"), [(is_tolerance, "1e-9"), (is_inline_cost, "task.spend(30 + size)")]
)
def test_no_engine_has_numbers_of_its_own(is_stray, example):
    assert is_stray(ast.parse(example, mode="eval").body)
    search = (path for path in USERS if path.is_relative_to(TABLE.parent))
    assert [f"{path.name}:{node.lineno}" for path in search for node in NODES[path] if is_stray(node)] == []


def test_every_entry_is_used_and_has_a_reason():
    used = {node.id for nodes in NODES.values() for node in nodes if isinstance(node, ast.Name)}
    assert set(NAMES) <= used
    lines = TABLE.read_text(encoding="utf-8").splitlines()
    for before, line, after in zip(lines, lines[1:], [*lines[2:], ""], strict=False):
        if line.partition(" = ")[0] in NAMES:
            assert "  # " in line or before.startswith("# ") or after.startswith('"""'), line


def test_costs_are_given_only_sizes_that_they_have_rates_for():
    calls = [node for nodes in NODES.values() for node in nodes if isinstance(node, ast.Call)]
    calls = [(getattr(tuning, call.func.id), call) for call in calls if getattr(call.func, "id", "") in NAMES]
    assert len(calls) > 50
    for cost, call in calls:
        assert not call.args and {size.arg for size in call.keywords} <= set(cost.rates), ast.unparse(call)
    assert tuning.Cost(10, rows=2, entries=0.5)(rows=3, entries=4) == 18


def test_no_name_is_given_twice():
    lines = ast.parse(TABLE.read_text(encoding="utf-8")).body
    assert [line.targets[0].id for line in lines if isinstance(line, ast.Assign)] == NAMES

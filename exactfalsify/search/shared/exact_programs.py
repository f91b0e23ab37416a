"""What exact work costs, and exact linear programs that are begun only if they will end soon."""

from collections.abc import Sequence
from contextlib import suppress

from exactfalsify.exact import lp
from exactfalsify.exact.rational import Vector
from exactfalsify.model.core import Model, Terms
from exactfalsify.proof.kinds import Multipliers, Trace
from exactfalsify.proof.path import Path
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.search.task import Spend, Task
from exactfalsify.search.tuning import (
    EXACT_PROGRAM_COST,
    LONGEST_EXACT_PROGRAM,
    MOST_EXACT_VARIABLES,
    MOVES_TO_DOUBLE,
    PULL_BACK_COST,
)


def program_cost(rows: int, variables: int) -> float:
    entries = rows * (variables + 1)
    return EXACT_PROGRAM_COST(entries=entries, updates=entries * variables)


def pull_back_cost(path: Path) -> float:
    """The work of pulling one row back along a path. The numbers grow with each move."""
    entries = len(path.moves) * max(
        (sum(len(x.terms) + 1 for x in move.update) for move in set(path.moves)), default=0
    )
    return PULL_BACK_COST(entries=entries, lengths=entries * len(path.moves))


def path_cost(model: Model, path: Path) -> float:
    """The work of writing a path as an exact program, and of solving that."""
    unknowns = path.unknowns(model)
    solving = program_cost(len(path.rows) + 2 * (unknowns - len(model.states)), unknowns)
    longer = 1 + len(path.moves) / MOVES_TO_DOUBLE
    return solving * longer + unknowns * pull_back_cost(path)


def _is_afforded(spend: Spend, variables: int, cost: float, effort: float = LONGEST_EXACT_PROGRAM) -> bool:
    if variables > MOST_EXACT_VARIABLES or cost > min(effort, LONGEST_EXACT_PROGRAM):
        return False
    spend(cost)
    return True


def decide(spend: Spend, rows: Sequence[lp.Inequality], size: int) -> Vector | lp.Infeasible | None:
    """As `lp.decide`; None if it would take too long."""
    with suppress(lp.NumbersTooLong):
        return lp.decide(rows, size) if _is_afforded(spend, size, program_cost(len(rows), size)) else None
    return None


def maximise(spend: Spend, objective: Vector, rows: Sequence[lp.Inequality]) -> lp.Optimum | None:
    """As `lp.maximise`; None also if it would take too long."""
    size = len(objective)
    with suppress(lp.NumbersTooLong):
        return (
            lp.maximise(objective, rows) if _is_afforded(spend, size, program_cost(len(rows), size)) else None
        )
    return None


def decide_path(task: Task, path: Path, effort: float = LONGEST_EXACT_PROGRAM) -> Trace | Multipliers | None:
    """A run along a path, or the cut that refutes it; None if that would take more work than `effort`."""
    with suppress(lp.NumbersTooLong):
        if _is_afforded(task.spend, path.unknowns(task.model), path_cost(task.model, path), effort):
            return PathProgram(task.model, path).decide()
    return None


def maximise_path(task: Task, path: Path, direction: Terms) -> Multipliers | None:
    """The cut that gives the maximum of `direction · x_end`; None if there is none, or it would take too long."""
    with suppress(lp.NumbersTooLong):
        if _is_afforded(task.spend, path.unknowns(task.model), path_cost(task.model, path)):
            return PathProgram(task.model, path).maximise(direction)
    return None

"""Exact linear programs: the only module that calls pycddlib.

A call cannot be interrupted and costs about the fourth power of the number of variables; keep them under 40.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from exactfalsify.exact.matrices import solve
from exactfalsify.exact.rational import ONE, ZERO, Vector

Weights = tuple[tuple[int, Fraction], ...]
"""Pairs of an inequality's position and its positive multiplier."""

# pycddlib passes numbers through `str`, which Python refuses beyond 4,300 digits.
_MOST_BITS = 13_000


class NumbersTooLong(ArithmeticError):
    """The program or its solution has numbers that pycddlib cannot carry."""


@dataclass(frozen=True)
class Inequality:
    """`coefficients · x <= bound`, or `<` when strict."""

    coefficients: Vector
    bound: Fraction
    strict: bool = False

    def slack(self, point: Sequence[Fraction]) -> Fraction:
        return self.bound - sum((a * x for a, x in zip(self.coefficients, point, strict=True) if a), ZERO)


@dataclass(frozen=True)
class Optimum:
    """The maximum, a point that attains it, and multipliers that add the inequalities up to it."""

    value: Fraction
    point: Vector
    multipliers: Weights


@dataclass(frozen=True)
class Infeasible:
    """Multipliers that add the inequalities up to `0 <= negative` or to `0 < 0`."""

    multipliers: Weights


def _solve(objective: Vector, rows: list[list[Fraction]], equalities: int = 0) -> Vector | None:
    """A maximiser over `row[0] + row[1:] · x >= 0`, the first `equalities` rows being equations."""
    import cdd

    if any(max(v.numerator.bit_length(), v.denominator.bit_length()) > _MOST_BITS for r in rows for v in r):
        raise NumbersTooLong
    try:
        # A program with no rows crashes the interpreter, so one that always holds is added.
        matrix = cdd.Matrix([*rows, [ONE] + [ZERO] * len(objective)], number_type="fraction")
        matrix.lin_set = frozenset(range(equalities))
        matrix.obj_type, matrix.obj_func = cdd.LPObjType.MAX, (ZERO, *objective)
        program = cdd.LinProg(matrix)
        program.solve()
        if program.status != cdd.LPStatusType.OPTIMAL:
            return None
        return tuple(map(Fraction, program.primal_solution))
    except ValueError as error:
        raise NumbersTooLong from error


def _maximiser(objective: Vector, inequalities: Sequence[Inequality]) -> Vector | None:
    if not objective:
        return () if all(row.bound >= 0 for row in inequalities) else None
    return _solve(objective, [[row.bound, *(-a for a in row.coefficients)] for row in inequalities])


def _multipliers(objective: Vector, inequalities: Sequence[Inequality], point: Vector) -> Weights:
    """pycddlib's dual solution has no row numbers, so solve for it over the rows that are tight."""
    tight = [i for i, row in enumerate(inequalities) if any(row.coefficients) and not row.slack(point)]
    columns = [inequalities[i].coefficients for i in tight]
    values = solve(columns, objective)
    if values is None or any(value < 0 for value in values):
        equations = [[-wanted, *(column[j] for column in columns)] for j, wanted in enumerate(objective)]
        signs = [[ZERO, *(Fraction(i == j) for j in tight)] for i in tight]
        values = _solve((-ONE,) * len(tight), equations + signs, len(equations))
    if values is None:
        raise ArithmeticError("an optimum has no multipliers")
    return tuple((i, value) for i, value in zip(tight, values, strict=True) if value)


def maximise(objective: Vector, inequalities: Sequence[Inequality]) -> Optimum | None:
    """The maximum over the closure of the inequalities; None if they are infeasible or it is unbounded."""
    point = _maximiser(objective, inequalities)
    if point is None:
        return None
    value = sum((a * x for a, x in zip(objective, point, strict=True)), ZERO)
    return Optimum(value, point, _multipliers(objective, inequalities, point))


def _most_slack(inequalities: Sequence[Inequality], size: int, all_rows: bool) -> Optimum:
    """The greatest t <= 1 by which the strict rows, or all rows, can be tightened. It is the last variable."""
    objective = (ZERO,) * size + (ONE,)
    rows = [
        Inequality((*row.coefficients, Fraction(all_rows or row.strict)), row.bound) for row in inequalities
    ]
    rows.append(Inequality(objective, ONE))
    point = _maximiser(objective, rows)
    if point is None:
        raise ArithmeticError("a feasible and bounded program has no optimum")
    return Optimum(point[-1], point[:-1], () if point[-1] > 0 else _multipliers(objective, rows, point))


def decide(inequalities: Sequence[Inequality], size: int) -> Vector | Infeasible:
    """A point that satisfies the inequalities, well inside them if there is room; or why there is none."""
    slack = _most_slack(inequalities, size, all_rows=True)
    if slack.value == 0:
        if not any(row.strict for row in inequalities):
            return slack.point
        slack = _most_slack(inequalities, size, all_rows=False)
    return slack.point if slack.value > 0 else Infeasible(slack.multipliers)

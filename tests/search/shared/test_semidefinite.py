"""The border with Clarabel."""

import numpy as np
import pytest

from exactfalsify.search.shared.semidefinite import Pencil, Semidefinite, packed, unpacked
from exactfalsify.search.task import Stopped, ignore

MATRIX = np.array([[2.0, 1, 0], [1, 3, -1], [0, -1, 5]])


def least_eigenvalue_program(spend=ignore, matrix=MATRIX, signed=False):
    program = Semidefinite(spend)
    program.require(matrix, [(Pencil.of(np.eye(3)[None]), program.new(1, signed), -1)])
    return program


def test_packing_keeps_inner_products():
    assert packed(MATRIX) @ packed(MATRIX @ MATRIX) == pytest.approx(np.trace(MATRIX @ MATRIX @ MATRIX))
    assert unpacked(packed(MATRIX), 3) == pytest.approx(MATRIX)


def test_it_finds_a_least_eigenvalue():
    program = least_eigenvalue_program()
    point = program.maximise(0, 1e-8)
    assert point[0] == pytest.approx(np.linalg.eigvalsh(MATRIX)[0], abs=1e-5)
    assert program.least_eigenvalue(point - 1) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("matrix", [-MATRIX, MATRIX * np.nan], ids=["infeasible", "not finite"])
def test_a_program_without_a_solution_gives_none(matrix):
    assert least_eigenvalue_program(matrix=matrix, signed=True).maximise(0, 1e-8) is None


def test_spend_stops_the_solver_between_its_steps():
    calls = []

    def spend(work):
        calls.append(work)
        if len(calls) >= 4:
            raise Stopped

    with pytest.raises(Stopped):
        least_eigenvalue_program(spend).maximise(0, 1e-8)
    assert len(calls) == 4

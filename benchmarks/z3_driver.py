"""`python -m benchmarks.z3_driver ENGINE MODEL SECONDS` prints z3's verdict and the time that z3 itself took."""

import contextlib
import itertools
import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import z3

from exactfalsify.model.core import Model
from exactfalsify.model.load import load
from exactfalsify.report import smt
from exactfalsify.report.horn import horn_clauses


class _Clocked:
    """A solver that counts its own time, and answers `unknown` once that is spent."""

    def __init__(self, logic: str, cap: float) -> None:
        self.solver, self.cap, self.seconds = z3.SolverFor(logic), cap, 0.0

    @contextlib.contextmanager
    def _counted(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - start

    def read(self, script: str) -> None:
        with self._counted():
            self.solver.from_string(script)

    def check(self, *assumptions: str) -> Any:
        if self.seconds >= self.cap:
            return z3.unknown
        self.solver.set("timeout", 1 + int(1000 * (self.cap - self.seconds)))
        with self._counted(), contextlib.suppress(z3.Z3Exception):
            return self.solver.check(*map(z3.Bool, assumptions))
        return z3.unknown


def _spacer(model: Model, solver: _Clocked) -> str:
    solver.read(horn_clauses(model))
    return {"sat": "safe", "unsat": "unsafe"}.get(str(solver.check()), "unknown")


def _layer(model: Model, depth: int) -> str:
    """The state after `depth` moves, how it came about, and a flag that holds only if it is unsafe."""
    size, modes = len(model.states), range(len(model.modes))
    x, y = smt.symbols(f"x{depth - 1}", size), smt.symbols(f"x{depth}", size)
    u, steps = smt.symbols(f"u{depth}", len(model.inputs)), f"steps{depth}"
    was, now = (smt.symbols(f"mode{at}", len(modes)) for at in (depth - 1, depth))

    def in_mode(mode: int) -> str:
        return smt.every(now[other] if other == mode else f"(not {now[other]})" for other in modes)

    ways = []
    for start in model.initial if depth == 0 else ():
        rows = start.rows + model.modes[start.mode or 0].invariant
        ways.append(smt.every([in_mode(start.mode or 0), smt.holds(rows, y), f"(= {steps} 0.0)"]))
    for move in model.transitions if depth else ():
        facts = [was[move.source], in_mode(move.target), smt.moves(model, move, x, u, y)]
        if model.horizon is not None:
            facts += [
                f"(= {steps} (+ steps{depth - 1} {int(move.is_step)}.0))",
                f"(<= {steps} {model.horizon}.0)",
            ]
        # Two jumps that lead back to the same state make no progress, so z3 is spared them.
        facts.append(f"stays{depth}" if move.keeps_state else f"(not stays{depth})")
        if move.keeps_state and depth > 1:
            facts.append(f"(not (and stays{depth - 1} mode{depth - 2}_{move.target}))")
        ways.append(smt.every(facts))
    unsafe = smt.some(smt.every([now[mode], smt.is_unsafe(model, mode, y)]) for mode in modes)
    flags = " ".join(f"(declare-const {flag} Bool)" for flag in [*now, f"stays{depth}", f"unsafe{depth}"])
    return (
        f"{smt.declare(y, u, [steps])} {flags} (assert {smt.some(ways)}) (assert (=> unsafe{depth} {unsafe}))"
    )


def _unrolling(model: Model, solver: _Clocked) -> str:
    """One more move at a time, in one solver. The model is safe once no run is that long."""
    for depth in itertools.count():
        solver.read(_layer(model, depth))
        if (answer := solver.check(f"unsafe{depth}")) != z3.unsat:
            break
        # Asking only at powers of two keeps this from slowing the search for a run.
        if depth & (depth - 1) == 0 and solver.check() == z3.unsat:
            return "safe"
    return "unsafe" if answer == z3.sat else "unknown"


def main(engine: str, path: str, cap: str) -> None:
    z3.set_param("fp.spacer.global", engine == "spacer.global")
    model, solver = load(path), _Clocked("QF_LRA" if engine == "unrolling" else "HORN", float(cap))
    verdict = (_unrolling if engine == "unrolling" else _spacer)(model, solver)
    print(json.dumps({"verdict": verdict, "seconds": solver.seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])

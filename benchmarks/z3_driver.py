"""`python -m benchmarks.z3_driver ENGINE MODEL SECONDS` prints z3's verdict and z3's own time."""

import contextlib
import itertools
import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import z3

from exactfalsify.model.core import Model, Transition
from exactfalsify.model.load import load
from exactfalsify.report.export import smt, smt_model
from exactfalsify.report.export.horn import horn_clauses


class _Clocked:
    """A solver that counts its own time, and answers `unknown` once that is spent."""

    def __init__(self, solver: Any, cap: float) -> None:
        self.solver, self.cap, self.seconds = solver, cap, 0.0

    @contextlib.contextmanager
    def _counted(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - start

    def read(self, script: str) -> None:
        with self._counted():
            self.solver.from_string(script)

    def check(self, *flags: str) -> Any:
        if self.seconds >= self.cap:
            return z3.unknown
        self.solver.set("timeout", 1 + int(1000 * (self.cap - self.seconds)))
        with self._counted(), contextlib.suppress(z3.Z3Exception):
            if not flags:
                return self.solver.check()
            # A scope proved several times faster on the switched example than the same flags as assumptions.
            with self.solver:
                self.solver.add(*map(z3.Bool, flags))
                return self.solver.check()
        return z3.unknown


def _spacer(model: Model, solver: _Clocked) -> str:
    solver.read(horn_clauses(model))
    return {"sat": "safe", "unsat": "unsafe"}.get(str(solver.check()), "unknown")


def _is_free(move: Transition) -> bool:
    return move.keeps_state and not move.has_inputs


def _inputs(model: Model, prefix: str) -> list[str]:
    """A constant input has one symbol for all layers."""
    return [f"{'c' if u.constant else prefix}_{at}" for at, u in enumerate(model.inputs)]


def _layer(model: Model, depth: int) -> str:
    """The state after `depth` changes, how it came about, and a flag that holds only if it is unsafe.

    A jump without resets changes only the mode, so it adds no layer, which z3 finds far easier. Each layer
    ends with room for as many such jumps as can be made without entering a mode twice. Those that read inputs
    or signals get a layer like any other move.
    """
    size, modes = len(model.states), range(len(model.modes))
    free = [jump for jump in model.jumps if _is_free(jump) and jump.source != jump.target]
    hops = min(len(free), len(modes) - 1)
    x, y = smt.symbols(f"x{depth - 1}", size), smt.symbols(f"x{depth}", size)
    u, last, steps = _inputs(model, f"u{depth}"), _inputs(model, f"v{depth}"), f"steps{depth}"
    held = smt_model.constants(model, u)
    new = [symbol for symbol in u + last * (not model.is_plain) if symbol not in held] + held * (depth == 0)
    before = smt.symbols(f"mode{depth - 1}_{hops}", len(modes))
    stages = [smt.symbols(f"mode{depth}_{hop}", len(modes)) for hop in range(hops + 1)]

    ways: list[list[str]] = [[] for _ in modes]
    for start in model.initial if depth == 0 else ():
        ways[start.mode or 0].append(
            smt.every([smt_model.satisfied(model, start.rows, y, u), f"(= {steps} 0.0)"])
        )
    for move in model.transitions if depth else ():
        if not _is_free(move):
            counted = [f"(= {steps} (+ steps{depth - 1} {int(move.is_step)}.0))"] * (
                model.horizon is not None
            )
            ways[move.target].append(
                smt.every([before[move.source], smt_model.moves(model, move, x, u, y), *counted])
            )
    facts = [] if model.horizon is None else [f"(<= {steps} {model.horizon}.0)"]
    facts += [smt_model.inputs_allowed(model, u, only_constant=True)] * (depth == 0)
    for stage in stages:
        for mode in modes:
            entered = smt.every(
                [smt.some(ways[mode]), smt_model.satisfied(model, model.modes[mode].invariant, y, u)]
            )
            facts.append(f"(=> {stage[mode]} {entered})")
        ways = [[stage[mode]] for mode in modes]
        for jump in free:
            ways[jump.target].append(smt.every([stage[jump.source], smt.holds(jump.rows, y)]))
    unsafe = smt.some(
        smt.every([stages[-1][mode], smt_model.is_unsafe(model, mode, y, last)]) for mode in modes
    )
    facts += [smt.some(stages[-1]), f"(=> unsafe{depth} {unsafe})"]
    flags = " ".join(f"(declare-const {flag} Bool)" for flag in [*itertools.chain(*stages), f"unsafe{depth}"])
    return f"{smt.declare(y, new, [steps])} {flags} (assert {smt.every(facts)})"


def _unrolling(model: Model, solver: _Clocked) -> str:
    """One more layer at a time, in one solver. The model is safe once no run is that long."""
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
    model = load(path)
    solver = _Clocked(z3.Solver() if engine == "unrolling" else z3.SolverFor("HORN"), float(cap))
    verdict = (_unrolling if engine == "unrolling" else _spacer)(model, solver)
    print(json.dumps({"verdict": verdict, "seconds": solver.seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])

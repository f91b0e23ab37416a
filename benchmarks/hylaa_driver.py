"""`python hylaa_driver.py STRATEGY FILE`, in Hylaa's own environment, prints its verdict and its time.

FILE comes from `hylaa_comparison.py`. A row is a pair of terms and a number: a bound, or a constant.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from hylaa import aggstrat, lputil
from hylaa.core import Core
from hylaa.hybrid_automaton import HybridAutomaton
from hylaa.settings import HylaaSettings
from hylaa.stateset import StateSet


def _dense(rows: list[Any], width: int) -> tuple[Any, Any]:
    matrix = np.zeros((len(rows), width))
    for at, (terms, _) in enumerate(rows):
        for variable, value in terms:
            matrix[at, variable] = value
    return matrix, np.array([number for _, number in rows], dtype=float)


def _build(given: dict[str, Any]) -> tuple[Any, list[Any]]:
    """The automaton and its initial states. Constants become a last state that stays at 1, as Hylaa asks."""
    states, inputs, automaton = given["states"], len(given["inputs"]), HybridAutomaton()
    maps = [mode["flow"] for mode in given["modes"]] + [jump["reset"] or [] for jump in given["jumps"]]
    size = states + any(constant for rows in maps for _, constant in rows)

    def linear(rows: list[Any], corner: float) -> tuple[Any, Any]:
        both, constants = _dense(rows, states + inputs)
        A = np.block([[both[:, :states], constants[:, None]], [np.zeros(states), corner]])
        return A[:size, :size], np.vstack([both[:, states:], np.zeros(inputs)])[:size]

    def connect(source: Any, target: Any, guard: list[Any]) -> Any:
        transition = automaton.new_transition(source, target)
        transition.set_guard(*_dense(guard, size)) if guard else transition.set_guard_true()
        return transition

    modes = [automaton.new_mode(f"m{at}") for at in range(len(given["modes"]))]
    error = automaton.new_mode("error")
    for mode, facts in zip(modes, given["modes"], strict=True):
        A, B = linear(facts["flow"], 0.0)
        mode.set_dynamics(A)
        if inputs:
            low, high = np.array(given["inputs"]).T
            mode.set_inputs(
                B, np.vstack([np.eye(inputs), -np.eye(inputs)]), np.r_[high, -low], allow_constants=True
            )
        if facts["invariant"]:
            mode.set_invariant(*_dense(facts["invariant"], size))
        for unsafe in facts["unsafe"]:
            connect(mode, error, unsafe)
    for jump in given["jumps"]:
        transition = connect(modes[jump["from"]], modes[jump["to"]], jump["guard"])
        if jump["reset"]:
            transition.set_reset(linear(jump["reset"], 1.0)[0])
    one = [[[(states, sign)], sign] for sign in (1.0, -1.0) if size > states]
    starts = [(_dense(start["where"] + one, size), modes[start["mode"]]) for start in given["initial"]]
    return automaton, [StateSet(lputil.from_constraints(*rows, mode), mode) for rows, mode in starts]


def main(strategy: str, path: str) -> None:
    given = json.loads(Path(path).read_text())
    automaton, starts = _build(given)
    settings = HylaaSettings(given["tick"], given["tick"] * (given["horizon"] - 0.5))
    settings.stdout, settings.make_counterexample = HylaaSettings.STDOUT_NONE, False
    settings.process_urgent_guards = True
    settings.aggstrat = (
        aggstrat.Unaggregated() if strategy == "unaggregated" else aggstrat.Aggregated(deaggregate=True)
    )
    start = time.perf_counter()
    result = Core(automaton, settings).run(starts)
    verdict = "unsafe" if result.has_concrete_error else "safe"
    print(json.dumps({"verdict": verdict, "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main(*sys.argv[1:])

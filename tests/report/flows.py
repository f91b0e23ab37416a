"""Continuous models whose solutions are known, and certificates about them."""

from fractions import Fraction
from functools import cache

from exactfalsify import check, from_dict, verify
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.shared.flow_runs import enclosed
from exactfalsify.search.task import Task

AT_REST = [{"others": [0, 0]}]


def model(flow, unsafe, **keys):
    keys = {"states": list(flow), "initial": AT_REST, **keys}
    return from_dict({"flows": [{"flow": flow}], "unsafe": [{"where": [row]} for row in unsafe], **keys})


def lag(*unsafe, **keys):
    """The greatest x at time t is 1 - e^-t."""
    return model({"x": "u - x"}, unsafe, inputs={"u": [-1, 1]}, **keys)


def spring(*unsafe, **keys):
    """x = sin t."""
    return model({"x": "v", "v": "-x"}, unsafe, **{"initial": [{"where": ["x == 0", "v == 1"]}], **keys})


def loop(limit, drive="sat(2*(1 - x - noise), -1.5, 1.5)", **keys):
    return model(
        {"x": "u + d - x"},
        [f"x > {limit}"],
        states=["x", "u"],
        inputs={"d": [-0.1, 0.1], "noise": [-0.01, 0.01]},
        outputs={"drive": drive},
        jumps=[{"every": 0.5, "reset": {"u": "drive"}}],
        **keys,
    )


@cache
def proved(given, algorithm="auto"):
    result = verify(given, algorithm=algorithm, timeout=600)
    assert result.verdict == "safe"
    return result.certificate


def run_of(given, state, moves, last=()):
    """A checked run. A move is its duration, which is None for the jump, and then its inputs."""

    def exact(values):
        return tuple(Fraction(str(value)) for value in values)

    made = (
        Move(given.jumps[0], exact(inputs))
        if time is None
        else Move(given.flows[0], exact(inputs), *exact([time]))
        for time, *inputs in moves
    )
    trace = enclosed(Task(given), Trace(0, exact(state), tuple(made), exact(last)))
    return check(certificate_bytes(given, trace, Fraction(1)))


@cache
def loop_run():
    """The drive saturates at 1.5, and x = 1.6·(1 - e^-t) until the jump at 0.5."""
    moves = [(None, 0, 0.01), (0.5, 0.1, 0), (None, 0, -0.01), (0.25, 0.1, 0)]
    return run_of(loop(0.65), (0, 0), moves, (0, 0))

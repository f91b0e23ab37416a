"""One valid certificate of each kind."""

from tests.checker.build import (
    branches,
    by,
    cases,
    certificate,
    chain,
    cut,
    empty,
    expires,
    grid,
    jump,
    lands,
    model,
    multipliers,
    region,
    regions,
    returns,
    span,
    splits,
    step,
    take,
    trace,
)

ORIGIN = "x >= 0, x <= 0"


def halving(unsafe="x > 2", initial=ORIGIN, **more):
    """`x' = x/2 + u` approaches 2 and -2, and reaches neither."""
    return model([step(x="1/2 x + u")], [initial], [unsafe], inputs={"u": (-1, 1)}, **more)


def counter(unsafe, **more):
    return model([step(x="x + 1")], [ORIGIN], [unsafe], **more)


TRACE = certificate(
    model(
        [step("a", "x + u <= 5/2", x="x + u", y="y"), step("b", x="x", y="1/3 y + 1")],
        ["x >= 0, x <= 1, y >= 0, y <= 0"],
        [("b", "y >= 5/3, x < 0")],
        states="x y",
        inputs={"u": (0, 2)},
        modes={"a": "x >= 1/4", "b": "y <= 2"},
        jumps=[jump("a", "b", "x > 1", x="-x", y="x")],
        horizon=2,
    ),
    trace("1/2 0", take(0, "3/2"), {"jump": 0}, take(1, "0")),
)

POLYHEDRON = certificate(
    halving(), regions([[lands(0, by(2))]], region("x <= 2", branches(by(1)), lands(0, by(1))))
)

# x' = -x keeps out of the gap between -1 and 1.
HOLES = certificate(
    model([step(x="-x")], ["x >= 1"], ["x > -1/2, x < 1/2"]),
    regions(
        [[lands(0, outside=[by(2)])]],
        region(
            "",
            branches(cases(0, by(0, 2), by(1, 2))),
            lands(0, outside=[cases(0, by(1, 2), by(0, 2))]),
            holes=["x > -1, x < 1"],
        ),
    ),
)

# x' = 3 - x/2 maps [1, 3) into (3/2, 5/2].
CELLS = certificate(
    model([step(x="3 - 1/2 x")], ["x >= 1, x <= 1"], ["x >= 7/2"]),
    regions(
        [[lands(0, by(2), by(2), cuts=[cut("1"), cut("-1")])]],
        region(
            "",
            branches(by(2)),
            lands(0, by(2), by(2), cuts=[cut("1"), cut("-1")]),
            cells=grid("0", "1", [4], [[1], [2]], [[2], [3]]),
        ),
    ),
)

# Below 0 the state stays; from 0 up it counts to 2.
SPLITS = certificate(
    model([step(when="x < 0", x="x"), step(when="x >= 0, x <= 1", x="x + 1")], ["x <= 0"], ["x > 2"]),
    regions(
        [[lands(0, by(1))]],
        region(
            "x <= 2",
            splits("x < 0"),
            branches(by(2)),
            lands(0, by(3)),
            empty(by(1, 2)),
            branches(by(2)),
            empty(by(1, 2)),
            lands(0, by(3, 4)),
        ),
    ),
)

HORIZON = certificate(counter("x >= 2", horizon=1), regions([[branches(by(2)), branches(by(2)), expires()]]))

CYCLE = certificate(
    model([], [ORIGIN], ["x > 0"], modes={"a": "", "b": ""}, jumps=[jump("a", "b"), jump("b", "a")]),
    regions([[branches(by(2)), branches(by(2)), returns()]]),
)

CHAIN = certificate(halving("x >= 21/10"), chain(span(4, envelope={"x": "3"})))

# A parameter, a clock and a polytope: the first range ends before the clock passes 2.
RANGES = certificate(
    model(
        [step(x="1/2 x + 1/4 p + u", p="p", t="t + 1")],
        ["x >= 0, p >= 0, x + p <= 4, t >= 0, t <= 0"],
        ["t >= 2, x >= 7/2"],
        states="x p t",
        inputs={"u": ("-1/2", "1/2")},
    ),
    chain(
        span(2, last=1),
        span(6, unsafe=[1], squarings=1, envelope={"x": "5"}, initial=[[2, multipliers((2, "1/4"))]]),
        implied=[multipliers(0, 2), multipliers(1, 2)],
    ),
)

EXAMPLES = {
    "trace": TRACE,
    "polyhedron": POLYHEDRON,
    "holes": HOLES,
    "cells": CELLS,
    "splits": SPLITS,
    "horizon": HORIZON,
    "cycle": CYCLE,
    "chain": CHAIN,
    "ranges": RANGES,
}

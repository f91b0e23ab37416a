"""One valid certificate of each kind."""

from tests.checker.build import (
    avoids,
    bounds,
    branches,
    by,
    by_cases,
    cases,
    certificate,
    chain,
    cut,
    divides,
    empty,
    expires,
    grid,
    impossible,
    jump,
    keeps,
    lands,
    model,
    multipliers,
    region,
    regions,
    returns,
    signal,
    span,
    splits,
    squares,
    step,
    take,
    trace,
    with_signals,
)
from tests.checker.flow_examples import FLOW_EXAMPLES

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

# A noisy reading is clipped and stored; the step adds it and a constant load. The end needs the noise too.
SIGNAL_TRACE = certificate(
    with_signals(
        model(
            [step(x="x + held + load", held="held")],
            ["x >= 1, x <= 1, held >= 0, held <= 0"],
            ["size >= 13/4"],
            states="x held",
            inputs={"noise": ("-1/4", "1/4"), "load": (0, 1)},
            jumps=[jump("a", "a", "seen > 1", held="clipped")],
        ),
        signal("seen", "affine", "x + noise"),
        signal("clipped", "sat", "2 seen", breaks="-1 1"),
        signal("size", "abs", "seen"),
        constant="load",
    ),
    trace("1 0", {"jump": 0, "input": ["1/8", "1"]}, take(0, "0", "1")) | {"input": ["1/4", "1"]},
    version=2,
)

# x' = sat(x/2 + u, -3, 1) stays in [-2, 1]. The lower limit is avoided, and |x| <= 1 needs no cases.
CASES = certificate(
    with_signals(
        model([step(x="s")], ["size <= 1"], ["size + u > 3"], inputs={"u": (-1, 1)}),
        signal("s", "sat", "1/2 x + u", breaks="-3 1"),
        signal("size", "abs", "x"),
    ),
    by_cases(
        regions(
            [[lands(0, by(0, 2), by(1, 2))]],
            region(
                "x <= 1, x >= -2",
                branches(by(0, 2), by(1, 2), by((1, "1/2"), 2)),
                lands(0, by(2, 3), by((1, "1/2"), 3)),
                lands(0, by(2), by(2)),
            ),
        ),
        initial=[[bounds("size"), keeps([0, 1], [0, 2])]],
        unsafe=[[divides("size"), keeps(0), keeps(0)]],
        steps=[[divides("s"), avoids(0), keeps(1), keeps()]],
    ),
    version=2,
)

# A constant load under a chain. The rectifier never cuts, since the load is not negative.
CONSTANT = certificate(
    with_signals(
        model([step(x="1/2 x + r")], [ORIGIN], ["x >= 5/2"], inputs={"load": (0, 1)}),
        signal("r", "relu", "load"),
        constant="load",
    ),
    by_cases(
        chain(span(4, envelope={"x": "3"})),
        initial=[[keeps(0, 1, 2, 3)]],
        unsafe=[[keeps(0)]],
        steps=[[divides("r"), keeps(), impossible(0, 2)]],
    ),
    version=2,
)

# A rotation keeps to the unit disc, which no polyhedron inside x <= 1 could show.
DISC = certificate(
    model(
        [step(x="3/5 x - 4/5 y", y="4/5 x + 3/5 y")], [f"{ORIGIN}, y >= 1, y <= 1"], ["x > 1"], states="x y"
    ),
    regions(
        [[lands(0, within=[squares(quadratic=[0])])]],
        region(
            "",
            branches(squares((0, None, "2"), quadratic=[0])),
            lands(0, within=[squares(quadratic=[0, 1])]),
            quadratic=["1 - x*x - y*y"],
        ),
    ),
    version=2,
)

# 4 - (x/2 + u)² = (4 - x²)/2 + 2(1 - u²) + (x/2 - u)².
SQUARES = certificate(
    halving(),
    regions(
        [[lands(0, within=[squares(quadratic=[0])])]],
        region(
            "",
            branches(squares((0, None, "4"), quadratic=[0])),
            lands(0, within=[squares(([0, "u", "low"], [0, "u", "high"], "2"), quadratic=[(0, "1/2"), 1])]),
            quadratic=["4 - x*x"],
        ),
    ),
    version=2,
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
    "signal trace": SIGNAL_TRACE,
    "cases": CASES,
    "constant": CONSTANT,
    "disc": DISC,
    "squares": SQUARES,
    **FLOW_EXAMPLES,
}

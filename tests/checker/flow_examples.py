"""Valid certificates in continuous time, which between them use each part of FLOWS.md."""

from tests.checker.build import by_cases, chain, divides, keeps, signal, span, with_signals
from tests.checker.build_flows import (
    UNIT,
    at,
    becomes,
    bound,
    by_ticks,
    claiming,
    completed,
    every,
    flows,
    given,
    jumps,
    norm,
    plant,
    polynomials,
    running,
    spans,
    taylor,
    tick,
    ticks,
    until,
)

# x stays within [-1, 1] for all time.
LAG = claiming(
    plant({"x": "-x + u"}, at(x=0), "x > 1.3", inputs=UNIT),
    polynomials(
        bound(None, norm("2 x", rate=-1)),
        until(
            None, taylor("1/2", 3, count=2), given(1, "0.37 x", "-0.33 x", "0.1 x"), weight="1/4", point="2 x"
        ),
    ),
)

# A spring from a triangle, with a clock. Up to time 1/2 the clock's row is false, and from there on x's.
SPRING = claiming(
    plant(
        {"x": "v", "v": "-x", "t": "1"},
        f"x >= 0, v >= 0, x + v <= 1, {at(t=0)}",
        "t > 1/2, x >= 1.1",
        1,
    ),
    polynomials(
        [
            bound("1/2"),
            bound(
                1, norm("2 x + 2 v", squares=[(1, "1/8 x")], rate="1/4", less=[("1/16", "v")]), growth="1/4"
            ),
        ],
        until("1/2"),
        until(
            1,
            taylor("1/2", 4, count=2, halvings=1),
            unsafe=[1],
            bound=1,
            initial=[(test, (2, "1/2")) for test in range(12, 24)],
        ),
        implied=[[[1, "1"], [2, "1"]], [[0, "1"], [2, "1"]]],
    ),
)

HOLD = plant(
    {"x": "k + 1/10 u", "k": ""},
    "x >= -1, x <= 1, k >= 0, k <= 0",
    "x > 1.5",
    1,
    inputs=UNIT,
    jumps=[every(1, k="-1/2 x")],
)
HOLD_TICK = tick(
    {
        "x": becomes("x + k", given(1, "x", "k"), kernel=("1/20 u", "1/10 u"), error=("-1/40", "1/40")),
        "k": becomes("k"),
    },
    spans((0, "x + k - 1.4")),
    before="k",
    during="2 k",
)

# A digital controller on an integrator.
TICKS = by_ticks(HOLD, HOLD_TICK, clock="clock")

# The same for all time, by a chain. It needs no bound on k.
FOR_EVER = claiming(
    {key: value for key, value in HOLD.items() if key != "duration"},
    ticks(
        HOLD_TICK
        | {"before": {}, "during": {}, "next": HOLD_TICK["next"] | {"k": becomes("k", given(1, "k"))}}
    ),
)
FOR_EVER["proof"]["then"] = chain(span(2, envelope={"x": "1", "k": "1"}))
FOR_EVER["proof"]["then"]["initial"][0]["unsafe"] *= 2

# With a limit on the controller. Its three cases become the alternatives of the jump.
LIMITED = with_signals(HOLD | {"jumps": [every(1, k="s")]}, signal("s", "sat", "-1/2 x", breaks="-1/4 1/4"))
CASES_OF_TICKS = completed(
    claiming(
        LIMITED,
        by_cases(
            ticks(HOLD_TICK, stations=[1], clock="clock"),
            initial=[[keeps(0, 1, 2, 3)]],
            unsafe=[[keeps(0)]],
            jumps=[[divides("s"), keeps(0), keeps(0, 1), keeps(0)]],
        ),
    )
)

# A mass under a sampled force. Each state is a polynomial, so the replay is exact.
EXACT_RUN = running(
    plant(
        {"x": "v", "v": "k", "k": ""},
        at(x=0, v=0, k=0),
        "x >= 7/8",
        "3/2",
        inputs=UNIT,
        modes={"a": "x <= 3"},
        jumps=[every(1, k="u")],
    ),
    "0 0 0",
    jumps(0, "1"),
    flows(1, "0"),
    jumps(0, "-1"),
    flows("1/2", "0"),
)

SWING = plant({"x": "v", "v": "-x + u"}, at(x=0, v=0), "x <= -3.9", 7, inputs=UNIT)
EXPONENTIAL_RUN = running(SWING, "0 0", flows("22/7", "1"), flows("22/7", "-1"), precision=30, depth=1)
RUN_BY_LINKS = running(
    SWING, "0 0", flows("22/7", "1"), flows("22/7", "-1"), precision=20, links=(norm("x + v"), 1, 7)
)

FLOW_EXAMPLES = {
    "lag": LAG,
    "spring": SPRING,
    "ticks": TICKS,
    "ticks for ever": FOR_EVER,
    "exact run": EXACT_RUN,
    "exponential run": EXPONENTIAL_RUN,
    "run by links": RUN_BY_LINKS,
}

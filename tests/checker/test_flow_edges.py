"""On random plants, the checker's answer changes at the same number as the second checker's.

The grids are coarse and the degrees low, so that each term of each charge moves that number.
"""

import random
from fractions import Fraction
from functools import cache

import pytest

from tests.checker.build import outcome
from tests.checker.build_flows import (
    becomes,
    bound,
    claiming,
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
from tests.checker.forgery import compared

INPUTS = {"u": ("-1/2", 1), "w": ("1/4", "3/4")}
START = "x >= -1/3, x <= 1/2, y >= -3/4, y <= 0, c >= -2/3, c <= 1/5"
NUMBERS = ["1", "-1", "1/2", "-1/3", "2/7", "-3/5", "4/3"]


class Draw(random.Random):
    def sum(self, names):
        """A space among the names stands for a constant."""
        return " + ".join(f"{self.choice(NUMBERS)} {name}".strip() for name in names)

    def derivatives(self):
        return {"x": self.sum("xyu "), "y": self.sum("xycw"), "c": self.sum("u ")}

    def links(self, length, near=None):
        """They add up to `length`. The given one may stay `near` a direction."""
        part = Fraction(length) / 4
        coefficients = [self.sum("xyc") for _ in range(self.randint(1, 3))]
        if near:
            coefficients = [
                near,
                *(f"-1/{99 + k} {self.choice('xyc')}" for k in range(len(coefficients) - 1)),
            ]
        found = [
            taylor(part, self.randrange(4), count=2, halvings=self.randrange(3)),
            given(part, *coefficients, halvings=self.randrange(2)),
            taylor(part, self.randrange(3)),
        ]
        return self.sample(found, 3)

    def norm(self, rate, widths="2 x + 3/2 y"):
        squares = [("1/9", self.sum("xy")), ("1/20", self.sum("y"))]
        return norm(widths, rate, squares, [("1/7", self.sum("xy"))], scaling=widths)


def chain_with(draw, limit=10**6, rate=3, growth=7, links=True, top="1/2", point="1/3", **more):
    about = plant(
        draw.derivatives(), START.replace("1/2", str(top)), f"2/3 x - y > {limit}", "3/5", inputs=INPUTS
    )
    evidence = bound("3/5", draw.norm(rate), "1/9 x - 1/4 y", growth)
    taken = draw.links("3/5" if links else "1/7")
    span = until(
        "3/5", *taken, unsafe=[(0, "3/2")], denominator=14, weight="2/3", point=f"{point} x - 1/5 y", **more
    )
    return claiming(about, polynomials(evidence, span), "4/5")


def tick_with(draw, low=-(10**6), high=10**6, during=999, hull=(10**4, 10**5, 10**6)):
    derivatives = draw.derivatives()
    about = plant(derivatives, [], "2/3 x - y > 1", inputs=INPUTS)
    still = [taylor("1/300", 1), taylor("2/300", 1)]
    wide = {"kernel": [""] * 3, "error": (-99, 99)}
    links = [*draw.links("1/300", near="6/7 x"), *draw.links("2/300", near="x - 1/50 c")]
    states = {
        "x": becomes(draw.sum("xyc"), *links, kernel=[draw.sum("uw") for _ in range(3)], error=(low, high)),
        "y": becomes("y", *still, **wide),
        "c": becomes("c", *still, **wide),
    }
    f = [f"{draw.sum('xy')} + {constant}" for constant in hull]
    hulls = spans((0, f[0], f"{f[1]}, {f[2]}"), lengths=("1/400", "3/400"))
    sizes = {"before": "2 x + 3/2 y + 1/3 c", "during": f"{during} x + 99 y + 5/2 c", "denominator": 7000}
    return claiming(about, ticks(tick(states, hulls, knots=(0, "1/300", "1/100"), **sizes)), "4/5")


def run_with(draw, limit=-(10**9), room=10**6, start=1, links=False):
    derivatives = draw.derivatives()
    resets = [every("1/2", y=draw.sum("xyu"))]
    invariant = f"2/3 x - 1/2 y + c <= {room}"
    about = plant(derivatives, "", f"x + 2 y >= {limit}", inputs=INPUTS, modes={"a": invariant}, jumps=resets)
    moves = [jumps(0, "1", "1/2"), flows("1/3", "-1/2", "1/4"), flows("1/6", "1", "3/4")] * 2
    taken = (draw.norm(3, "2 x + 3/2 y + c"), "1/7", draw.randrange(4)) if links else None
    sizes = {"precision": 8, "links": taken} if links else {"precision": 24, "depth": draw.randrange(3)}
    return running(about, f"{start} -1/2 1/4", *moves, **sizes)


def run_after_a_large_error(draw, limit):
    resets = [every(1, y="1/3"), every(1, y=f"{2**30} y - {2**30}/3")]
    about = plant(draw.derivatives(), "", f"x >= {limit}", inputs=INPUTS, jumps=resets)
    return running(about, "0 0 0", jumps(0), jumps(1), flows("1/3", "1", "1/2"), precision=30)


EDGES = {
    "carried error": (run_after_a_large_error, 32, -32, "end"),
    "links": (lambda draw, t: chain_with(draw, limit=t), 0, 2**16, "link"),
    "helped links": (
        lambda draw, t: chain_with(draw, limit=t, initial=[(k, (1, "1/3")) for k in range(0, 60, 2)]),
        0,
        2**16,
        "link",
    ),
    "tail": (lambda draw, t: chain_with(draw, limit=t, links=False), 0, 2**16, "tail"),
    "tail's point": (lambda draw, t: chain_with(draw, point=t), 4, 0, "tail"),
    "rate": (lambda draw, t: chain_with(draw, rate=t), -4, 4, "norm"),
    "growth": (lambda draw, t: chain_with(draw, growth=t), 3, 7, "bounded"),
    "initial size": (lambda draw, t: chain_with(draw, top=t), 4, 0, "bounded"),
    "lower error": (lambda draw, t: tick_with(draw, low=t), 0, -(2**12), "error"),
    "upper error": (lambda draw, t: tick_with(draw, high=t), 0, 2**12, "error"),
    "during": (lambda draw, t: tick_with(draw, during=t), 0, 2**10, "during"),
    "first span": (lambda draw, t: tick_with(draw, hull=(t, 10**5, 10**6)), 0, 2**14, "hull"),
    "inner function": (lambda draw, t: tick_with(draw, hull=(10**4, t, 10**6)), 0, 2**17, "hull"),
    "last function": (lambda draw, t: tick_with(draw, hull=(10**4, 10**5, t)), 0, 2**20, "hull"),
    "exponential": (lambda draw, t: run_with(draw, limit=t), 32, -32, "end"),
    "room": (lambda draw, t: run_with(draw, room=t), -32, 32, "invariant"),
    "room with an error": (lambda draw, t: run_with(draw, room=t, links=True), -32, 2**12, "invariant"),
    "defects": (lambda draw, t: run_with(draw, limit=t, links=True), 32, -(2**13), "end"),
    "precision": (
        lambda draw, t: run_with(draw, start=round(t * 2**24) / Fraction(2**24)),
        2**10,
        0,
        "precision",
    ),
}

PLACES = {"carried error": 32, "exponential": 26, "upper error": 40}
"""These edges are found more closely, since they have very small terms."""


@cache
def beside_the_edge(name, seed):
    """A certificate on each side, by bisection. They are kept, so that tools/mutate.py searches only once."""
    build, refused, accepted, _ = EDGES[name]
    while abs(refused - accepted) > Fraction(1, 2 ** PLACES.get(name, 14)):
        middle = Fraction(refused + accepted, 2)
        is_accepted = outcome(build(Draw(seed), middle)) == "accepted"
        refused, accepted = (refused, middle) if is_accepted else (middle, accepted)
    return [build(Draw(seed), t) for t in (refused, accepted)]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", EDGES)
def test_both_checkers_have_the_same_edge(name, seed):
    assert list(map(compared, beside_the_edge(name, seed))) == [EDGES[name][-1], "accepted"]

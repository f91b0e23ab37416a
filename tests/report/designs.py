"""Small models with signals. Each takes a limit: it is safe at the first of its two, and unsafe at the second."""

from functools import cache

from exactfalsify import verify
from tests.support import model

_START = "initial = [{others = [0, 0]}]"

DESIGNS = {
    "saturated": (
        """
        states = ["x", "v"]
        inputs.d = [-1, 1]
        outputs.demand = "-x/2"
        outputs.force = "sat(demand, -0.25, 5)"
        steps = [{next = {x = "x/2 + v/2 + force/2 + d", v = "v/2"}}]
        unsafe = [{name = "far", where = ["abs(x) > LIMIT"]}]
        """,
        (3, 1.6),
    ),
    "constant": (
        """
        states = ["x"]
        inputs.load = {range = [-1, 1], constant = true}
        steps = [{next.x = "load - x/2"}]
        unsafe = [{where = ["x > LIMIT"]}]
        """,
        (1, 0.9),
    ),
    "feedthrough": (
        """
        states = ["x"]
        inputs.u = [-1, 1]
        outputs.y = "x + u/2"
        steps = [{next.x = "2*u"}]
        unsafe = [{where = ["y > LIMIT"]}]
        """,
        (2.5, 2.2),
    ),
    "noisy": (
        """
        states = ["x", "held"]
        inputs.noise = [-1, 1]
        inputs.bias = {range = [0, 1], constant = true}
        outputs.seen = "max(x + noise, 0)"
        modes.on.invariant = ["abs(x) <= 3 + bias"]
        modes.off = {}
        steps = [{mode = "on", next = {x = "x + 1", held = "held"}}]
        jumps = [
            {from = "on", to = "off", guard = ["seen >= 3"], reset.held = "ifelse(bias > 0.5, seen, 0)"},
            {from = "off", to = "off", reset.x = "0"},
        ]
        initial = [{mode = "on", others = [0, 0]}]
        unsafe = [{mode = "off", where = ["held - x > LIMIT"]}]
        """,
        (5, 4.5),
    ),
    "divided": (
        """
        states = ["x"]
        sample_time = 0.5
        inputs.d = [-1, 1]
        steps = [{flow.x = "-x - sat(x, -0.2, 0.2) + d"}, {flow.x = "-x/2"}]
        unsafe = [{where = ["x > LIMIT"]}]
        """,
        (1.5, 0.6),
    ),
}


def design_text(name, kind):
    text, limits = DESIGNS[name]
    return text.replace("LIMIT", str(limits[kind == "unsafe"])) + _START * ("initial" not in text)


def design(name, kind):
    return model(design_text(name, kind))


@cache
def settled(name, kind):
    """A checked certificate of a design."""
    result = verify(design(name, kind), timeout=None)
    assert result.verdict == kind
    return result.certificate

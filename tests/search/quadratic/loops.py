"""Small loops of each kind that the engine is for. Each has a limit that it keeps, and one that a run exceeds."""

from typing import NamedTuple

from tests.support import model


class Loop(NamedTuple):
    text: str
    unsafe: str
    kept: float
    exceeded: float

    def beyond(self, limit):
        return model(f"{self.text}\nunsafe = [{self.unsafe}]".replace("LIMIT", str(limit)))


def above(expression):
    return f'{{where = ["{expression} > LIMIT"]}}'


TURN = 'a = "0.6*a - 0.8*b", b = "0.8*a + 0.6*b"'
AT_REST = "initial = [{others = [0, 0]}]"
SWITCHED = """
    states = ["x", "v"]
    inputs.u = [-1, 1]
    steps = [
        {next = {x = "x + v/10", v = "0.9*v - x/10 + u/10"}},
        {next = {x = "x + v/10", v = "0.8*v - x/10 + u/10"}},
    ]
    initial = [{others = [0, 0]}]
"""
FAR_OFF = """
    states = ["x", "v"]
    inputs.u = [999, 1001]
    steps = [
        {next = {x = "x + 1e-4*v", v = "0.9*v - 100*(x - 1e6) + 100*(u - 1000)"}},
        {next = {x = "x + 1e-4*v", v = "0.8*v - 100*(x - 1e6) + 100*(u - 1000)"}},
    ]
    initial = [{where = ["x == 1e6", "v == 0"]}]
"""


def digital(ticks, earliest, control="-4*x - 3*v"):
    """A mass whose controller runs when a clock reads between `earliest` and 0.2."""
    return f"""
        states = ["x", "v", "u", "c"]
        sample_time = {0.2 / ticks}
        inputs = {{d = [-0.5, 0.5], n = [-0.001, 0.001]}}
        modes.run.invariant = ["c <= 0.2"]
        steps = [{{flow = {{x = "v", v = "u + d", u = "0", c = "1"}}}}]
        jumps = [{{guard = ["c >= {earliest}"], reset = {{u = "{control}", c = "0"}}}}]
        {AT_REST}
    """


def modes(count):
    """A run may jump from any mode to any other at will."""
    each = range(count)
    steps = (f'{{mode = "m{i}", next = {{x = "0.9*x + 0.1{i}*y + u", y = "0.8*y - x/10"}}}}' for i in each)
    jumps = (f'{{from = "m{i}", to = "m{j}"}}' for i in each for j in each if i != j)
    return f"""
        states = ["x", "y"]
        inputs.u = [-1, 1]
        modes = {{{", ".join(f"m{i} = {{}}" for i in each)}}}
        steps = [{", ".join(steps)}]
        jumps = [{", ".join(jumps)}]
        initial = [{{mode = "m0", others = [0, 0]}}]
    """


def oscillator(sample_time):
    return f"""
        states = ["x", "v"]
        sample_time = {sample_time}
        steps = [{{flow = {{x = "v", v = "1 - 2*x"}}}}]
        initial = [{{where = ["x == 0.5", "0.9 <= v <= 1"]}}]
    """


DAMPED = {
    "switched": Loop(SWITCHED, above("x"), 1.6, 1.45),
    "far from the origin, in odd units": Loop(FAR_OFF, above("x - 1e6"), 1.6, 1.45),
    "an unsafe set of two rows": Loop(SWITCHED, '{where = ["x > 1", "v > LIMIT"]}', 0.9, 0.6),
    "two unsafe sets": Loop(SWITCHED, f"{above('-x')}, {above('v')}", 1.65, 1.45),
    "a periodic controller": Loop(digital(10, 0.2), above("x"), 0.14, 0.125),
    "jitter, and noise in a jump": Loop(digital(20, 0.18, "-4*(x + n) - 3*v"), above("x"), 0.15, 0.125),
    "eight modes with free jumps": Loop(modes(8), above("x"), 9, 6),
    "a timer that starts in an interval": Loop(
        """
        states = ["x", "c"]
        inputs.d = [-1, 1]
        modes.run.invariant = ["c <= 10"]
        steps = [{next = {x = "1.02*x + d", c = "c + 1"}}]
        jumps = [{guard = ["c >= 8"], reset = {x = "x/2", c = "0"}}]
        initial = [{where = ["x == 0", "0 <= c <= 3"]}]
        """,
        above("x"),
        30,
        27,
    ),
    "settling after a time": Loop(
        """
        states = ["x", "t"]
        inputs.u = [-0.01, 0.01]
        steps = [{next = {x = "0.9*x + u", t = "t + 1"}}, {next = {x = "0.8*x + u", t = "t + 1"}}]
        initial = [{where = ["t == 0", "-5 <= x <= 5"]}]
        """,
        '{where = ["t >= 40", "x > LIMIT"]}',
        0.2,
        0.17,
    ),
    "an unsafe mode": Loop(
        """
        states = ["x", "v"]
        inputs.u = [-1, 1]
        modes = {well = {}, broken = {}}
        steps = [
            {mode = "well", next = {x = "x + v/10", v = "0.85*v - x/10 + u/10"}},
            {mode = "broken", next = {x = "2*x", v = "v"}},
        ]
        jumps = [{from = "well", to = "broken", guard = ["x >= LIMIT"]}]
        initial = [{mode = "well", others = [0, 0]}]
        """,
        '{mode = "broken"}',
        1.2,
        1,
    ),
    "a reset that can repeat": Loop(
        """
        states = ["x", "i"]
        inputs.d = [-0.1, 0.1]
        steps = [{next = {x = "0.9*x + i/10 + d", i = "0.98*i - x/10"}}]
        jumps = [{guard = ["x >= 0", "i >= 0"], reset.i = "0"}, {guard = ["x <= 0", "i <= 0"], reset.i = "0"}]
        initial = [{where = ["-1 <= x <= 1", "i == 0"]}]
        """,
        above("x"),
        1.5,
        1,
    ),
    "a saturated double integrator": Loop(
        """
        states = ["p", "v"]
        inputs.w = [-0.1, 0.1]
        steps = [
            {when = ["-1 <= p + 2*v <= 1"], next = {p = "p + v/2", v = "v + (w - p - 2*v)/2"}},
            {when = ["p + 2*v >= 1"], next = {p = "p + v/2", v = "v + (w - 1)/2"}},
            {when = ["p + 2*v <= -1"], next = {p = "p + v/2", v = "v + (w + 1)/2"}},
        ]
        initial = [{others = [-1, 1]}]
        """,
        above("p"),
        2,
        1.8,
    ),
}

MARGINAL = {
    "a rotation": Loop(
        f'states = ["a", "b"]\nsteps = [{{next = {{{TURN}}}}}]\ninitial = [{{where = ["a == 0", "b == 1"]}}]',
        above("a"),
        1.001,
        0.999,
    ),
    "two rotations": Loop(
        f"""
        states = ["a", "b", "c", "d"]
        steps = [{{next = {{{TURN}, c = "5/13*c - 12/13*d", d = "12/13*c + 5/13*d"}}}}]
        initial = [{{where = ["a == 0", "0.9 <= b <= 1", "c == 2", "d == 0"]}}]
        """,
        above("a + c"),
        3.02,
        2.9,
    ),
    "coupled oscillators": Loop(
        """
        states = ["a", "b", "c", "d"]
        outputs = {f = "b + (c - 2*a)/10", g = "d + (a - 3*c)/10"}
        steps = [{next = {a = "a + f/10", b = "f", c = "c + g/10", d = "g"}}]
        initial = [{others = [0, 0], where = ["0.9 <= a <= 1"]}]
        """,
        above("c"),
        0.92,
        0.85,
    ),
    "a rotation or a decay": Loop(
        f"""
        states = ["a", "b"]
        steps = [{{next = {{{TURN}}}}}, {{next = {{a = "a/2", b = "0.9*b"}}}}]
        initial = [{{where = ["a == 0", "b == 1"]}}]
        """,
        above("a"),
        1.01,
        0.95,
    ),
    "a conserved sum": Loop(
        """
        states = ["a", "b", "c"]
        inputs.u = [-0.1, 0.1]
        steps = [{next = {a = "0.9*a + c/20 + u", b = "a/10 + 0.8*b - u", c = "b/5 + 0.95*c"}}]
        initial = [{where = ["a == 10", "b == 0", "0 <= c <= 1"]}]
        """,
        above("c"),
        7.2,
        6.7,
    ),
    "a rotation that drives a damped state": Loop(
        f"""
        states = ["a", "b", "y"]
        inputs.u = [-0.1, 0.1]
        steps = [{{next = {{{TURN}, y = "0.9*y + a + u"}}}}, {{next = {{{TURN}, y = "0.8*y + a + u"}}}}]
        initial = [{{where = ["a == 0", "b == 1", "y == 0"]}}]
        """,
        above("y"),
        2.9,
        2,
    ),
    "a constant load": Loop(
        """
        states = ["x", "v", "load"]
        inputs.u = [-0.1, 0.1]
        steps = [{next = {x = "x + v/10", v = "0.9*v + (load + u - x)/10", load = "load"}}]
        initial = [{others = [0, 0], where = ["-1 <= load <= 2"]}]
        """,
        above("x"),
        2.7,
        2.4,
    ),
    "a drift that the property cannot see": Loop(
        """
        states = ["drift", "lag"]
        inputs.u = [-1, 1]
        steps = [{next = {drift = "drift + u/10", lag = "lag + (drift - lag)/10"}}]
        initial = [{where = ["drift == lag"]}]
        """,
        above("drift - lag"),
        1.05,
        0.95,
    ),
    "a drift that only a guard sees": Loop(
        f"""
        states = ["p", "v"]
        inputs.u = [-1, 1]
        steps = [
            {{when = ["p <= 1000"], next = {{p = "p + v + 5", v = "0.9*v + u"}}}},
            {{when = ["p > 1000"], next = {{p = "p + v + 5", v = "0.8*v + u"}}}},
        ]
        {AT_REST}
        """,
        above("v"),
        10.1,
        9.5,
    ),
    "a rotation that loses 1e-30 at each step": Loop(
        """
        states = ["a", "b"]
        steps = [{next = {a = "(0.6 - 1e-30)*a - 0.8*b", b = "0.8*a + 0.6*b"}}]
        initial = [{where = ["a == 0", "b == 1"]}]
        """,
        above("a"),
        1.001,
        0.999,
    ),
    "an oscillator that rounding damps": Loop(oscillator(0.2), above("x"), 1.21, 1.2),
}

"""For each term that a proof in continuous time must pay, a false claim that saves on that term alone.

Each comes with a fault to plant in the second checker: a function, some of its text, and what replaces it.
The fault halves the term where that is enough for a false claim, and otherwise drops it.
"""

from collections import namedtuple

from tests.checker.build import signal, with_signals
from tests.checker.build_flows import (
    UNIT,
    at,
    becomes,
    bound,
    by_ticks,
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
    until,
)
from tests.checker.reference import flow_moves, laps, links, norms, trace
from tests.checker.reference import polynomials as ranges
from tests.checker.reference import ticks as one_tick
from tests.checker.reference.enclosure import EnclosedReplay

Forgery = namedtuple("Forgery", "obligation build function old new")
FORGERIES = {}


def forged(name, obligation, build, function, old, new=None):
    """Without `new`, the text `old` is a term that is halved."""
    FORGERIES[name] = Forgery(obligation, build, function, old, new or f"(({old}) / Fraction(2))")


def by_polynomials(about, *proof):
    return lambda: claiming(about, polynomials(*proof))


# Links. In `DRIFT`, x reaches 1 at time 1.

DRIFT = plant({"x": "v", "v": ""}, at(x=0, v=1), "x > 0.6", 1)
STILL = plant({"x": ""}, "x >= -1, x <= 1", "x > 0.9", 1)
PUSHED = plant({"x": "u"}, at(x=0), "x > 0.6", 1, inputs=UNIT)
ONE_LINK = bound(1), until(1, taylor(1, 0))

slower = plant({"x": "0.9 v", "v": ""}, at(x=0, v=1), "x > 0.6", 1)
build = by_polynomials(slower, bound(1), until(1, taylor(1, 0), denominator=1))
forged("a link's rounding", "link", build, links.links_of, "(q + 1) * delta")
balanced = plant({"x": "1.9 x - 1.9", "t": "1"}, at(x=1, t=0), "x + 10 t > 10.5", 1)
near_one = bound(1, norm("0.001 x", rate="1.9"), "x", growth="1.9")
build = by_polynomials(balanced, near_one, until(1, taylor(1, 1), denominator=1))
forged("the rounding of each coefficient", "link", build, links.links_of, "(q + 1) * delta", "delta")
forged("a link's top term", "link", by_polynomials(DRIFT, *ONE_LINK), links.links_of, "abs(c[-1].get(x, 0))")
build = by_polynomials(STILL, bound(1), until(1, given(1, "")))
forged("a link's jump", "link", build, ranges.tests_of, "link.jump")
build = by_polynomials(DRIFT, bound(1), until(1, given(1, "x")))
forged("a given link's residual", "link", build, links.links_of, "top(v, box)")
forged(
    "the input integral", "link", by_polynomials(PUSHED, *ONE_LINK), ranges.tests_of, "top(p, model.inputs)"
)
build = by_polynomials(PUSHED, bound(1), until(1, taylor("1/4", 0, count=2, halvings=1), taylor("1/2", 0)))
forged("the integral of earlier pieces", "link", build, ranges.tests_of, "k = found[-1][1]", "pass")
thrown = plant({"x": "v", "v": "-2"}, at(x=0, v=1), "x > 0.2", 1)
build = by_polynomials(thrown, bound(1), until(1, taylor(1, 1)))
forged("a link's inner tests", "link", build, ranges.tests_of, "range(q + 2)", "(0, q + 1)")

# Tails, bounds and norms.

build = by_polynomials(PUSHED, bound(1), until(1, taylor("1/2", 0)))
forged("the tail", "tail", build, ranges.check_range, "end >= last", "2 * end >= last")
build = by_polynomials(STILL, bound(1, norm("x")), until(1, weight=1, point="x"))
forged("the tail's radius", "tail", build, ranges.check_range, "weight * bound.R")
build = by_polynomials(STILL, bound(1, norm("x")), until(1, weight="5/7", point="1.4 x"))
forged("the tail's point", "tail", build, ranges.check_range, "p[i] * P[i, j] * p[j]")
build = by_polynomials(STILL, bound(1, norm("0.8 x")), until(1))
forged("the initial size", "bounded", build, ranges.bound_of, "norm.size(offsets, initial)")
for source, rest in {"input": "u", "constant": "1", "held state": "v"}.items():
    lag = plant({"x": f"-x + {rest}", "v": ""}, at(x=0, v=1), "x > 0.9", inputs=UNIT)
    build = by_polynomials(lag, bound(None, norm("0.8 x", rate=-1)), until(None))
    size = "norm.size(at_centre, held | model.inputs)"
    forged(f"the size of the derivative's {source}", "bounded", build, ranges.bound_of, size)
build = by_polynomials(
    plant({"x": "-x"}, at(x=-1), "x > -0.4"), bound(None, norm("0.5 x", rate=-1), "-x"), until(None)
)
forged(
    "the derivative at the centre", "bounded", build, ranges.bound_of, "{1: centre[y]}", "{1: centre[y] / 2}"
)
spring = plant({"x": "100 v", "v": "-x"}, at(x=0, v=1), "x > 2", 1)
build = by_polynomials(spring, bound(1, norm("x + v", squares=[(99, "v")])), until(1))
forged("the squares in a size", "bounded", build, norms.Norm.size, "self.squares", "self.squares[:2]")
build = by_polynomials(PUSHED, bound(1), until(1))
forged("a held state's rise", "tail", build, ranges.held_interval, "max(most, 0)")
build = by_polynomials(plant({"x": "u"}, at(x=0), "x < -0.6", 1, inputs=UNIT), bound(1), until(1))
forged("a held state's fall", "tail", build, ranges.held_interval, "min(least, 0)")
build = by_polynomials(PUSHED, bound("1/2"), until(1))
forged(
    "a bound's last time", "ranges", build, ranges.check_range, "last <= bound.last", "last <= 2 * bound.last"
)

GROWING = plant({"x": "x"}, at(x=1), "x > 5", 2)
build = by_polynomials(GROWING, bound(2, norm("x", rate=1), growth=1), until(2))
forged("the radius", "tail", build, ranges.bound_of, "E(growth, last)")
forged("the growth's exponent", "tail", build, norms.E, "3 * a * t")
build = by_polynomials(GROWING, bound(2, norm("x", rate=1), growth="1/2"), until(2))
forged("growth below the rate", "bounded", build, ranges.bound_of, "max(norm.rate, 0)")
build = by_polynomials(GROWING, bound(None, norm("x", rate=1), growth=1), until(2))
forged("growth for all time", "bounded", build, ranges.bound_of, "growth == 0", "True")
build = by_polynomials(GROWING, bound(2, norm("x", rate="1/2"), growth="1/2"), until(2))
forged("the norm's diagonal", "norm", build, norms.Norm.check, "- PA[j, i] ", " ")
sheared = plant({"x": "-x + 4 y", "y": "-y"}, at(x=0, y=1), "x > 1.2")
build = by_polynomials(sheared, bound(None, norm("x + y")), until(None))
forged("the norm's other entries", "norm", build, norms.Norm.check, "abs(M[i, j])")

# Ticks. A jump copies a value to y at each whole time, so only the tick's map can show that y is unsafe.


def sampled(derivatives, start, limit, states, copied="x", gain="1", **sizes):
    reset = [every(1, y=copied)]
    about = plant(derivatives | {"y": ""}, at(**start, y=0), f"y > {limit}", 1, inputs=UNIT, jumps=reset)
    evidence = tick(states | {"y": becomes("y")}, spans((0, f"y - {limit}")), **sizes)
    return lambda: by_ticks(about, evidence, gain=gain, clock="clock")


def copying(derivative, x, limit, entry, **more):
    """x alone, beside v = 1. The jump at time 0 must not see x, so it takes off 10 until t is 1."""
    derivatives, start = {"x": derivative, "v": "", "t": "1"}, {"x": x, "v": 1, "t": 0}
    states = {"x": entry, "v": becomes("v"), "t": becomes("t", error=(0, 1))}
    sizes = {"before": "v + x", "during": "1.01 v", "copied": "x + 10 t - 10"} | more
    return sampled(derivatives, start, limit, states, **sizes)


build = copying("u", 0, "0.8", becomes("x", error=(-1, "0.6")))
forged("the error's upper end", "error", build, one_tick.check_error, "top(p, model.inputs)")
build = copying("u", 0, "0.8", becomes("x", error=("-0.6", 1)), copied="-x")
forged("the error's lower end", "error", build, one_tick.check_error, "bottom(p, model.inputs)")
build = copying("v", 0, "0.8", becomes("x", error=("-0.6", "0.6")))
forged("the error's residual", "error", build, one_tick.check_error, "link.residual")
build = copying("", 1, "0.9", becomes("0.5 x", given(1, "0.5 x"), error=("-0.3", "0.3")), during="1.1 x")
forged("the error's jump", "error", build, one_tick.check_error, "link.jump")
build = copying("", 1, "0.9", becomes("", error=("-0.6", "0.6")))
forged("the error's last direction", "error", build, one_tick.check_error, "+ slip", "+ slip / 2")
build = copying("u", 0, "0.8", becomes("x", kernel=("u", "u")))
forged("the kernel's weights", "clear", build, one_tick.tick_of, "beside[j + 2] - beside[j]")
build = copying("u", 0, "0.4", becomes("x", error=("-1/2", "1/2")), gain="1/2")
forged("the error at a smaller gain", "clear", build, laps.extended, "Fraction(high - low, 2)")
apart = {"x": becomes("x", error=(-1, 1)), "z": becomes("z", error=(-1, 1))}
build = sampled({"x": "u", "z": "-u"}, {"x": 0, "z": 0}, 1, apart, "x - z")
forged("each state's own error", "clear", build, one_tick.tick_of, '{(x, "error"): 1}', '{("x", "error"): 1}')
mass = {
    "x": becomes("x + v", given(1, "x", "v"), kernel=("", "u")),
    "v": becomes("v", kernel=("u", "u")),
}
build = sampled({"x": "v", "v": "u"}, {"x": 0, "v": 0}, "0.1", mass, "x - 1/2 v")
forged("each knot's own input", "clear", build, one_tick.tick_of, "{(u, j): a", "{(u, 0): a")


def integrated(derivative, x, limit, entry, size, before="v + x"):
    """z is the integral of x, and its error is charged against `size`, which is said to bound x."""
    derivatives, start = {"z": "x", "x": derivative, "v": ""}, {"z": 0, "x": x, "v": 1}
    states = {"z": becomes("z", given(1, "z"), error=(f"-{size}", size)), "x": entry, "v": becomes("v")}
    return sampled(derivatives, start, limit, states, "z", before=before, during=f"{size} x + 1.01 v")


WIDE = (-9, 9)
build = integrated("", 1, "0.9", becomes("x"), "0.6")
forged("the start in `during`", "during", build, one_tick.check_during, "top(p, before)")
build = integrated("", 1, "0.9", becomes("", given(1, ""), error=WIDE), "0.6")
forged("the jump in `during`", "during", build, one_tick.check_during, "link.jump")
build = integrated("v", 0, "0.4", becomes("x", error=WIDE), "0.1", before="v + 0 x")
forged("the residual in `during`", "during", build, one_tick.check_during, "link.residual", "0")
quick = becomes("", taylor("1/40", 3, count=40), error=WIDE)
build = integrated("-10 x + 10", 0, "0.8", quick, "0.75", before="v + 0 x")
forged("the forcing in `during`", "during", build, one_tick.check_during, "link.length * push")
forged("earlier links in `during`", "during", build, one_tick.check_during, "spent +=", "spent =")
for sign, name in (("", "upper"), ("-", "lower")):
    entry = becomes("", error=("-0.6", "0.6"))
    build = copying("", f"{sign}1", "0.9", entry, before="0.6 x + v", copied=f"{sign}x + 10 t - 10")
    kept = "(-1,)" if name == "upper" else "(1,)"
    forged(f"the {name} end of `before`", "clear", build, one_tick.tick_of, "(1, -1)", kept)


def within_a_tick(*hull, lengths=(1,), derivative="1", **order):
    """x passes 0.8 before the duration, which ends within the first tick."""
    about = plant({"x": derivative, "v": ""}, at(x=0, v=1), "x > 0.8", "0.9", inputs=UNIT)
    states = {"x": becomes("x", error=WIDE), "v": becomes("v")}
    evidence = tick(states, spans((0, *hull), lengths=lengths), before="v", during="1.01 v")
    return lambda: by_ticks(about, evidence, **order)


for source, rest in {"input": "u", "constant": "1", "state": "v"}.items():
    build = within_a_tick("x - 0.2", derivative=rest)
    forged(f"the hull's {source}", "hull", build, one_tick.hull_of, "(h, flow.along", "(h / 2, flow.along")
build = within_a_tick("x + 0.2")
forged("a span's last set", "clear", build, one_tick.hull_of, "for form in f]", "for form in f[:-1]]")
build = within_a_tick("x - 0.3", "x + 0.2", lengths=("1/2", "1/2"), clock="clock")
forged("a span's start", "clear", build, one_tick.sets_within, "lengths[:span]", "lengths[: span + 1]")

# Laps. The jumps count x up, and nothing flows.


def counting(resets, limit, duration, **order):
    about = plant({"x": ""}, at(x=0), f"x > {limit}", duration, jumps=resets)
    return lambda: by_ticks(about, tick({"x": becomes("x")}, spans((0, f"x - {limit}"))), **order)


build = counting([every(1, x="x + 1")], "2.5", 2)
forged("the horizon's last station", "expires", build, laps.discrete_model, "(0 in stations)", "2")
build = counting([every(1, x="x + 1")], "2.5", 2, clock="clock")
forged("the duration's last instant", "clear", build, laps.discrete_model, "0, False)", "0, True)")
build = counting([every(1, x="x + 1"), every(1, x="0")], "0.5", 1)
forged(
    "the state between two jumps",
    "clear",
    build,
    laps.events_of,
    "events.append(Event(time, 0, ways, model.inputs, []))",
    "events[:] = [Event(time, 0, ways, model.inputs, [])]",
)
build = counting([every("1/2", x="x + 1")], "2.5", 1)
forged("a jump within a tick", "lap", build, laps.events_of, "time + tick.length)", "time + tick.length / 2)")
build = counting([every(2, x="0"), every(1, x="x + 1")], "1.5", 1)
forged("a period longer than the lap", "lap", build, laps.events_of, "all(time % jump", "all(2 * time % jump")

# Runs.

thrown = plant({"x": "v", "v": "-2"}, at(x=0, v=1), "v <= -1", modes={"a": "x <= 0.2"})
forged(
    "the invariant's room",
    "invariant",
    lambda: running(thrown, "0 1", flows(1)),
    flow_moves.room,
    "h**2 / 8",
    "0",
)
late = plant({"x": "8 x", "t": "1/1024"}, at(x="1/1024", t=0), "x >= 2", modes={"a": "3000 t - x <= 0.5"})
forged(
    "the velocity's growth",
    "invariant",
    lambda: running(late, "1/1024 0", flows(1), precision=40),
    flow_moves.room,
    "E(norm_of(flow.A), h)",
    "1",
)


def unseen(unsafe, invariant=""):
    """Two jumps set y to 0.45 while the checker's point stays at 0. From there x swings out to 45."""
    resets = [every(99, y=f"9/{10 * 2**90}"), every(99, y=f"{2**89} y")]
    return plant({"x": "100 y", "y": "-1/100 x"}, at(x=0, y=0), unsafe, modes={"a": invariant}, jumps=resets)


forged(
    "the velocity's error",
    "invariant",
    lambda: running(unseen("", "x <= 30"), "0 0", jumps(0), jumps(1), flows("6.283"), precision=90),
    flow_moves.room,
    "norm_of(flow.A) * error",
    "0",
)
kinked = with_signals(
    plant({"x": "-1", "z": "s"}, at(x=1, z=0), "z <= 0.1, x <= -1"), signal("s", "relu", "x")
)
forged(
    "a piece's rows at the end",
    "invariant",
    lambda: running(kinked, "1 0", flows(2)),
    trace.follow,
    "inputs)\n    need_room()",
    "inputs)",
)


def decayed(start, unsafe, precision):
    about = plant({"x": "-x"}, at(x=start), unsafe, 1)
    return lambda: running(about, str(start), flows(1), precision=precision)


# 2^20 / e is 385749.55.
build = decayed(1, f"x <= 3857491/{10 * 2**20}", 20)
forged("the exponential's drift", "end", build, EnclosedReplay.apply, "2 * self.delta", "0")
build = decayed(2**20, "x <= 385745", 12)
forged("the exponential's error", "precision", build, EnclosedReplay.follow, "need(e *", "need(0 *")


def ramp(*moves, slope=1, limit="0.6", width="1.01", precision=10):
    about = plant({"x": str(slope)}, at(x=0), f"x <= {limit}")
    return lambda: running(about, "0", *moves, precision=precision, links=(norm(f"{width} x"), 1, 0))


FOLLOW = EnclosedReplay.follow_links
forged(
    "the defect's top term",
    "end",
    ramp(flows(1)),
    flow_moves.by_links,
    "max(map(abs, c[-1].values()), default=0)",
)
build = ramp(flows(10), slope="0.9", limit=7, precision=0)
forged("the defect's rounding", "end", build, flow_moves.by_links, "(q + 1) * delta")
forged(
    "the defect of earlier links",
    "end",
    ramp(flows(2), limit="1.5"),
    flow_moves.by_links,
    "defects +=",
    "defects =",
)
forged(
    "the defect of earlier moves",
    "end",
    ramp(flows(1), flows(1), limit="1.5"),
    FOLLOW,
    "S + defects",
    "defects",
)
forged("the factor K", "end", ramp(flows(1), width="0.01"), FOLLOW, "* K ", "* K / 2 ")


def swung():
    links = norm("101 x + 1.01 y"), 2, 0
    return running(unseen("x <= 20"), "0 0", jumps(0), jumps(1), flows("1.5"), precision=90, links=links)


forged("the largest width", "end", swung, FOLLOW, "max(norm.widths", "min(norm.widths")


def grown(*moves, rate=1):
    """The first jump sets x to 0.9 units of the grid, which grow to 18."""
    about = plant({"x": "x"}, at(x=0), "x <= 17", jumps=[every(99, x="0.9")])
    return lambda: running(about, "0", jumps(), *moves, precision=0, links=(norm("1.01 x", rate), 3, 0))


forged("the error's growth", "end", grown(flows(3)), FOLLOW, "max(norm.rate, 0)")
forged("the growth over earlier moves", "end", grown(flows(2), flows(1)), FOLLOW, "t + duration", "duration")
forged("the links' norm", "norm", grown(flows(3), rate="1/2"), FOLLOW, "norm.check(flow)", "pass")
doubled = plant({"x": "1"}, at(x=0), "x <= 6", jumps=[every(1, x="8 x")])
forged(
    "the error before a flow",
    "end",
    lambda: running(
        doubled, "0", jumps(), flows(1), jumps(), flows(1), precision=10, links=(norm("1.01 x"), 1, 0)
    ),
    FOLLOW,
    "self.errors[-1]",
)

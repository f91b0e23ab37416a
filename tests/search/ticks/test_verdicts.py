"""Each kind of loop is decided on both sides of its limit, and what cannot be decided is explained."""

from fractions import Fraction

import pytest

from exactfalsify import InputError, bound, verify
from tests.search.ticks.loops import DAMPED, MASS, PD, loop, settled
from tests.support import line, model

STIFF = {"x": "v", "v": "f + d - 0.1*v", "f": "1e6*(u - f)"}
KICKED = {"x": "f - x + d", "f": "1e5*(u - f)", "y": "2e4*(f - y)"}
RATES = [("0.05", {"r": "-3*(x + n)"}), ("0.03", {"u": "8*(r - v)"})]
DELAYED = [("0.05", {"a": "-4*x - 3*v", "b": "a", "u": "b"})]
SATURATED = [("0.1", {"u": "sat(4*(1 - x) - 3*v, -1, 1)"})]
TWO_RATES = [("0.5", {"u": "sat(2*(r - x), -1, 1)"}), ("1", {"r": "0.5"})]

# The flow, the jumps, an unsafe set with a gap, what fills it for a safe model and for an unsafe one, and other keys.
KINDS = {
    "a polynomial plant": (MASS, PD, "x > {}", "0.1318", "0.1317", {}),
    "three integrators": (
        {"x": "v", "v": "a", "a": "u + d"},
        [("0.1", {"u": "-6*x - 11*v - 6*a"})],
        *("x > {}", "0.085", "0.083", {}),
    ),
    "an undamped plant": (
        {"x": "v", "v": "u + d - 25*x"},
        [("0.05", {"u": "-v/2"})],
        "x > {}",
        "0.27",
        "0.25",
        {},
    ),
    "growth by eight digits": (
        {"x": "3*x + u + d"},
        [("0.01", {"u": "-x"})],
        *("x > {}", "1.4e8", "1.3e8", {"duration": 10}),
    ),
    "a microsecond pole": (STIFF, [("0.01", PD[0][1])], "x > {}", "0.131", "0.13", {}),
    "a spike just after the jump": (KICKED, [("0.01", {"u": "2*(1 - x)"})], "f - y > {}", "1.4", "1.0", {}),
    "rates that do not divide": (DAMPED, RATES, "x > {}", "0.033", "0.03", {}),
    "an end within a period": (DAMPED, [("0.3", {"u": "1 - x"})], "x > {}", "0.53", "0.51", {"duration": 1}),
    "no time at all": (MASS, [("0.1", {"u": "1"})], "u + v > {}", "1", "0.9", {"duration": 0}),
    "delays": (MASS, DELAYED, "x > {}", "0.135", "0.125", {}),
    "a held state": (MASS, PD, "u > {}", "0.75", "0.6", {}),
    "a box": (MASS, PD, "x >= 0.1, x <= 0.2, v >= {}, v <= 0.3", "0.15", "0.08", {}),
    "a clock": (
        MASS | {"t": "1"},
        [("0.1", {"u": "4*(1 - x) - 3*v"})],
        "t >= {}, x < 0.8",
        "1.55",
        "1.05",
        {},
    ),
    "an integral that drifts": (DAMPED | {"z": "x"}, PD, "x > {}", "0.14", "0.12", {}),
    "saturation": (DAMPED, SATURATED, "x > {}", "1.4", "1.12", {}),
    "a limit that the signal touches": (DAMPED, SATURATED, "u {} 1", ">", ">=", {}),
    "an invariant": (DAMPED, PD, "x > {}", "0.2", "0.09", {"modes": {"on": {"invariant": ["x <= 0.1"]}}}),
    "no jumps": ({"x": "v", "v": "d - x - v"}, [], "x >= 0.4, v >= {}", "0.5", "0.1", {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_loop_is_decided_on_both_sides_of_its_limit(kind):
    flow, jumps, unsafe, *fillings, more = KINDS[kind]
    verdicts = [settled(loop(flow, jumps, unsafe.format(each), **more))[1] for each in fillings]
    assert verdicts == ["safe", "unsafe"]


def test_a_bracket_closes_on_the_supremum():
    found = bound(loop(MASS, PD, "x > 1"), "x", tolerance="2e-4", timeout=None)
    assert found.closed
    assert found.reached < Fraction("0.1317633") < found.never_exceeded


def test_the_last_partial_lap_takes_a_clock_only_if_it_matters():
    proofs = [
        settled(loop(DAMPED, [("0.3", {"u": "1 - x"})], f"x > {limit}", duration=1))[0].proof
        for limit in ("0.53", "2")
    ]
    assert [proof.timetable.clock for proof in proofs] == ["time", None]


def test_the_magnitudes_of_a_larger_plant_need_no_links():
    flow = {}
    for i in range(5):
        left, right = f"x{i - 1}" if i else "0", f"x{min(i + 1, 4)}"
        flow |= {f"x{i}": f"v{i}", f"v{i}": f"50*({left} - 2*x{i} + {right}) - v{i}" + " + u + d" * (i == 4)}
    finding, verdict = settled(loop(flow, [("0.02", {"u": "-3*v4"})], "x4 > 0.5"))
    lengths = [ranges[0].length for ranges in finding.proof.then.initial[0].unsafe]
    assert verdict == "safe"
    assert lengths[1:23] == [0] * 22


@pytest.mark.parametrize(
    ("engine", "limit", "verdict"),
    [(engine, "0.9", "safe") for engine in ("backward", "forward", "mixed", "quadratic", "templates")]
    + [(engine, "0.45", "unsafe") for engine in ("bang-bang", "forward", "swarm")],
)
def test_an_engine_for_discrete_time_works_on_steps_that_change_the_mode(engine, limit, verdict):
    finding, found = settled(loop({"x": "u - x + 0.4*d"}, TWO_RATES, f"x > {limit}", duration="3.2"), engine)
    assert (found, finding.engine) == (verdict, engine)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (
            loop(DAMPED, [("1", {"u": "-x"}), ("1.0001", {"r": "x"})], "x > 9"),
            "the periods repeat only after",
        ),
        (loop({"x": "u - x"}, [("1", {"u": "-x/2"})], "x > 1e99", ["x <= 0"]), "seems to have no bound"),
        (loop({"x": "x + u"}, [("1", {"u": "1"})], "x < -1"), "a proof needs a duration"),
        (loop({"x": "1000*x + u"}, [("1", {"u": "1"})], "x < -1"), "leaves the range of floats"),
    ],
)
def test_giving_up_has_a_reason(given, reason):
    finding, text = settled(given, seconds=1)
    assert finding is None
    assert reason in text


def test_a_guarded_jump_is_left_unknown():
    text = """
        states = ["x"]
        flows = [{flow.x = "1"}]
        jumps = [{guard = ["x >= 1"], reset.x = "0"}]
        initial = [{where = ["x == 0"]}]
        unsafe = [{where = ["x > 2"]}]
    """
    result = verify(model(text))
    assert result.verdict == "unknown"
    assert "only jumps with `every` are supported" in result.reason


@pytest.mark.parametrize("algorithm", ["ticks", "polynomials"])
def test_the_engines_for_flows_refuse_discrete_time(algorithm):
    with pytest.raises(InputError, match="it needs a model in continuous time"):
        verify(line("x/2 + u"), algorithm=algorithm)

"""The `ticks` proof: each obligation alone, and the discrete model that it derives."""

from fractions import Fraction
from importlib import import_module

import pytest

import exactcheck
from tests.checker.build import (
    affine,
    avoids,
    by_cases,
    changed,
    divides,
    encoded,
    impossible,
    jump,
    keeps,
    regions,
    rows,
    signal,
    with_signals,
)
from tests.checker.build_flows import (
    UNIT,
    at,
    becomes,
    by_ticks,
    claiming,
    completed,
    every,
    given,
    plant,
    spans,
    taylor,
    tick,
    ticks,
)
from tests.checker.flow_examples import CASES_OF_TICKS, FOR_EVER, LAG, TICKS
from tests.checker.forgery import compared, through_cases
from tests.checker.reference import plain_model
from tests.checker.reference.laps import discrete_model
from tests.checker.reference.linear import Model, Row

TICK = "proof.ticks.0"
X, HULL = f"{TICK}.next.x", f"{TICK}.unsafe.0"
GOOD = TICKS["proof"]["ticks"][0]


@pytest.mark.parametrize(
    ("example", "place", "value", "expected"),
    [
        (TICKS, "model.jumps", [*TICKS["model"]["jumps"], jump("a", "a")], "shape"),
        (TICKS, "model.modes", [{"name": name, "invariant": []} for name in "ab"], "shape"),
        (TICKS, "proof.then", LAG["proof"], "claim"),
        (TICKS, "proof.then", TICKS["proof"], "claim"),
        (TICKS, "proof.then", CASES_OF_TICKS["proof"], "claim"),
        (FOR_EVER, "proof.stations", [1], "shape"),
        (TICKS, f"{TICK}.knots", [], "malformed"),
        (TICKS, f"{TICK}.knots", ["0"], "malformed"),
        (TICKS, f"{TICK}.knots", ["0", "0"], "malformed"),
        (TICKS, f"{TICK}.knots", ["1/9", "1"], "malformed"),
        (TICKS, f"{TICK}.knots", ["0", "-1"], "malformed"),
        (TICKS, f"{TICK}.before.k", "-1", "malformed"),
        (TICKS, f"{TICK}.during.k", "-1", "malformed"),
        (TICKS, f"{TICK}.before.u", "1", "malformed"),
        (TICKS, f"{TICK}.next", {"x": GOOD["next"]["x"]}, "malformed"),
        (TICKS, f"{TICK}.denominator", "1/2", "malformed"),
        (TICKS, f"{X}.terms.u", "0", "malformed"),
        (TICKS, f"{X}.kernel.0.x", "0", "malformed"),
        (TICKS, f"{X}.kernel", [{}] * 3, "malformed"),
        (TICKS, f"{X}.error", ["-1", "1", "1"], "malformed"),
        (TICKS, f"{X}.links", [], "tick"),
        (TICKS, f"{X}.links", [given("1/2", "x")], "tick"),
        (TICKS, f"{X}.links", [given(1, "x")] * 2, "tick"),
        (TICKS, f"{TICK}.unsafe", [], "tick"),
        (TICKS, f"{HULL}.lengths", ["0.99"], "tick"),
        (TICKS, f"{HULL}.lengths", ["1.01"], "tick"),
        (TICKS, f"{HULL}.lengths", ["2", "-1"], "malformed"),
        (TICKS, f"{HULL}.lengths", ["1/2", "1/2"], "malformed"),
        (TICKS, f"{HULL}.rows.0.row", 1, "tick"),
        (TICKS, f"{HULL}.rows.0.hull.0", [], "malformed"),
        (TICKS, f"{HULL}.rows.0.hull.0.0.terms.u", "0", "malformed"),
        (TICKS, f"{HULL}.rows.0.hull.0.0", affine("x + k - 1.401"), "hull"),
        (TICKS, f"{HULL}.rows.0.hull.0.0", affine("x + 1.1 k - 1.2"), "accepted"),
        (FOR_EVER, f"{HULL}.rows.0.hull.0.0", affine("x + 1.1 k - 1.2"), "hull"),
        (TICKS, f"{HULL}.rows", [], "clear"),
        (TICKS, f"{X}.error.0", "-0.0249", "error"),
        (TICKS, f"{X}.error.1", "0.0249", "error"),
        (TICKS, f"{X}.terms.x", "1.001", "error"),
        (TICKS, "claim.input_gain", "1.001", "error"),
        (TICKS, f"{TICK}.during.k", "1", "during"),
        (TICKS, f"{TICK}.during.k", "1.001", "accepted"),
        (TICKS, f"{TICK}.during.x", "999", "during"),
        (FOR_EVER, f"{X}.links", [taylor(1, 1)], "bounded"),
        (TICKS, "proof.ticks", [GOOD, changed(GOOD, "during.k", "0")], "during"),
        (TICKS, "proof.lap", [], "lap"),
        (TICKS, "proof.lap", [1], "lap"),
        (TICKS, "proof.stations", [], "lap"),
        (TICKS, "proof.stations", [2], "lap"),
        (TICKS, "proof.stations", [0, 0], "lap"),
        (TICKS, "proof.stations", [1, 0], "lap"),
        (TICKS, "model.jumps.0.every", "0.99", "lap"),
        (TICKS, "model.jumps.0.every", "1.01", "lap"),
        (TICKS, "model.jumps", [every(1), every("1/2")], "lap"),
        (TICKS, "model.jumps", [every(2), every(1)], "lap"),
        (FOR_EVER, "proof.clock", "clock", "lap"),
        (TICKS, "proof.clock", "x", "malformed"),
        (TICKS, "proof.clock", "#0", "malformed"),
        (TICKS, "proof.clock", "u", "accepted"),
    ],
)
def test_one_change_gives_this_outcome(example, place, value, expected):
    assert compared(changed(example, place, value)) == expected


@pytest.mark.parametrize(
    ("lengths", "expected"),
    [("1/4 1/4 1/2", "accepted"), ("1/4 3/4", "accepted"), ("1/8 1/4 5/8", "tick"), ("1", "tick")],
)
def test_no_link_passes_over_a_knot(lengths, expected):
    entry = becomes("x", *(taylor(h, 0) for h in lengths.split()), kernel=["u"] * 3)
    about = plant({"x": "u"}, at(x=0), [], 1, inputs=UNIT)
    assert compared(by_ticks(about, tick({"x": entry}, knots=(0, "1/4", 1)))) == expected


@pytest.mark.parametrize("knots", [(0, 0, 1), (0, 2, 1), (0, 1, 1)])
def test_each_knot_is_beyond_the_one_before(knots):
    evidence = tick({"x": becomes("x", kernel=[""] * 3)}, knots=knots)
    assert compared(claiming(plant({"x": ""}, [], []), ticks(evidence))) == "malformed"


@pytest.mark.parametrize("derivative", ["u", ""])
def test_the_error_holds_all_of_the_forcing_that_the_kernel_leaves(derivative):
    """The differences `1 - 2θ` and `-2θ` are taken at degree 1."""
    about = plant({"x": derivative}, [], [], inputs=UNIT)
    for size, expected in [(1, "accepted"), (Fraction(998, 999), "error")]:
        entry = becomes("x", kernel=("", "2 u"), error=(-size, size))
        assert compared(claiming(about, ticks(tick({"x": entry})))) == expected


@pytest.mark.parametrize(
    ("constants", "expected"),
    [("4 5/2 13/2", "accepted"), ("4 2.49 99", "hull"), ("4 5/2 6.49", "hull"), ("1/3 2/3 1", "accepted")],
)
def test_each_function_of_a_hull_has_its_own_weights(constants, expected):
    about = plant({"x": "v", "v": ""}, [], "x > 0")
    hull = spans((0, ", ".join(f"x + {constant}" for constant in constants.split())))
    states = {"x": becomes("x + v", given(1, "x", "v")), "v": becomes("v")}
    assert compared(claiming(about, ticks(tick(states, hull, before="1/2 v", during="v")))) == expected


def test_a_hull_may_name_a_row_of_the_invariant():
    about = plant({"x": "", "y": "1"}, "y >= 0, y <= 0", "x > 1", "1/2", modes={"a": "x <= 1"})
    states = {"x": becomes("x"), "y": becomes("y", error=(1, 1))}
    document = by_ticks(about, tick(states, spans((0, "x - 1"), (1, "-x + 1"))))
    assert compared(document) == "accepted"
    assert compared(changed(document, f"{HULL}.rows.1.hull.0.0", affine("-x + 0.9"))) == "hull"
    assert compared(changed(document, f"{HULL}.rows.1.row", 2)) == "tick"


def limited(tree, limit):
    about = plant({"x": ""}, at(x=0), f"x > {limit}", 1, jumps=[every(1, x="s")])
    proof = ticks(tick({"x": becomes("x")}, spans((0, f"x - {limit}"))), clock="clock")
    proof = by_cases(proof, initial=[[keeps(0, 1)]], unsafe=[[keeps(0)]], jumps=[[divides("s"), *tree]])
    return completed(claiming(with_signals(about, signal("s", "ifelse", "1", "2", when="x <= 0")), proof))


def test_the_cases_of_a_periodic_jump_are_its_alternatives():
    assert compared(limited([keeps(0), keeps(0)], 2)) == "accepted"
    assert compared(limited([keeps(0), keeps(0)], "1.9")) == "clear"
    assert compared(limited([keeps(0), avoids(0)], 2)) == "tick"  # one more unsafe set needs a hull
    assert compared(limited([keeps(0), impossible(0)], 2)) == "impossible"


@pytest.mark.parametrize(
    ("function", "expected"), [(signal("s", "affine", "2 c"), "accepted"), (signal("s", "abs", "c"), "cases")]
)
def test_a_flow_may_keep_constant_inputs_and_signals_of_one_piece(function, expected):
    about = with_signals(plant({"x": "s"}, at(x=0), "x > 2", 1, inputs={"c": (0, 1)}), function, constant="c")
    states = {"x": becomes("x + 2 c", given(1, "x", "2 c")), "c": becomes("c")}
    evidence = tick(states, spans((0, "x + 2 c - 2")), before="c", during="2 c")
    proof = by_cases(ticks(evidence, clock="t"), initial=[[keeps(0, 1, 2, 3)]], unsafe=[[keeps(0)]])
    assert compared(completed(claiming(about, proof))) == expected


def derived(document):
    """The discrete model of each checker, in the second one's terms."""
    names = vars(import_module("exactcheck.laps")) | vars(import_module("exactcheck.cases"))

    def derive():
        gain = Fraction(document["claim"]["input_gain"]).as_integer_ratio()
        plain = names["divide_into_cases"](
            names["IntegerModel"](document["model"], gain, 2), document["proof"]
        )
        return names["sample_by_ticks"](*plain)[0]

    found = import_module("exactcheck.meter").Meter(exactcheck.Limits()).run(derive)
    variables, modes = [*found.variables, 1], list(found.modes)

    def form(coefficients, scale):
        return {variables[v]: Fraction(a, scale) for v, a in coefficients.items() if a}

    def listed(given):
        return [Row(form(row.form, row.scale), row.strict) for row in given]

    def step(move):
        update = {variables[i]: form(row, move.scale) for i, row in move.update.rows.items()}
        return modes[move.source], modes[move.target], listed(move.rows), update

    first = {
        "variables": variables[:-1],
        "inputs": {variables[v]: (low, found.inputs.high[v]) for v, low in found.inputs.low.items()},
        "horizon": found.horizon,
        "invariants": dict(zip(modes, map(listed, found.invariants), strict=True)),
        "initial": [(modes[mode], listed(where)) for mode, where in found.initial],
        "unsafe": [(modes[mode], listed(where)) for mode, sets in enumerate(found.unsafe) for where in sets],
        "steps": list(map(step, found.steps)),
    }
    plain = Model(document | {"model": plain_model(Model(document), document["proof"])})
    other = Model({"model": discrete_model(plain, document["proof"]["then"]), "claim": {"input_gain": "1"}})
    second = {key: getattr(other, key) for key in ("horizon", "invariants", "initial", "unsafe")}
    second["variables"], second["inputs"] = (
        [*other.states, *other.inputs],
        dict.fromkeys(other.inputs, (-1, 1)),
    )
    return first, second | {"steps": [(s.source, s.target, s.rows, s.update) for s in other.steps]}


def two_rates(stations, duration, clock, tree):
    """Noise at two rates, two unsafe sets, and two ticks of different lengths."""
    about = plant(
        {"x": "k + u + 1/3", "k": "w"},
        [at(x=0, k=0), "x - k <= 0"],
        ["x > 5, k >= 1", "x <= -5"],
        duration,
        inputs={"w": (0, 1), "u": (-1, 3), "z": (2, 2)},
        modes={"a": "k <= 7"},
        jumps=[every(2, "a", k="s + z"), every(1, x="x + w")],
    )

    def over(h):
        links = taylor(h / 3, 1, count=3)
        states = {
            "k": becomes("k", links, kernel=("w", "2 w", ""), error=(-9, 8)),
            "x": becomes(f"x + {h} k", links, kernel=("u", "", "w + z"), error=(-90, 99)),
        }
        hulls = (0, "x + 50, x + 150", "x + 250"), (1, "k + 3", "k + 4, k + 9"), (2, "-k + 7", "-k + 7")
        sets = spans(*hulls, lengths=(h / 4, 3 * h / 4)), spans((0, "-x + 50"), lengths=[h])
        sets += (spans(lengths=[h]),) * sum(node["rule"] == "avoids" for node in tree)
        return tick(states, *sets, knots=(0, h / 3, h), before="9 k + 8 x", during="20 k")

    proof = ticks(over(Fraction(1)), over(Fraction(1, 2)), lap=[1, 1, 0], stations=stations, clock=clock)
    trees = {"initial": [[keeps(0, 1, 2, 3)], [keeps(0)]], "unsafe": [[keeps(0, 1)], [keeps(0)]]}
    proof = by_cases(proof, **trees, jumps=[tree, [keeps()]], invariant=[keeps(0)])
    return claiming(with_signals(about, signal("s", "sat", "x + u", breaks="-1 1")), proof, "1/2")


@pytest.mark.parametrize(
    ("stations", "duration", "clock"),
    [
        ([0], None, None),
        ([0], 4, "t"),
        ([0, 1, 2], 1, None),
        ([1], "3.9", None),
        ([0, 3, 4], "9/2", "t"),
        ([2, 5], 0, "t"),
        ([5], 3, None),
    ],
)
def test_both_checkers_derive_the_same_discrete_model(stations, duration, clock):
    first, second = derived(
        two_rates(stations, duration, clock, [divides("s"), keeps(1), avoids(1), keeps(1)])
    )
    assert first == second


def test_a_passage_that_ends_at_a_jump_without_alternatives_still_counts_its_inputs():
    first, second = derived(two_rates([2], 1, None, [avoids(0)]))
    assert first == second
    assert (first["steps"], len(first["inputs"])) == ([], 19)


def test_inputs_are_drawn_in_order_and_equal_sets_are_kept_once():
    inputs = dict.fromkeys("abcdefgh", (-1, 1))
    about = plant(
        {"x": "", "y": ""}, [], ["x + y > 1", "y + x > 1"], inputs=inputs, jumps=[every(1, x="g + 2 a")]
    )
    evidence = tick({"x": becomes("x"), "y": becomes("y")}, spans(), spans())
    first, second = derived(through_cases(claiming(about, ticks(evidence, stations=[0, 1]))))
    assert first == second
    assert (first["steps"][0][3]["x"], len(first["unsafe"])) == ({"#0": 2, "#1": 1}, 3)


def test_the_names_of_the_discrete_inputs_are_not_free_for_states():
    about = plant({"x": ""}, [], [], 1) | {"states": ["#0"], "flows": [{"mode": "a", "flow": {}}]}
    entry = becomes("") | {"terms": {"#0": "1"}}
    assert compared(claiming(about, ticks(tick({"#0": entry}), then=regions([])))) == "accepted"
    assert compared(claiming(about, ticks(tick({"#0": entry | {"error": ["0", "1"]}})))) == "malformed"


def test_a_run_that_cannot_start_makes_the_claim_empty():
    document = completed(changed(TICKS, "model.initial.0.where", rows("x >= 1, x <= 0, k >= 0, k <= 0")))
    assert exactcheck.check(encoded(document)).why_empty

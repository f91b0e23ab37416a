"""The `regions` proof: its obligations one by one, and the scope of each kind of row."""

from itertools import permutations

import pytest

from tests.checker.build import (
    branches,
    by,
    cases,
    changed,
    cut,
    empty,
    expires,
    grid,
    judged,
    jump,
    lands,
    model,
    outcome,
    region,
    regions,
    returns,
    rows,
    splits,
    step,
)
from tests.checker.examples import (
    CELLS,
    CYCLE,
    EXAMPLES,
    HOLES,
    HORIZON,
    ORIGIN,
    POLYHEDRON,
    SPLITS,
    counter,
    halving,
)

TREE = "proof.regions.0.tree"
TWO_MODES = {"a": "", "b": ""}


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_accepted(name):
    assert outcome(EXAMPLES[name]) == "accepted"


@pytest.mark.parametrize(
    ("example", "place", "value", "expected"),
    [
        (POLYHEDRON, "proof.initial", [], "roots"),
        (POLYHEDRON, "model.initial", POLYHEDRON["model"]["initial"] * 2, "roots"),
        (POLYHEDRON, "model.initial", [], "roots"),
        (POLYHEDRON, "model.unsafe.0.where", rows("x >= 2"), "clear"),
        (POLYHEDRON, "model.unsafe", POLYHEDRON["model"]["unsafe"] * 2, "clear"),
        (POLYHEDRON, f"{TREE}.0.clear", [], "clear"),
        (POLYHEDRON, f"{TREE}.0.clear", [[]], "clear"),
        (POLYHEDRON, f"{TREE}.0.clear", [[[]]], "clear"),
        (POLYHEDRON, f"{TREE}.0.clear", [by((1, "0"))], "cut"),
        (POLYHEDRON, f"{TREE}.0.clear", [by((1, "-1"))], "cut"),
        (POLYHEDRON, f"{TREE}.0.clear", [by(2)], "cut"),
        (POLYHEDRON, f"{TREE}.0.clear", [by((1, "1/3"), (1, "2/3"), 0)], "accepted"),
        (POLYHEDRON, "model.steps", POLYHEDRON["model"]["steps"] * 2, "branches"),
        (POLYHEDRON, "model.jumps", [jump("a", "a", x="3")], "branches"),
        (POLYHEDRON, "model.steps", [], "branches"),
        (POLYHEDRON, TREE, [], "branches"),
        (POLYHEDRON, "proof.initial.0", [], "branches"),
        (POLYHEDRON, "claim.input_gain", "1.000001", "lands"),
        (POLYHEDRON, "model.initial.0.where", rows("x >= 0, x <= 2.000001"), "lands"),
        (POLYHEDRON, "model.initial.0.where", rows("x >= 0, x <= 2"), "accepted"),
        (POLYHEDRON, "model.initial.0.where", rows("x >= 0, x >= 1"), "lands"),
        (POLYHEDRON, f"{TREE}.1.region", 1, "lands"),
        (POLYHEDRON, f"{TREE}.1.inside", [], "lands"),
        (POLYHEDRON, TREE, [lands(0, by(1))], "lands"),
        (POLYHEDRON, "proof.regions.0.earliest", 1, "lands"),
        (SPLITS, TREE, SPLITS["proof"]["regions"][0]["tree"][:4], "branches"),
        (SPLITS, "model.steps.0.when", rows("x <= 0"), "empty"),
        (SPLITS, f"{TREE}.0", splits("x <= 0"), "empty"),
        (SPLITS, f"{TREE}.3.by", [], "empty"),
        (HOLES, "model.initial.0.where", rows("x >= 0.999"), "lands"),
        (HOLES, "model.unsafe.0.where", rows("x > -1/2, x <= 1"), "clear"),
        (HOLES, f"{TREE}.0.clear.0.hole", 1, "clear"),
        (HOLES, f"{TREE}.0.clear.0.cases", [by(0, 2)], "clear"),
        (HOLES, f"{TREE}.1.outside", [], "lands"),
        (HOLES, "proof.initial.0.0.outside", [cases(0, by(2), by(2))], "lands"),
        (HORIZON, "model.horizon", 2, "expires"),
        (HORIZON, "model.horizon", None, "expires"),
        (HORIZON, "model.unsafe.0.where", rows("x >= 1"), "clear"),
        (CYCLE, "model.jumps.1", jump("b", "a", x="x + 1"), "returns"),
        (CYCLE, "model.jumps.0", jump("a", "b", x="0"), "returns"),
        (CYCLE, "proof.initial.0", [branches(by(2)), returns()], "returns"),
        (CYCLE, "proof.initial.0", [returns()], "returns"),
        (CYCLE, "proof.initial.0.2", expires(), "expires"),
        (CELLS, "model.steps.0", step(x="7/2 - 1/2 x"), "lands"),
        (CELLS, "model.initial.0.where", rows("x >= 3, x <= 3"), "lands"),
        (CELLS, "model.initial.0.where", rows("x >= 5, x <= 5"), "lands"),
        (CELLS, "model.initial.0.where", rows("x >= -5, x <= -5"), "lands"),
        (CELLS, "model.unsafe.0.where", rows("x >= 3"), "accepted"),
        (CELLS, "model.unsafe.0.where", rows("x >= 2.999"), "clear"),
        (CELLS, "model.unsafe.0.where", rows("x <= 1"), "clear"),
        (CELLS, "model.unsafe.0.where", rows("x < 1"), "accepted"),
        (CELLS, f"{TREE}.1.cuts", [cut("1")], "lands"),
        (CELLS, f"{TREE}.1.cuts", [cut("-1")], "lands"),
        (CELLS, f"{TREE}.1.cuts", [cut("0")], "lands"),
        (CELLS, f"{TREE}.1.cuts", [], "lands"),
        (CELLS, "proof.regions.0.cells.boxes", [], "lands"),
        (CELLS, "proof.regions.0.cells.boxes", [[[1], [3]], [[2], [3]], [[1], [2]]], "accepted"),
    ],
)
def test_one_change_breaks_one_obligation(example, place, value, expected):
    assert outcome(changed(example, place, value)) == expected


def test_a_path_lands_only_in_a_region_of_its_own_mode():
    about = model([], [ORIGIN], [("a", "")], modes=TWO_MODES)
    assert judged(about, regions([[lands(0)]], region("", branches(), mode="b"))) == "lands"


def test_a_split_is_not_a_move():
    proof = regions([[lands(0)]], region("", splits("x < 0"), lands(0), lands(0)))
    assert judged(counter("x >= 1"), proof) == "lands"


def test_the_tree_of_a_region_that_nothing_lands_in_is_checked_too():
    spare = region("", branches(by(0)), lands(0))
    assert outcome(changed(HORIZON, "proof.regions", [spare])) == "clear"


@pytest.mark.parametrize(("earliest", "expected"), [(0, "expires"), (1, "accepted"), (2, "lands")])
def test_a_region_starts_at_the_time_that_paths_reach_it(earliest, expected):
    late = region("x <= 1", branches(by(1)), expires(), earliest=earliest)
    proof = regions([[branches(by(2)), lands(0, by(2))]], late)
    assert judged(counter("x >= 2", horizon=1), proof) == expected


def test_a_jump_takes_no_time():
    about = model([], [ORIGIN], [("b", "")], modes=TWO_MODES, jumps=[jump("a", "b")], horizon=0)
    assert judged(about, regions([[branches(), expires()]])) == "expires"


def test_a_step_is_no_cycle_of_jumps():
    assert judged(counter("x >= 1"), regions([[branches(by(2)), returns()]])) == "returns"
    assert judged(model([step()], [""], [], states=""), regions([[branches(), returns()]])) == "returns"


def test_a_split_ends_a_cycle():
    about = model([], [ORIGIN], [], jumps=[jump("a", "a")])
    assert judged(about, regions([[branches(), returns()]])) == "accepted"
    assert judged(about, regions([[branches(), splits("x < 0"), returns(), returns()]])) == "returns"


def test_children_are_steps_and_then_jumps():
    about = model([step(when="x > 0", x="x")], [ORIGIN], [], jumps=[jump("a", "a")])
    assert judged(about, regions([[branches(), empty(by(2)), returns()]])) == "accepted"
    assert judged(about, regions([[branches(), returns(), empty(by(2))]])) == "returns"


def test_the_last_cell_of_an_axis_is_closed():
    def judged_with(count):
        cells = grid("0", "1", [count], [[0], [1]])
        proof = regions([], region("", branches(by(2)), cells=cells))
        return judged(model([], [], ["x >= 1"]), proof)

    assert (judged_with(1), judged_with(2)) == ("clear", "accepted")


def test_strictness_and_an_open_face_do_not_add_up_to_a_whole_unit():
    proof = regions([], region("", branches(by(2)), cells=grid("0", "1", [2], [[0], [1]])))
    assert judged(model([], [], ["x > 0"]), proof) == "clear"


@pytest.mark.parametrize(
    "initial", ["x <= 1, x <= 5, x >= -1, x >= -5", "x <= 5, 2 x <= 2, x >= -5, x >= -1"]
)
def test_the_start_box_takes_the_tightest_bounds(initial):
    assert (
        judged(model([], [initial], ["x > 1", "x < -1"]), regions([[branches(by(4), by(4))]])) == "accepted"
    )


@pytest.mark.parametrize("bounds", list(permutations(["2/7", "1/3", "3/10"])))
def test_the_start_box_compares_bounds_as_fractions(bounds):
    about = model([], [", ".join(f"x <= {bound}" for bound in bounds)], ["x > 2/7"])
    assert judged(about, regions([[branches(by(3))]])) == "accepted"


@pytest.mark.parametrize(("high", "expected"), [("2/3", "accepted"), ("4/3", "lands")])
def test_a_cut_between_cells_weighs_inputs_and_ends_alike(high, expected):
    about = model([step(x="u")], [""], [], inputs={"u": (0, high)}, horizon=1)
    landing = lands(0, by(0), by(0), cuts=[cut("1")])
    first_cell = grid("0", "1", [2], [[0], [1]])
    proof = regions([[branches(), landing]], region("", branches(), expires(), earliest=1, cells=first_cell))
    assert judged(about, proof) == expected


def test_each_filled_box_needs_a_cut():
    def judged_with(refutation):
        cells = grid("0", "1", [5], [[0], [1]], [[4], [5]])
        proof = regions([], region("", branches(refutation), cells=cells))
        return judged(model([], [], ["x >= 2, x <= 3"]), proof)

    assert [judged_with(cuts) for cuts in (by(2), by(3), by(2) + by(3))] == ["clear", "clear", "accepted"]


def test_a_region_with_no_filled_cell_has_no_runs():
    cells = grid("0", "1", [2])
    proof = regions([], region("", branches([]), lands(0, [], [], cuts=[cut("1")]), cells=cells))
    assert judged(model([step(x="x + 5")], [], [""]), proof) == "accepted"


def test_a_cut_that_is_unbounded_on_the_start_rules_out_nothing():
    def judged_with(*cuts):
        filled = region("", branches(), cells=grid("0", "1", [2], [[0], [1]]))
        return judged(about, regions([[branches(), lands(0, by(2), by(1, 2), cuts=cuts)]], filled))

    about = model([], ["x >= 0"], [], modes=TWO_MODES, jumps=[jump("b", "a", "x <= 1/2")])
    about["initial"][0]["mode"] = "b"
    assert judged_with(cut("1")) == "lands"
    assert judged_with(cut("1"), cut("1", 1)) == "accepted"


class TestScope:
    """Each model is unsafe, and each proof would pass if one row held where it does not."""

    @pytest.mark.parametrize("row", range(2, 5))
    def test_an_unsafe_set_does_not_empty_the_path_below(self, row):
        assert judged(counter("x >= 1"), regions([[branches(by(2)), empty(by(row))]])) == "cut"

    def test_an_unsafe_set_does_not_clear_the_next(self):
        about = model([], [ORIGIN], ["x >= 1", "x >= 0"])
        assert judged(about, regions([[branches(by(2), by(2))]])) == "clear"
        assert judged(about, regions([[branches(by(2), by(3))]])) == "cut"

    def test_an_unsafe_set_holds_at_the_end_only(self):
        assert judged(counter("x >= 1", horizon=1), HORIZON["proof"]) == "clear"

    def test_an_initial_set_does_not_hold_under_another(self):
        about = model([], [ORIGIN, ""], ["x >= 1"])
        assert judged(about, regions([[branches(by(1, 2))], [branches(by(1, 2))]])) == "cut"
        assert judged(about, regions([[branches(by(2))], [branches(by(0))]])) == "clear"

    def test_an_initial_set_does_not_hold_under_a_region(self):
        proof = regions([[lands(0)]], region("", branches(by(0)), lands(0)))
        assert judged(counter("x >= 1"), proof) == "clear"

    def test_the_rows_of_a_root_hold_at_the_start_only(self):
        proof = regions([[lands(0, by(2))]], region("x <= 0", branches(by(1)), lands(0, by(0, 1))))
        assert judged(counter("x >= 1"), proof) == "lands"

    def test_a_split_does_not_hold_on_its_other_side(self):
        about = model([], [""], ["x >= 1"])
        tree = [splits("x <= 0"), branches(by(0, 1))]
        assert judged(about, regions([[*tree, branches(by(0, 1))]])) == "clear"
        assert judged(about, regions([[*tree, empty(by(0, 1))]])) == "cut"

    def test_the_two_sides_of_a_split_leave_no_gap(self):
        about = model([], [""], [ORIGIN])
        for row in ("x < 0", "x <= 0"):
            tree = [splits(row), branches(by(0, 1)), branches(by(0, 2))]
            assert judged(about, regions([tree])) == "clear"

    def test_a_split_does_not_hold_after_the_next_step(self):
        tree = [splits("x <= 0"), branches(by(3)), branches(by(2, 3)), expires(), empty(by(2))]
        assert judged(counter("x >= 1", horizon=1), regions([tree])) == "clear"

    def test_a_guard_does_not_hold_on_a_sibling(self):
        about = model([step(when="x >= 5", x="x"), step(x="x + 1")], [ORIGIN], ["x >= 1"])
        assert judged(about, regions([[branches(by(2)), empty(by(2)), empty(by(2))]])) == "cut"

    def test_a_guard_holds_before_its_reset(self):
        jumps = [jump("a", "b", "x <= 0", x="x + 1")]
        about = model([], [ORIGIN], [("b", "x >= 1")], modes=TWO_MODES, jumps=jumps)
        assert judged(about, regions([[branches(), branches(by(2, 3))]])) == "clear"

    def test_an_invariant_holds_in_its_own_mode_after_the_reset(self):
        def judged_with(invariants):
            about = model([], [ORIGIN], [("b", "")], modes=invariants, jumps=[jump("a", "b", x="x + 1")])
            return judged(about, regions([[branches(), empty(by(2))]]))

        assert judged_with({"a": "", "b": "x <= 0"}) == "accepted"
        assert judged_with({"a": "", "b": "x >= 1"}) == "empty"
        assert judged_with({"a": "x <= 0", "b": ""}) == "empty"

    def test_a_when_row_binds_the_inputs_of_its_own_step(self):
        # The first input is at most 0 and the second at most 1, which x then takes.
        steps = [step(when="u - y <= 0", x="u", y="1")]
        initial = [f"{ORIGIN}, y >= 0, y <= 0"]
        about = model(steps, initial, ["x >= 1"], states="x y", inputs={"u": (0, 1)}, horizon=2)
        tree = [branches(by(4)), branches(by(4, 5)), branches(by(4, 6)), expires()]
        assert judged(about, regions([tree])) == "clear"
        assert judged({**about, "horizon": 1}, regions([[*tree[:2], expires()]])) == "accepted"

    def test_a_broken_row_of_a_region_does_not_serve_the_next(self):
        about = model([], [ORIGIN], ["x <= 0"])
        target = region("x <= 5, x >= 1", branches(by(2)))
        assert judged(about, regions([[lands(0, by(2), by(2))]], target)) == "lands"
        assert judged(about, regions([[lands(0, by(2), by(3))]], target)) == "cut"

    def test_a_broken_row_or_a_hole_does_not_serve_the_cuts_between_cells(self):
        assert outcome(changed(CELLS, f"{TREE}.1.cuts", [cut("0", 2)])) == "cut"

    def test_a_case_of_a_hole_does_not_serve_the_other(self):
        assert outcome(changed(HOLES, f"{TREE}.0.clear.0", cases(0, by(0, 2), by(2, 3)))) == "cut"
        assert outcome(changed(HOLES, f"{TREE}.0.clear.0", cases(0, by(0, 2), by(0, 2)))) == "clear"

    def test_a_case_of_a_hole_holds_at_the_start_only(self):
        tree = [branches(cases(0, by(0, 1))), lands(0, outside=[cases(0, by(0, 1))])]
        proof = regions([[lands(0, outside=[by(2)])]], region("", *tree, holes=["x >= 1"]))
        assert judged(counter("x >= 1"), proof) == "lands"
        assert judged(changed(counter("x >= 1"), "steps.0", step(x="x")), proof) == "accepted"

    def test_only_the_holes_of_the_root_are_assumed(self):
        proof = regions([[lands(0, outside=[cases(0)])]], region("", empty(cases(0)), holes=[""]))
        assert judged(halving("x >= 0"), proof) == "lands"

    def test_a_strict_row_that_the_cut_does_not_name_gives_no_strictness(self):
        about = model([], ["x > -5, x <= 0"], ["x >= 0"])
        assert judged(about, regions([[branches(by(1, 2))]])) == "clear"
        assert judged(about, regions([[branches(by((0, "0"), 1, 2))]])) == "cut"

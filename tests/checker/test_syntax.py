"""Files that are not certificates, and certificates as editors leave them."""

import hashlib
import json
from fractions import Fraction

import pytest

import exactcheck
from tests.checker.build import (
    affine,
    branches,
    certificate,
    changed,
    cut,
    encoded,
    grid,
    judged,
    model,
    outcome,
    region,
    regions,
    rows,
    splits,
    trace,
)
from tests.checker.examples import CELLS, CHAIN, EXAMPLES, HOLES, POLYHEDRON, TRACE
from tests.checker.forgery import places

GRID = "proof.regions.0.cells"


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"[]",
        b"{}",
        b"\xff\xfe\xfd",
        encoded(TRACE)[:-1],
        encoded(TRACE) + b"{}",
        encoded(TRACE).replace(b'"horizon": 2', b'"horizon": 2, "horizon": 2'),
        encoded(TRACE).replace(b'"horizon": 2', b'"horizon": 2.0'),
        encoded(TRACE).replace(b'"horizon": 2', b'"horizon": NaN'),
        encoded(TRACE).replace(b'"horizon": 2', b'"horizon": Infinity'),
        encoded(TRACE).replace(b'"test"', b'"\xe9"'),
        # Two bare surrogates would be another name than the character that they spell, with the same digest.
        encoded(TRACE).replace(b'"test"', b'"\xed\xa0\xbd\xed\xb8\x80"'),
    ],
    ids=range(12),
)
def test_bad_json_is_malformed(data):
    assert outcome(data) == "malformed"


@pytest.mark.parametrize(
    ("example", "place", "value"),
    [
        (TRACE, "format", "exactfalsify"),
        (TRACE, "version", 0),
        (TRACE, "version", 3),
        (TRACE, "claim.kind", "safe_up_to"),
        (POLYHEDRON, "claim.input_gain", "-1/2"),
        (TRACE, "proof.kind", "induction"),
        (TRACE, "model.states", ["x", "x"]),
        (TRACE, "model.inputs", TRACE["model"]["inputs"] * 2),
        (POLYHEDRON, "model.inputs", [{"name": name, "low": "0", "high": "0"} for name in "ux"]),
        (POLYHEDRON, "model.inputs.0.low", "1.01"),
        (POLYHEDRON, "model.modes", POLYHEDRON["model"]["modes"] * 2),
        (TRACE, "model.sampling", {"sample_time": "1", "rounding": "tiny"}),
        (TRACE, "model.steps.0.next", {"x": affine("x")}),
        (TRACE, "model.steps.0.next.u", affine("x")),
        (TRACE, "model.steps.0.mode", "c"),
        (TRACE, "model.steps.0.when", rows("z <= 1")),
        (TRACE, "model.steps.0.when.0.op", ">="),
        (TRACE, "model.jumps.0.to", "c"),
        (TRACE, "model.jumps.0.guard", rows("u <= 1")),
        (TRACE, "model.jumps.0.reset.x", affine("u")),
        (TRACE, "model.jumps.0.reset.u", affine("x")),
        (TRACE, "model.modes.0.invariant", rows("u <= 1")),
        (TRACE, "model.initial.0.where", rows("u <= 1")),
        (TRACE, "model.initial.0.mode", None),
        (TRACE, "model.unsafe.0.where", rows("u <= 1")),
        (TRACE, "proof.start.state", ["1/2"]),
        (TRACE, "proof.start.state", ["1/2", "0", "0"]),
        (TRACE, "proof.moves.0.input", []),
        (TRACE, "proof.moves.0.input", ["1", "1"]),
        (TRACE, "proof.moves.0.jump", 0),
        (POLYHEDRON, "proof.regions.0.tree.0", splits("u <= 0")),
        (TRACE, "model.sampling", {"sample_time": "short", "rounding": "0"}),
        (TRACE, "model.sampling", {"sample_time": "-1", "rounding": "0"}),
        (TRACE, "model.sampling", {"sample_time": "0", "rounding": "0"}),
        (TRACE, "model.sampling", {"sample_time": "1", "rounding": "-1/9"}),
        (CELLS, f"{GRID}.boxes.1", [[3], [2]]),
        (POLYHEDRON, "proof.regions.0.where", rows("u <= 0")),
        (POLYHEDRON, "proof.regions.0.tree.1", {"rule": "trust"}),
        (POLYHEDRON, "proof.regions.0.tree.0.clear.0.0.0", [1, "1", "1"]),
        (HOLES, "proof.regions.0.holes", [rows("z <= 0")]),
        (CELLS, GRID, grid("0", "0", [4])),
        (CELLS, GRID, grid("4", "-1", [4])),
        (CELLS, GRID, grid("0", "1", [0])),
        (CELLS, GRID, grid("0 0", "1", [4])),
        (CELLS, GRID, grid("0", "1 1", [4])),
        (CELLS, GRID, grid("0", "1", [4, 4])),
        (CELLS, f"{GRID}.boxes.0", [[1], [1]]),
        (CELLS, f"{GRID}.boxes.0", [[1], [5]]),
        (CELLS, f"{GRID}.boxes.0", [[1, 1], [2, 2]]),
        (CELLS, f"{GRID}.boxes.0", [[1], [2], [3]]),
        (CELLS, "proof.regions.0.tree.1.cuts.0", cut("1/2")),
        (CELLS, "proof.regions.0.tree.1.cuts.0", cut("1 0")),
        (CHAIN, "proof.initial.0.unsafe.0.0.envelope", {"u": "1"}),
        (CHAIN, "proof.initial.0.unsafe.0.0.initial", [[0]]),
        (CHAIN, "proof.initial.0.unsafe.0.0.initial", [[-1, []]]),
        (CHAIN, "proof.initial.0.unsafe.0.0.last", True),
    ],
)
def test_a_value_outside_the_format_is_malformed(example, place, value):
    assert outcome(changed(example, place, value)) == "malformed"


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_value_has_one_type_and_each_object_its_own_keys(name):
    for place, value in places(EXAMPLES[name]):
        wrong = [value is not True, -1]
        if isinstance(value, dict):
            wrong.append({**value, "note": None})
        for other in wrong:
            assert outcome(changed(EXAMPLES[name], place, other)) == "malformed", (place, other)


def test_a_box_must_be_proper_on_every_axis():
    cells = grid("0 0", "1 1", [2, 2], [[0, 0], [1, 3]])
    assert (
        judged(model([], [], [], states="x y"), regions([], region("", branches(), cells=cells)))
        == "malformed"
    )


def test_broken_json_is_refused_with_its_place():
    with pytest.raises(exactcheck.Malformed, match=r"not JSON: .* line 2 column 1"):
        exactcheck.check(b'{"format":\n}')


def gain_read_from(text):
    return exactcheck.check(encoded(certificate(model([], [""], [""]), trace("0"), text))).input_gain


@pytest.mark.parametrize("text", ["0", "-0", "007", "6/04", "0.1", "-0.0", "12.340", "1/3"])
def test_a_number_means_exactly_what_is_written(text):
    assert gain_read_from(text) == Fraction(text)


def test_a_number_may_be_longer_than_python_converts():
    assert gain_read_from("1" + "0" * 5000 + "7/3" + "0" * 9001) == Fraction(10**5001 + 7, 3 * 10**9001)
    assert gain_read_from("0." + "9" * 5001) == 1 - Fraction(1, 10**5001)
    assert judged(model([], [""], ["x <= -1/2, x >= -1/2"]), trace("-0.5" + "0" * 5000)) == "accepted"


@pytest.mark.parametrize(
    "text",
    [
        "",
        "-",
        "+1",
        " 1",
        "1\n",
        "1.",
        ".5",
        "1e3",
        "1e4000000",
        "1/0",
        "1/00",
        "1/-2",
        "1.5/2",
        "1_0",
        "٣",
        "0x1",
        "inf",
    ],
)
def test_other_spellings_are_not_numbers(text):
    assert outcome(changed(TRACE, "proof.start.state.1", text)) == "malformed"


def reversed_keys(value):
    if isinstance(value, dict):
        return {key: reversed_keys(value[key]) for key in reversed(value)}
    return [reversed_keys(entry) for entry in value] if isinstance(value, list) else value


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_an_editors_changes_keep_the_claim_and_the_digest(name, encoding):
    document = changed(EXAMPLES[name], "model.name", "θ 😀")
    edited = json.dumps(reversed_keys(document), indent="\t", ensure_ascii=False).replace("\n", "\r\n")
    assert exactcheck.check(edited.encode(encoding)) == exactcheck.check(encoded(document))


def test_the_digest_is_of_the_models_sorted_compact_text():
    about = {**model([], [""], [""], states=""), "name": "θ\n"}
    text = (
        rb'{"horizon":null,"initial":[{"mode":"a","name":"","where":[]}],"inputs":[],"jumps":[],'
        rb'"modes":[{"invariant":[],"name":"a"}],"name":"\u03b8\n","sampling":null,"states":[],"steps":[],'
        rb'"unsafe":[{"mode":null,"name":"","where":[]}]}'
    )
    claim = exactcheck.check(encoded(certificate(about, trace(""))))
    assert claim.model_sha256 == hashlib.sha256(text).hexdigest()

import json
import tomllib
from fractions import Fraction as F

import pytest

from exactfalsify.errors import InputError
from exactfalsify.model.core import Affine, Row
from exactfalsify.model.load import load

CLEAN = """name = "café"
states = ["x", "v"]
horizon = 10
[parameters]
limit = 2
twice = "2*limit"
[inputs]
u = [-1, 1]
[modes.a]
invariant = ["x <= 9"]
[modes.b]
[[steps]]
mode = "a"
when = ["x + u >= 0"]
A = [[0.1, 1], [0, -0.5]]
B = [[0], [2]]
[[jumps]]
from = "a"
to = "b"
guard = ["x >= 1"]
reset = { x = "v" }
[[initial]]
mode = "a"
where = ["x >= -1", "x <= 1"]
others = [0, 0]
[[unsafe]]
where = ["x > twice"]
"""
MATRICES = "A = [[0.1, 1], [0, -0.5]]\nB = [[0], [2]]"


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def test_the_meaning_of_each_part(load_text):
    model = load_text(CLEAN)
    assert model.steps[0].update == (Affine(((0, F(1, 10)), (1, 1))), Affine(((1, F(-1, 2)), (2, 2))))
    assert model.steps[0].rows == (Row(((0, -1), (2, -1)), 0),)
    assert (model.jumps[0].source, model.jumps[0].target) == (0, 1)
    assert model.jumps[0].update == (Affine(((1, 1),)),) * 2
    assert model.initial[0].rows[2:] == (Row(((1, -1),), 0), Row(((1, 1),), 0))
    assert (model.unsafe[0].mode, model.unsafe[0].rows) == (None, (Row(((0, -1),), -4, True),))


def test_overrides(load_text, refusal):
    model = load_text(CLEAN, horizon=0, parameters={"limit": "1/3"})
    assert (model.horizon, model.unsafe[0].rows[0].bound) == (0, F(-2, 3))
    assert 'did you mean "limit"?' in refusal(load_text, CLEAN, parameters={"limt": 1})
    assert "horizon: expected a whole number" in refusal(load_text, CLEAN, horizon=-1)


def test_no_unsafe_set_is_needed(load_text):
    assert load_text(CLEAN.partition("[[unsafe]]")[0]).unsafe == ()


def test_no_float_stands_for_a_number(load_text):
    long = "0.10000000000000000000000000001"
    assert load_text(changed("0.1", long)).steps[0].update[0].terms[0][1] == F(long)


SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "windows": changed("\n", "\r\n"),
    "mac": changed("\n", "\r"),
    "json": json.dumps(tomllib.loads(CLEAN)).encode("utf-16"),
    "signs": CLEAN.replace("<=", "≤").replace(">=", "≥").replace("-", "−"),
    "curly quotes": changed('"x > twice"', "“x > twice”"),
    "hard spaces": changed(" = ", "\xa0=\xa0"),
    "single brackets": changed("[[unsafe]]", "[unsafe]").replace("[[steps]]", "[steps]"),
    "ampersand": changed('["x >= -1", "x <= 1"]', '"x >= -1 & x <= 1"'),
    "and": changed('"x >= -1", "x <= 1"', '"x >= -1 and x <= 1"'),
    "flat B": changed("[[0], [2]]", "[0, 2]"),
    "next": changed(MATRICES, 'next = { v = "2u - v/2", x = "0.1x + v" }'),
    "texts": changed("[0.1, 1]", '["1/10", "limit - 1"]'),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(load_text, form):
    assert load_text(SAVED[form]) == load_text(CLEAN)


def test_a_greek_key_needs_no_quotes(load_text):
    assert load_text(changed("limit", "θ_max")) == load_text(CLEAN)


MISTAKES = [
    ("horizon", "horizn", 'horizn: unknown key; did you mean "horizon"?'),
    ("[[unsafe]]", "[[unsave]]", 'unsave: unknown key; did you mean "unsafe"?'),
    ("guard", "when", 'jumps[0].when: unknown key; did you mean "guard"?'),
    ("invariant", "invariants", "modes.a.invariants: unknown key"),
    ("others", "other", "initial[0].other: unknown key"),
    ('{ x = "v" }', '{ X = "v" }', 'jumps[0].reset.X: unknown state; did you mean "x"?'),
    ('{ x = "v" }', '{ u = "v" }', '"u" is an input, not a state'),
    ('to = "b"', 'to = "B"', 'jumps[0].to: unknown mode "B"; did you mean "b"?'),
    ('to = "b"', "", "jumps[0].to: this key is required"),
    ('mode = "a"\nwhen', "when", "steps[0].mode: this key is required when there are several modes"),
    (
        "limit = 2",
        "limit = 2\nsample_time = 0.1",
        'parameters.sample_time: "sample_time" is a key of the whole',
    ),
    ("u = [-1, 1]", "u = [-1, 1]\nsample_time = 0.1", "move it to the top of the file"),
    ('twice"]', 'twice"]\nsample_time = 0.1', "move it to the top of the file"),
    ("horizon = 10", "horizon = 1.5", "horizon: expected a whole number"),
    ("horizon = 10", "horizon = true", "horizon: expected a real number, found true"),
    ("horizon = 10", "sample_time = 0", "sample_time: must be positive"),
    ("horizon = 10", "horizon = 10\nhorizon = 20", "given twice"),
    ("limit = 2", "limit = 2,5", "write decimals with a point"),
    ("limit = 2", "limit = 1/3", "write a fraction in quotes"),
    ("limit = 2", "limit = inf", "is not a finite number"),
    ("limit = 2", "limit = 2\nx = 1", '"x" is already the name of a parameter'),
    (
        "[-1, 1]",
        "[-1,5, 1,5]",
        "inputs.u: expected an interval [low, high], found a list of 4 entries; write",
    ),
    ("[-1, 1]", "[1, -1]", "write the lower end first"),
    ("[[0.1, 1], [0, -0.5]]", "[0.1 1; 0 -0.5]", "a list per row"),
    ("[[0.1, 1], [0, -0.5]]", "[[0.1, 1], [0]]", "steps[0].A[1]: has 1 entry, but the first row has 2"),
    ("[[0.1, 1], [0, -0.5]]", "[0.1, 1, 0, -0.5]", "steps[0].A: is 1 by 4, but must be 2 by 2"),
    ("[[0.1, 1], [0, -0.5]]", '"a.csv"', '{ file = "A.csv" }'),
    (MATRICES, 'next = { x = "v" }', "steps[0].next: does not name v"),
    (MATRICES, 'next = { x = "x*u", v = "v" }', 'steps[0].next.x: "x*u" multiplies two variables'),
    (MATRICES, 'flow = { x = "v", v = "u" }', "a flow needs a sample_time"),
    (MATRICES, MATRICES + '\nnext = { x = "v", v = "u" }', "give the dynamics in one way"),
    ("[[unsafe]]", "[grid]\nx = [0, 1]\n[[unsafe]]", "grid: does not name v"),
    ('["x > twice"]', "[x > twice]", "put text and expressions in quotes"),
]


@pytest.mark.parametrize(("old", "new", "cause"), MISTAKES, ids=[mistake[2] for mistake in MISTAKES])
def test_a_mistake_is_named(load_text, refusal, tmp_path, old, new, cause):
    message = refusal(load_text, changed(old, new))
    assert message.startswith(f"{tmp_path / 'plant.toml'}: ")
    assert cause in message


def test_no_misspelt_key_or_name_is_accepted(refusal, load_text):
    def misspellings(value):
        if isinstance(value, dict):
            for key, entry in value.items():
                yield {(other + "q" if other == key else other): value[other] for other in value}
                yield from ({**value, key: wrong} for wrong in misspellings(entry))
        elif isinstance(value, list):
            for at, entry in enumerate(value):
                yield from ([*value[:at], wrong, *value[at + 1 :]] for wrong in misspellings(entry))

    messages = [refusal(load_text, json.dumps(wrong)) for wrong in misspellings(tomllib.loads(CLEAN))]
    assert len(messages) == 29


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\0\0", "not a text file"),
        ('{"states": 1, "states": 2}', '"states" is given twice'),
        ('{"states": 1,\n}', "a comma too many"),
        ('{"format": "exactfalsify-certificate"}', "this is a certificate"),
        (CLEAN.replace("é", "e").replace("<=", "≤").encode("cp437"), "the file is not UTF-8"),
    ],
)
def test_a_file_that_is_no_model(load_text, refusal, content, cause):
    assert cause in refusal(load_text, content)


def test_a_path_that_is_no_file(tmp_path, refusal):
    assert "there is no such file" in refusal(load, tmp_path / "none.toml")
    assert "cannot be read" in refusal(load, tmp_path)
    assert "expected the path" in refusal(load, {})


@pytest.mark.parametrize(
    "wrong",
    [None, True, 1.5, "", "x", "\ud800", [], [[]], [[[1]]], [None], {}, {"file": 1}, {"file": "\0"}],
    ids=ascii,
)
def test_a_value_of_the_wrong_kind_never_gives_a_traceback(load_text, wrong):
    def variants(value):
        yield wrong
        if isinstance(value, dict):
            yield from ({**value, key: other} for key in value for other in variants(value[key]))
        elif isinstance(value, list):
            yield from ([other, *value[1:]] for other in variants(value[0]))

    messages = []
    for document in variants(tomllib.loads(CLEAN)):
        try:
            load_text(json.dumps(document), "plant.json")
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all(message.isprintable() and "plant.json: " in message for message in messages)

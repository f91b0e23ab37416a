import json
import subprocess
import sys

import pytest

MODEL = "states = 1\nsteps.A = 1\ninitial = {}\n"


def with_parameter(value):
    return f"{MODEL}parameters.k = {value}\n"


PAST_A_LIMIT = [
    ("dimension", MODEL.replace("states = 1", "states = 1000000000")),
    ("dimension", MODEL.replace("states = 1", 'states = "10^9"')),
    ("dimension", MODEL.replace("states = 1", "states = 1e999")),
    ("exponent", with_parameter("1e999999999")),
    ("exponent", with_parameter("1e-" + "9" * 9000)),
    ("exponent", with_parameter('"9^9^9^9"')),
    ("exponent", '{"states": 1e999999999, "steps": [], "initial": [{}]}'),
    ("digits", with_parameter('"((9^999)^999)^999"')),
    ("digits", with_parameter("1" * 200_000)),
    ("digits", with_parameter("0." + "1" * 200_000)),
    ("digits", with_parameter("0x" + "f" * 200_000)),
    ("digits", MODEL + "[parameters]\np0 = 3\n" + "".join(f'p{k + 1} = "p{k}*p{k}"\n' for k in range(99))),
    ("nesting", with_parameter('"' + "(" * 9999 + "1" + ")" * 9999 + '"')),
    ("nesting", with_parameter('"' + "1^" * 9999 + '1"')),
    ("nesting", with_parameter("[" * 99_999 + "]" * 99_999)),
    ("nesting", '{"states": ' + "[" * 99_999 + "]" * 99_999 + "}"),
    ("nesting", MODEL + "a." * 99_999 + "a = 1"),
    ("nesting", with_parameter("{" + "a." * 99_999 + "a = 1}")),
    ("memory", with_parameter('"' + "1+" * 2_100_000 + '1"')),
]

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60,) * 2)
from exactfalsify.errors import InputError
from exactfalsify.model.load import load
messages = []
for path in sys.argv[1:]:
    try:
        messages.append(repr(load(path)))
    except InputError as error:
        messages.append(str(error))
print(json.dumps(messages))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps and /dev/zero")
def test_each_limit_refuses_under_caps_on_memory_and_time(tmp_path):
    paths = [tmp_path / f"{number}.toml" for number in range(len(PAST_A_LIMIT))]
    for path, (_, text) in zip(paths, PAST_A_LIMIT, strict=True):
        path.write_text(text)
    output = subprocess.run(
        [sys.executable, "-c", CAPPED, *paths, "/dev/zero"], capture_output=True, check=True
    )
    expected = [limit for limit, _ in PAST_A_LIMIT] + ["bytes"]
    for limit, message in zip(expected, json.loads(output.stdout), strict=True):
        assert f"`{limit}`" in message


@pytest.mark.parametrize("quote", ["", '"'])
def test_long_numbers_are_read_without_lifting_pythons_limit(load_text, quote):
    before = sys.get_int_max_str_digits()
    assert load_text(with_parameter(f"{quote}-1{'0' * 5000}{quote}")).parameters == (("k", -(10**5000)),)
    assert sys.get_int_max_str_digits() == before


def test_a_limit_can_be_changed(load_text, refusal):
    assert load_text(with_parameter("1e2000"), limits={"exponent": 2000}).parameters == (("k", 10**2000),)
    assert "raise it with --limit bytes=N" in refusal(load_text, MODEL, limits={"bytes": 5})


def test_a_short_file_cannot_ask_for_a_vast_model(load_text, refusal):
    text = 'states = 1000\njumps = { from = "main", to = "main" }\n' + "[[initial]]\nothers = [0, 0]\n" * 99
    assert "`memory` limit" in refusal(load_text, text, limits={"memory": 10})


def test_arithmetic_on_long_numbers_counts_as_work(load_text, refusal):
    text = with_parameter('"3^999"') + f'parameters.j = "k{"*k/k" * 999}"'
    assert "`work` limit" in refusal(load_text, text, limits={"work": 10**5})

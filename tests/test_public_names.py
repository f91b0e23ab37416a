"""What programs may rely on. A release may add to these lists, and never takes from them."""

import inspect
from dataclasses import fields

import pytest

import exactcheck
import exactfalsify

COMMON = "timeout=60.0 limits=None progress=None"
SIGNATURES = {
    "load": "path * horizon=None duration=None parameters=None limits=None progress=None",
    "from_dict": "document * limits=None",
    "from_arrays": "A B=None c=None * initial unsafe=() inputs=() continuous=False memory=() keys",
    "from_statespace": "system * initial unsafe=() inputs=() memory=() keys",
    "from_sympy": "dynamics * initial unsafe=() inputs=() continuous=False keep_functions=False keys",
    "verify": "model * algorithm='auto' timeout=60.0 max_level=None order='biased' limits=None progress=None",
    "margin": f"model * tolerance=None {COMMON}",
    "bound": f"model expression * tolerance=None {COMMON}",
    "check": "certificate * model=None limits=None",
}
BRACKET = "safe unsafe closed horizon duration time reason warnings search_seconds check_seconds"
FIELDS = {
    "Result": "verdict input_gain horizon algorithm certificate warnings steps unsafe_set level filled_cells "
    "reason tried safe_steps duration time safe_time search_seconds check_seconds",
    "Margin": f"{BRACKET} safe_gain unsafe_gain",
    "Bound": f"{BRACKET} expression reached never_exceeded",
    "Certificate": "data kind input_gain horizon steps model_sha256 duration time",
}


def test_the_names():
    others = {"Model", "InputError", "CertificateError", "__version__"}
    assert set(exactfalsify.__all__) == {*SIGNATURES, *FIELDS, *others}
    assert all(getattr(exactfalsify, name) for name in exactfalsify.__all__)
    assert {"check", "Claim", "Limits", "Refusal", "Malformed", "Failed", "OverLimit"} == set(
        exactcheck.__all__
    )


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_arguments(name):
    words = []
    for argument in inspect.signature(getattr(exactfalsify, name)).parameters.values():
        if argument.kind == argument.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(argument.name + ("" if argument.default is argument.empty else f"={argument.default!r}"))
    assert " ".join(words) == SIGNATURES[name]


@pytest.mark.parametrize("name", FIELDS)
def test_the_fields(name):
    kind = getattr(exactfalsify, name)
    assert [field.name for field in fields(kind) if field.name[0] != "_"] == FIELDS[name].split()
    assert callable(kind.save)

"""Each remainder term of continuous time stands between the checker and a false claim."""

import inspect
import textwrap
from contextlib import contextmanager
from fractions import Fraction
from functools import cache

import pytest

from tests.checker import reference
from tests.checker.build import outcome
from tests.checker.flow_oracle import is_false
from tests.checker.remainders import FORGERIES


@contextmanager
def planted(forgery):
    """The second checker, with the forgery's fault."""
    source, function = textwrap.dedent(inspect.getsource(forgery.function)), forgery.function
    assert source.count(forgery.old) == 1
    scope = dict(function.__globals__)
    exec(source.replace(forgery.old, forgery.new), scope)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(function.__globals__, "Fraction", Fraction)
        patch.setattr(function, "__code__", scope[function.__name__].__code__)
        yield


@cache
def document(name):
    with planted(FORGERIES[name]):
        return FORGERIES[name].build()


@pytest.mark.parametrize("name", FORGERIES)
def test_the_oracle_finds_the_claim_false_and_only_its_term_refuses_it(name):
    assert is_false(document(name))
    assert not reference.accepts(document(name))
    with planted(FORGERIES[name]):
        reference.check(document(name))


@pytest.mark.parametrize("name", FORGERIES)
def test_the_checker_refuses_the_claim(name):
    assert outcome(document(name)) == FORGERIES[name].obligation

"""A second checker, transcribed from FORMAT.md in plain fractions. It shares no code with `exactcheck`."""

from tests.checker.reference.chain import check_chain
from tests.checker.reference.linear import Model, Refused, need
from tests.checker.reference.regions import check_regions
from tests.checker.reference.trace import check_trace


def accepts(document):
    """Whether every obligation of a well-formed certificate holds."""
    proof = document["proof"]
    check = {"trace": check_trace, "regions": check_regions, "chain": check_chain}[proof["kind"]]
    try:
        need((document["claim"]["kind"] == "unsafe") == (proof["kind"] == "trace"))
        check(Model(document), proof)
    except Refused:
        return False
    return True

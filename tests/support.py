"""Models and engines as the tests use them. Engines get a budget of work, so no test depends on the clock."""

import tomllib
from contextlib import closing
from pathlib import Path

import exactcheck
from exactfalsify import from_dict, load
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.portfolio.plan import Entry
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import SECOND

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"


def case(name, **options):
    return load(CASES / f"{name}.toml", **options)


def model(text):
    return from_dict(tomllib.loads(text))


def line(step, start="x == 0", unsafe="x > 2", extra=""):
    """One state x and one input u in [-1, 1]."""
    return model(f"""
        states = ["x"]
        {extra}
        inputs.u = [-1, 1]
        steps = [{{next.x = "{step}"}}]
        initial = [{{where = ["{start}"]}}]
        unsafe = [{{where = ["{unsafe}"]}}]
    """)


def claims(engine, given, seconds=10.0):
    """What the checker says of each finding of an engine, which must neither crash nor propose a bad proof."""
    portfolio, found = Portfolio(Task(given), (Entry(engine),)), []
    with closing(portfolio.findings(seconds * SECOND)) as findings:
        for finding in findings:
            found.append(exactcheck.check(certificate_bytes(given, finding.proof, finding.gain)))
            if finding.settles:
                break
    assert portfolio.standing(engine).ending != "failed", portfolio.standing(engine).text
    return found


def verdict(engine, given, seconds=10.0):
    return next((claim.kind for claim in claims(engine, given, seconds) if claim.input_gain >= 1), "unknown")

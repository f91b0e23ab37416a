"""Plants under digital control, in a few words each."""

from contextlib import closing

import exactcheck
from exactfalsify import from_dict
from exactfalsify.proof.writing import certificate_bytes
from exactfalsify.search.portfolio.choice import portfolio_for
from exactfalsify.search.portfolio.plan import Entry
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import SECOND

MASS = {"x": "v", "v": "u + d"}
DAMPED = {"x": "v", "v": "u + d - v"}
PD = [("0.1", {"u": "-4*x - 3*v"})]


def loop(flow, jumps, unsafe, start=(), **more):
    """The states are those that change, and start at 0. The inputs are d in [-0.5, 0.5], and n in [-0.01, 0.01]."""
    document = {
        "states": list(dict.fromkeys([*flow, *(state for _, reset in jumps for state in reset)])),
        "inputs": {"d": ["-0.5", "0.5"], "n": ["-0.01", "0.01"]},
        "flows": [{"flow": flow}],
        "jumps": [{"every": period, "reset": reset} for period, reset in jumps],
        "initial": [{"where": list(start), "others": [0, 0]}],
        "unsafe": [{"where": unsafe.split(",")}],
    }
    return from_dict(document | more)


def settled(model, algorithm="ticks", seconds=20):
    """The first finding that settles the model, and the checker's verdict on it; or else None and the reasons."""
    portfolio = portfolio_for(Task(model), lambda _: (Entry(algorithm),))
    with closing(portfolio.findings(seconds * SECOND)) as findings:
        finding = next((finding for finding in findings if finding.settles), None)
    standings = [portfolio.standing(entry.engine) for entry in portfolio.plan]
    assert not [standing.text for standing in standings if standing.ending == "failed"]
    if finding is None:
        return None, "; ".join(f"{standing.ending}: {standing.text}" for standing in standings)
    return finding, exactcheck.check(certificate_bytes(model, finding.proof, finding.gain)).kind

"""The library's answers about a model file, held against its runs. Searches get a budget of work, not of time."""

import json
import tomllib
from unittest.mock import patch

from exactfalsify import from_dict
from exactfalsify.api.inquiry import Inquiry
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Stopped
from exactfalsify.search.tuning import SECOND
from tests.checker import reference
from tests.properties.piecewise import toml_text
from tests.properties.runs import has_unsafe_run, replays, simulation_is_unsafe

MOST_ATTEMPTS = 12


def ask(question, document, *arguments, seconds=0.5, **options):
    """Call `verify`, `margin` or `bound`. No engine may fail, nor propose a proof that the checker refuses."""
    settle, findings, spent, portfolios = Inquiry.settle, Portfolio.findings, [], []

    def noted(portfolio, *budget):
        portfolios.append(portfolio)
        return findings(portfolio, *budget)

    def settle_within_budget(inquiry, portfolio, outcome, most_work=None, certify=None):
        if sum(spent) >= seconds * SECOND or len(spent) >= MOST_ATTEMPTS:
            raise Stopped
        settle(inquiry, portfolio, outcome, seconds * SECOND - sum(spent), certify)
        spent.append(portfolio.work)
        assert not outcome.faults

    with patch.object(Inquiry, "settle", settle_within_budget), patch.object(Portfolio, "findings", noted):
        answer = question(from_dict(tomllib.loads(toml_text(document))), *arguments, timeout=None, **options)
    standings = [each.standing(entry.engine) for each in portfolios for entry in each.plan]
    assert not [standing.text for standing in standings if standing.ending == "failed"]
    assert not [text for text in answer.warnings if "refused" in text or "failed" in text]
    return answer


def confirm(document, certificate, random, moves=5):
    """Hold the claim of a certificate, if there is one, against the model file that it should be about."""
    if certificate is None:
        return
    written, gain = json.loads(certificate.data), certificate.input_gain
    if certificate.kind == "unsafe":
        assert replays(document, written["proof"], gain)
    else:
        assert not has_unsafe_run(document, moves, gain)
        assert not simulation_is_unsafe(document, random, gain)
    if len(certificate.data) < 10_000:  # the second checker is slow
        assert reference.accepts(written)

"""The report on a continuous model."""

import html
import re

from exactfalsify.report.page.document import page
from tests.report import flows
from tests.report.support import HOSTILE


def plain(certificate):
    text = re.sub(r"(?s)<(svg|style).*?</\1>", "", page(certificate, "plant.cert.json", {}))
    spaced = re.sub(r"</?(t[dh]|h\d|p|div)\b[^>]*>", " ", text)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", spaced)).split())


def test_a_polynomials_proof():
    text = plain(flows.proved(flows.lag("x > 0.9", duration=2), "polynomials"))
    assert "is in an unsafe set at any instant up to time 2" in text and "every measurable input" in text
    assert "Nothing is claimed after time 2" in text and "duration 2" in text and "dx/dt=−x+u" in text
    assert "support function" in text and "Bernstein" in text and "The bound that the proof gives" in text
    assert not re.search(r"\bsteps?\b|horizon|smtlib", text)


def test_a_ticks_proof():
    text = plain(flows.proved(flows.loop(1.2), "ticks"))
    assert "jumps[0] every 0.5 reset u+=drive" in text and "held u" in text and "duration all time" in text
    assert "laps of length 0.5" in text and "The proof that the discrete model is safe" in text
    assert "Jitter and delay" in text and "never forced" not in text and "There is no figure" not in text


def test_a_run():
    text = plain(flows.loop_run())
    assert "reaches unsafe[0] at time 0.75" in text and "piecewise-constant" in text
    assert "time x u move d noise drive 0 0 0 jumps[0] 0 0.01 1.5" in text
    assert "0.5 0.629551 1.5 jumps[0]" in text and not re.search(r"\bsteps?\b", text)


def test_names_stay_text():
    model = flows.model({"x": "1"}, ["x > 0.5"], states=["x", HOSTILE], name=HOSTILE)
    assert "<b>&" not in page(flows.run_of(model, (0, 0), [(1,)]), "plant.cert.json", {})

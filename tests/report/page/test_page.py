"""The HTML report: what it says, and how a real browser shows it."""

import hashlib
import html
import json
import os
import re
import shlex
import shutil
import subprocess

import pytest

from exactcheck.cli import main as exactcheck
from exactfalsify.report.page.document import page
from tests.checker.build import certificate, chain, changed, model, row, span, step
from tests.checker.examples import CHAIN, EXAMPLES, HORIZON, TRACE
from tests.report.support import HOSTILE, checked, renamed, saved

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_browser = pytest.mark.skipif(BROWSER is None, reason="neither Chromium nor Chrome is installed")

MEASURE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const foot = (element) => element.getBoundingClientRect().bottom;
document.body.textContent = JSON.stringify({
  title: document.title,
  heading: all("h1")[0].textContent,
  names: all(".name, mi").map((element) => element.textContent),
  injected: all("h1 *, .name *, mi *, img").length,
  overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  height: document.documentElement.scrollHeight,
  figures: all("figure svg").map((element) => element.getBoundingClientRect().height),
  raised: all("msup").map((element) => foot(element.children[1]) < foot(element.children[0])),
  fetched: performance.getEntriesByType("resource").length,
});
</script></body>"""


def report(document, file="plant.cert.json", **limits):
    return page(checked(document), file, limits)


def words(text):
    return html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"<(svg|style).*?</\1>", "", text, flags=re.DOTALL)))


def big():
    """270 states, each of which depends on its neighbour."""
    names = [f"x{at}" for at in range(1, 271)]
    update = {name: f"0.3333333333333333 {name} + 1/4 {names[at - 1]} + u" for at, name in enumerate(names)}
    start = ", ".join(f"{name} >= -1, {name} <= 1" for name in names)
    unsafe = f"{' + '.join(names)} >= 5000"
    about = model([step(**update)], [start], [unsafe], states=" ".join(names), inputs={"u": (-1, 1)})
    return certificate(about, chain(span(3, envelope=dict.fromkeys(names, "3"))))


def browse(folder, text, *flags):
    (folder / "page.html").write_text(text, encoding="utf-8")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-first-run"]
    # Chromium does not start as root, as in a container, without this flag.
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)
    command = [
        BROWSER,
        "--headless",
        "--disable-gpu",
        f"--user-data-dir={folder / 'profile'}",
        *offline,
        *as_root,
    ]
    command += ["--window-size=800,1000", *flags, (folder / "page.html").as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=300).stdout


def measured(folder, text):
    """The page forbids scripts, so the copy that measures itself goes without that rule."""
    allowed = re.sub(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", text)
    shown = browse(folder, allowed.replace("</body>", MEASURE), "--dump-dom")
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown, flags=re.DOTALL)[1]))


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_kind_of_proof_gives_a_self_contained_page(name):
    accepted = checked(EXAMPLES[name])
    text = page(accepted, "plant.cert.json", {})
    assert f'id="verdict">{accepted.kind.upper()}<' in text
    assert "<svg" in text and "<math>" in text and "<script" not in text
    assert accepted.model_sha256 in text and hashlib.sha256(accepted.data).hexdigest() in text
    ids, links = re.findall(r' id="([^"]*)"', text), re.findall(r'(?:href="|src="|url\()([^")]*)', text)
    assert len(ids) == len(set(ids)) and set(links) <= {f"#{name}" for name in ids}


def test_the_model_is_typeset():
    said = words(report(TRACE))
    assert all(part in said for part in ("x+u≤2.5", "x+=−x", "0≤x≤1", "y=0", "x>1", "x≥0.25", "0≤u≤2"))
    assert "reaches unsafe[0] after 2 steps" in said


def test_a_limit_is_not_rounded():
    assert "x≥2.1000000000000000001" in words(
        report(changed(CHAIN, "model.unsafe.0.where.0", row("x >= 2.1000000000000000001")))
    )


def test_the_page_says_what_is_not_claimed():
    sampled = changed(HORIZON, "model.sampling", {"sample_time": "0.25", "rounding": "0.001"})
    said = words(report(sampled))
    assert all(
        part in said for part in ("sampled every 0.25", "more than 0.001", "after step 1", "at most 1 step ")
    )
    assert "Later times" not in words(report(CHAIN))


@pytest.mark.parametrize(
    ("document", "gain", "word"), [(CHAIN, "1/2", "SAFE_UP_TO"), (TRACE, "2", "UNSAFE_AT_GAIN")]
)
def test_another_gain_does_not_settle_the_model(document, gain, word):
    text = report(changed(document, "claim.input_gain", gain))
    assert f'id="verdict">{word}<' in text and "does not settle" in text and "--expect" not in text


def test_a_vacuous_model_is_warned_of():
    text = report(changed(CHAIN, "model.unsafe.0.where", [row("x >= 21/10"), row("x <= 0")]))
    assert "unsafe[0] is empty" in text


def test_the_obligations_are_counted():
    counts = re.findall(
        r"<tr><td><code>(\w+)</code></td><td>.*?</td><td>(\d+)</td>", report(EXAMPLES["splits"])
    )
    assert dict(counts) == {"roots": "1", "branches": "2", "clear": "2", "empty": "2", "lands": "3"}


def test_the_printed_command_checks_the_certificate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, CHAIN, name := "-it's $(here).json")
    command = re.search(r"<pre>(exactcheck .*?)</pre>", report(CHAIN, name, work=10**10, exponent=5))[1]
    assert exactcheck(shlex.split(html.unescape(command))[1:]) == 0


@needs_browser
def test_a_browser_shows_names_as_text(tmp_path):
    image = "</title></math><img src=x>"
    named = changed(
        renamed(TRACE, test=HOSTILE, x=HOSTILE, a=image, u="lambda"), "model.unsafe.0.name", image
    )
    seen = measured(tmp_path, report(named, image))
    assert (seen["title"], seen["heading"]) == (f"{HOSTILE}: UNSAFE", HOSTILE)
    assert {r'"<b>&\""', f'"{image}"', "lambda"} <= set(seen["names"])
    assert seen["injected"] == seen["fetched"] == seen["overflow"] == 0
    assert len(seen["figures"]) == 2 and min(seen["figures"]) > 200
    assert seen["raised"] and all(seen["raised"])


@needs_browser
def test_270_states_fit_the_window_and_a_few_sheets(tmp_path):
    text = report(big())
    assert all(
        part in words(text) for part in ("−1≤x1,…,x270≤1", "262 more equations", "rounded for display")
    )
    seen = measured(tmp_path, text)
    assert seen["overflow"] == 0 and seen["height"] < 3500
    browse(tmp_path, text, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 4

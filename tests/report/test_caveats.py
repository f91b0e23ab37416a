"""No view of a certificate lets a name, a gain, sampling or an empty claim mislead its reader."""

import html
import json
import re

import pytest
from matplotlib.text import Text

from exactfalsify.cli.main import main
from exactfalsify.errors import CertificateError
from exactfalsify.model.describe import model_lines
from exactfalsify.proof.difference import difference
from exactfalsify.proof.model_json import model_from_json
from exactfalsify.report.figures.plots import Plots
from tests.checker.build import branches, by, certificate, changed, expires, model, regions, row, step
from tests.checker.examples import CHAIN, ORIGIN, TRACE
from tests.report.support import checked, renamed, saved

SAMPLING = {"sample_time": "1/10", "rounding": "1/3000"}
# x' = u for one step, with u in [10, 12] as written.
OFF_CENTRE = certificate(
    model([step(x="u")], [ORIGIN], ["x >= 14"], inputs={"u": (10, 12)}, horizon=1),
    regions([[branches(by(2)), branches(by(2)), expires()]]),
)
NO_START = certificate(model([step(x="x")], [], [""]), regions([]))


@pytest.fixture
def views(tmp_path, capsys):
    """The text of each view of a certificate, by the view's name."""

    def printed(*words):
        assert main([str(word) for word in words]) == 0
        return capsys.readouterr().out

    def collect(document):
        path, out, plots = saved(tmp_path, document), tmp_path / "view", Plots(checked(document))
        found = {"check": printed("check", path), "describe": "\n".join(model_lines(plots.certificate.model))}
        found["json"] = printed("check", path, "--json")
        found["report"] = printed("report", path, "-o", out)
        page = re.sub(r"<(svg|style).*?</\1>", "", out.read_text(encoding="utf-8"), flags=re.DOTALL)
        found["page"] = html.unescape(re.sub(r"<[^>]*>", "", page))
        found["export"] = printed("export", path, "--smtlib", out)
        found["smtlib"] = out.read_text(encoding="ascii")
        found["plot"] = printed("plot", path, "-o", tmp_path / "view.svg")
        for view in plots.views:
            found[f"figure of {view}"] = "\n".join(t.get_text() for t in plots.figure(view).findobj(Text))
        if plots.trace:
            found["replay"] = printed("replay", path)
            found["replay --csv"] = printed("replay", path, "--csv", out)
            found["csv"] = out.read_text(encoding="utf-8").replace('""', '"')
        return found

    return collect


def lacking(found, text):
    return {view for view, shown in found.items() if text not in shown}


def test_misleading_names_are_quoted_and_escaped(views):
    document = renamed(TRACE, y="x\ufe0f", u="u\u3164\u1429\u31645", b="\u0430", test="t\u0435st")
    found = views(changed(document, "model.unsafe.0.name", "h\u03bft"))
    for view, shown in found.items():
        assert not set(shown) & set("\ufe0f\u3164\u1429\u0430\u0435\u03bf"), view
    found["figure of run"] = found["figure of run"].replace("\n", "")
    for view in ("describe", "page", "smtlib", "figure of run", "replay", "csv"):
        assert all(n in found[view] for n in (r'"x\ufe0f"', r'"u\u3164\u1429\u31645"', r'"\u0430"')), view
    assert r'"x\ufe0f"' in found["figure of sets"] and r'"u\u3164\u1429\u31645" in [0, 2]' in found["check"]
    assert all(r'"h\u03bft"' in found[view] for view in ("describe", "page", "figure of run", "replay"))


def test_a_difference_between_models_names_the_right_state():
    document = renamed(TRACE, y="x\ufe0f")
    other = changed(document, "model.jumps.0.reset.x\ufe0f.constant", "-1/100")
    assert difference(checked(document).model, model_from_json(other["model"])).endswith(
        r'value of "x\ufe0f"'
    )


def test_names_that_a_figure_cuts_short_stay_apart():
    names = {key: f"the_temperature_of_tank_{key}_in_degrees_celsius" for key in "xy"}
    axes = Plots(checked(renamed(TRACE, **names))).figure("sets").axes[0]
    assert axes.get_xlabel() != axes.get_ylabel() and len(axes.get_xlabel()) < 40


def test_the_interval_that_was_used_is_shown(views):
    found = views(changed(OFF_CENTRE, "claim.input_gain", "2"))
    assert lacking(found, "u in [9, 13]") == {"describe", "json"}
    assert json.loads(found["json"])["input_intervals"] == {"u": ["9", "13"]}
    assert "u in [9, 13] at gain 2; the model as written has u in [10, 12]" in found["check"]
    assert "inputs used9≤u≤13" in found["page"] and "as written10≤u≤12" in found["page"]


def test_a_run_beyond_gain_one_says_so(views):
    assert lacking(views(changed(TRACE, "claim.input_gain", "2")), "u in [-1, 3]") == {
        "describe",
        "json",
        "csv",
    }


@pytest.mark.parametrize("document", [TRACE, CHAIN])
def test_the_caveat_on_sampling_is_in_every_view(views, document):
    sampled = changed(document, "model.sampling", SAMPLING)
    found = views(sampled) | {"repr": repr(checked(sampled))}
    # The CSV file holds only the run, for a simulator; the command prints the caveat.
    assert lacking(found, "othing is claimed between samples") <= {"csv"}
    assert "rounded by at most 0.000333334" in found["describe"]


def test_a_plain_claim_has_no_caveat(views):
    for view, shown in views(CHAIN).items():
        assert not re.search("note:|between samples|is empty", shown, flags=re.IGNORECASE), view


@pytest.mark.parametrize(("key", "value"), [("sample_time", "-1"), ("sample_time", "0"), ("rounding", "-5")])
def test_impossible_sampling_is_refused(key, value):
    with pytest.raises(CertificateError, match="sampl") as refusal:
        checked(changed(CHAIN, "model.sampling", SAMPLING | {key: value}))
    assert refusal.value.exit_code == 2


def test_a_claim_without_an_initial_set_is_called_empty(views):
    found = views(NO_START)
    assert lacking(found, "the claim is empty: the model has no initial set") == {"describe"}
    assert "no initial set, so a claim of safety is empty" in found["describe"]
    assert "claim is empty" in found["check"].splitlines()[0] and "no initial set" in repr(checked(NO_START))


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (
            changed(CHAIN, "model.unsafe.0.where", [row("x >= 21/10"), row("x <= 0")]),
            "each unsafe set is empty",
        ),
        (changed(CHAIN, "model.modes.0.invariant", [row("x <= -1")]), "each initial set is empty"),
        (changed(NO_START, "model.unsafe", []), "the model has no initial set"),
    ],
)
def test_other_empty_claims(tmp_path, capsys, document, reason):
    assert main(["check", saved(tmp_path, document)]) == 0
    assert f"the claim is empty: {reason}" in capsys.readouterr().out.splitlines()[0]

"""A certificate as one self-contained HTML page, to attach to a safety case."""

import hashlib
import platform
import shlex
from collections.abc import Iterator, Mapping
from importlib import resources

from exactfalsify.api.certificates import Certificate
from exactfalsify.api.vacuity import warnings_for
from exactfalsify.model.legible import name_alone
from exactfalsify.report.figures.plots import Plots
from exactfalsify.report.page import markup
from exactfalsify.report.page.cases import cases_section
from exactfalsify.report.page.model import model_section
from exactfalsify.report.page.proof import figures_section, obligations_section
from exactfalsify.report.page.run import run_section
from exactfalsify.report.text.caveats import PIECE_PER_TICK, dynamics_text, empty_claim_text, intervals_text
from exactfalsify.report.text.numbers import at_least, number_text
from exactfalsify.report.text.results import verdict_word
from exactfalsify.report.text.times import arrival_text, no_run_text
from exactfalsify.version import __version__

# The page needs nothing from elsewhere and runs no script, so the browser is told to allow neither.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_GAIN = "The gain scales each input's interval about its centre."


def _claim(plots: Plots) -> str:
    certificate, model, gain = plots.certificate, plots.certificate.model, plots.certificate.input_gain
    how = "as written" if gain == 1 else f"at gain {number_text(gain)}"
    ranges = f"intervals {how}: {markup.text(intervals_text(model, gain))}"
    if plots.run is None:
        words = f"No {no_run_text(model, ' from an initial set')}"
        words += f", whatever the inputs do within their {ranges}." if model.inputs else "."
        if model.flows:
            words += f" This holds of {dynamics_text(model)}."
    else:
        steps = certificate.steps or 0
        time = f", at time {number_text(steps * model.sampling.sample_time)}" if model.sampling else ""
        words = f"A run from an initial set reaches {markup.text(plots.run.unsafe_label)}"
        words += f" {arrival_text(certificate)}{time}"
        words += f", with inputs within their {ranges}." if model.inputs else "."
    word = verdict_word(certificate)
    style = word.lower() if word in ("SAFE", "UNSAFE") else "partial"
    unsettled = " This does not settle the model as written, at gain 1." * (style == "partial")
    if plots.run is None and (empty := empty_claim_text(model, gain)):
        style, words = "partial", f"{words} <b>But {empty}.</b>"
    return f'<div class="claim {style}"><strong id="verdict">{word}</strong><p>{words}{unsettled}</p></div>'


def _not_claimed(certificate: Certificate) -> Iterator[str]:
    model, gain, is_safe = certificate.model, certificate.input_gain, certificate.kind == "safe"
    yield (
        "<b>The real system.</b> The claim is about the model below, in exact arithmetic. Whether that model"
        " fits a plant, or a program that rounds its numbers, is for the reader to judge."
    )
    if sampling := model.sampling:
        yield (
            f"<b>Between samples.</b> The model is sampled every {number_text(sampling.sample_time)}, with inputs"
            " held over each tick. Nothing is claimed between samples. For a claim about every instant, write the"
            " plant as <code>[[flows]]</code>."
        )
    if is_safe and model.timers:
        yield "<b>Jitter and delay.</b> A periodic jump takes no time, and happens exactly when it is due."
    if model.divided:
        yield f"<b>Switching within a tick.</b> In a step with a piecewise flow, {PIECE_PER_TICK}."
    if sampling and sampling.rounding:
        yield (
            "<b>The unrounded model.</b> The sampled coefficients are rounded, and the claim is about"
            " the rounded ones. The certificate states that none moved by more than"
            f" {at_least(sampling.rounding, 2)}; the checker does not confirm that."
        )
    if is_safe and model.constants:
        yield "<b>Constant inputs that change.</b> An input marked constant keeps one value throughout a run."
    if model.inputs and is_safe:
        written = " That includes part of the intervals as written." * (gain < 1)
        yield f"<b>Larger inputs.</b> Nothing is claimed beyond input gain {number_text(gain)}.{written} {_GAIN}"
    elif model.inputs and gain > 0:
        written = " The model as written, at gain 1, may be safe." * (gain > 1)
        yield f"<b>Smaller inputs.</b> Nothing is claimed below input gain {number_text(gain)}.{written} {_GAIN}"
    if not is_safe:
        yield "<b>Other runs.</b> This run need not be the shortest or the worst."
    elif model.horizon is not None:
        yield f"<b>Later times.</b> Nothing is claimed after step {model.horizon}, the horizon."
    elif model.duration is not None:
        yield f"<b>Later times.</b> Nothing is claimed after time {number_text(model.duration)}, the duration."


def _warnings(certificate: Certificate) -> str:
    empty = empty_claim_text(certificate.model, certificate.input_gain) if certificate.kind == "safe" else ""
    if found := [*filter(None, [empty]), *warnings_for(certificate.model, certificate)]:
        lead = "<p>The model may be mis-written. The claim holds, but may say less than was meant.</p>"
        return markup.section(
            "Warnings", f'<div class="warnings">{lead}{markup.bullets(map(markup.text, found))}</div>'
        )
    return markup.section(
        "Warnings",
        "<p>None. A limited search found no empty set, no mode that is never entered, no jump that never"
        " fires and no sign that all runs get stuck. This search is no part of the proof.</p>",
    )


def _recheck(certificate: Certificate, file: str, limits: Mapping[str, int]) -> str:
    path = shlex.quote(f"./{file}" if file.startswith("-") else file)
    raised = "".join(f" --limit {name}={value}" for name, value in limits.items())
    # The standalone checker reads no model file, so it has no limit on exponents.
    own = "".join(f" --limit {name}={value}" for name, value in limits.items() if name != "exponent")
    expect = f" --expect {certificate.kind}" * (verdict_word(certificate) in ("SAFE", "UNSAFE"))
    commands = [
        ("With the standalone checker, which needs only Python:", f"exactcheck {path}{expect}{own}"),
        ("That it is about your own model file:", f"exactfalsify check {path} --model MODEL{raised}"),
    ]
    if not certificate.model.flows:
        purpose = (
            "With an SMT solver in place of the checker (cvc5 needs <code>--incremental</code>);"
            " every answer must be unsat:"
        )
        commands.append((purpose, f"exactfalsify export {path} --smtlib claim.smt2{raised}"))
    details = [
        ("certificate", f"<bdi>{markup.text(file)}</bdi>, {len(certificate.data):,} bytes"),
        ("its SHA-256", f"<code>{hashlib.sha256(certificate.data).hexdigest()}</code>"),
        ("model SHA-256", f"<code>{certificate.model_sha256}</code>"),
        ("checked by", f"exactcheck of exactfalsify {__version__}, on Python {platform.python_version()}"),
        ("format", f"exactfalsify-certificate, version {certificate._parsed['version']}"),
    ]
    return markup.section(
        "Checking it again",
        "<p>This page only describes the certificate. Keep the certificate with it.</p>",
        markup.facts(details),
        *(
            f'<div class="part"><p>{purpose}</p><pre>{markup.text(command)}</pre></div>'
            for purpose, command in commands
        ),
    )


def page(certificate: Certificate, file: str, limits: Mapping[str, int]) -> str:
    """The report on a certificate that was read from a file of this name, and checked with these limits."""
    plots, model = Plots(certificate), certificate.model
    run, title = plots.run, name_alone(model.name or file)
    parts = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{markup.text(title)}: {verdict_word(certificate)}</title>",
        f"<style>\n{resources.files(__package__).joinpath('page.css').read_text('utf-8')}</style>",
        "</head><body>",
        f'<header><p class="note">Verification report</p><h1>{markup.text(title)}</h1></header>',
        _claim(plots),
        markup.section("What is not claimed", markup.bullets(_not_claimed(certificate))),
        _warnings(certificate),
        figures_section(plots),
        model_section(model, certificate.input_gain),
        run_section(model, run) if run else "",
        cases_section(model, plots.trees) if plots.trees else "",
        obligations_section(plots),
        _recheck(certificate, file, limits),
        "</body></html>\n",
    ]
    return "\n".join(parts)

"""The summary of a batch: as a table, as CSV, as JUnit XML and as JSON."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree

from exactfalsify.api.batch.jobs import JobOutcome
from exactfalsify.model.legible import name_alone
from exactfalsify.model.messages import counted
from exactfalsify.report.escape import spreadsheet_cell, visible
from exactfalsify.report.text.caveats import USE_FLOWS
from exactfalsify.report.text.facts import Facts, rational
from exactfalsify.report.text.numbers import at_most, number_text
from exactfalsify.report.text.results import table
from exactfalsify.report.text.times import instants_text, steps_text

VERDICTS = ("error", "unsafe", "unknown", "safe_up_to", "safe")
"""From the worst; a batch's verdict is the first that any of its jobs has."""

_SAMPLED = f"sampled: about the rounded discrete-time model; nothing is claimed between samples; {USE_FLOWS}"
_COLUMNS = (
    "verdict",
    "input_gain",
    "horizon",
    "steps",
    "sampled",
    "algorithm",
    "reused",
    "seconds",
    "certificate",
    "message",
)
_LAST_COLUMNS = ("note", "duration", "time")


def worst_verdict(outcomes: Sequence[JobOutcome]) -> str:
    return min((outcome.verdict for outcome in outcomes), key=VERDICTS.index)


def _meaning(outcome: JobOutcome) -> str:
    if outcome.input_gain is None:
        return outcome.message
    if outcome.time is not None:
        return f"a run that is unsafe at time {number_text(outcome.time)}"
    if outcome.steps is not None:
        return f"a run of {counted(outcome.steps, 'step')}"
    gain = "" if outcome.settled else f", only up to gain {at_most(outcome.input_gain)}"
    if outcome.continuous:
        return f"{instants_text(outcome.duration, 'every')}{gain}"
    return f"for runs {steps_text(outcome.horizon)}{gain}"


def summary_lines(outcomes: Sequence[JobOutcome]) -> list[str]:
    rows = [("verdict", "model", "seconds", "detail")]
    for outcome in outcomes:
        notes = [_meaning(outcome), *["sampled"] * outcome.sampled, *["already certified"] * outcome.reused]
        notes += [counted(len(outcome.warnings), "warning")] * bool(outcome.warnings)
        name, seconds = visible(outcome.job.name), f"{outcome.seconds:7.2f}"
        rows.append((outcome.verdict.upper(), name, seconds, "; ".join(notes)))
    counts = Counter(outcome.verdict for outcome in outcomes)
    totals = ", ".join(f"{counts[verdict]} {verdict}" for verdict in reversed(VERDICTS) if counts[verdict])
    caveat = [_SAMPLED] * any(outcome.sampled for outcome in outcomes)
    return [*table(rows), "", f"{counted(len(outcomes), 'job')}: {totals}", *caveat]


def outcome_facts(outcome: JobOutcome) -> Facts:
    return {
        "model": str(outcome.job.model),
        "parameters": dict(outcome.job.parameters),
        "verdict": outcome.verdict,
        "input_gain": rational(outcome.input_gain),
        "horizon": outcome.horizon,
        "steps": outcome.steps,
        "duration": rational(outcome.duration),
        "time": rational(outcome.time),
        "replay": outcome.replay,
        "sampled": outcome.sampled,
        "algorithm": outcome.algorithm or None,
        "reused": outcome.reused,
        "seconds": round(outcome.seconds, 3),
        "certificate": None if outcome.input_gain is None else str(outcome.job.certificate),
        "message": outcome.message or None,
        "warnings": list(outcome.warnings),
        "note": _SAMPLED if outcome.sampled else None,
    }


def summary_csv(outcomes: Sequence[JobOutcome]) -> str:
    """One row for each job, and a column `set NAME` for each parameter that was given a value."""
    parameters = list(dict.fromkeys(name for outcome in outcomes for name in outcome.job.parameters))
    swept = [f"set {name_alone(name)}" for name in parameters]
    rows: list[list[object]] = [["model", *swept, *_COLUMNS, "warnings", *_LAST_COLUMNS]]
    for outcome in outcomes:
        facts, values = outcome_facts(outcome), map(outcome.job.parameters.get, parameters)
        warnings = "; ".join(outcome.warnings)
        rows.append(
            [facts["model"], *values, *map(facts.get, _COLUMNS), warnings, *map(facts.get, _LAST_COLUMNS)]
        )
    text = io.StringIO()
    csv.writer(text).writerows(
        ["" if cell is None else spreadsheet_cell(str(cell)) for cell in row] for row in rows
    )
    return text.getvalue()


def summary_junit(outcomes: Sequence[JobOutcome]) -> str:
    """A test case for each job. Only `safe` passes: what is not proved must not look like success."""
    counts = Counter(outcome.verdict for outcome in outcomes)
    totals = {
        "tests": str(len(outcomes)),
        "failures": str(len(outcomes) - counts["safe"] - counts["error"]),
        "errors": str(counts["error"]),
        "time": f"{sum(outcome.seconds for outcome in outcomes):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", {"name": "exactfalsify", **totals, "skipped": "0"})
    for outcome in outcomes:
        name, time = visible(outcome.job.name), f"{outcome.seconds:.3f}"
        case = ElementTree.SubElement(suite, "testcase", classname="exactfalsify", name=name, time=time)
        if outcome.verdict != "safe":
            tag = "error" if outcome.verdict == "error" else "failure"
            message = visible(f"{outcome.verdict}: {_meaning(outcome)}")
            ElementTree.SubElement(case, tag, type=outcome.verdict, message=message)
        lines = [f"certificate: {outcome.job.certificate}"] * (outcome.input_gain is not None)
        lines += [f"safe {_meaning(outcome)}"] * (outcome.continuous and outcome.verdict == "safe")
        lines += [_SAMPLED] * outcome.sampled + [f"warning: {warning}" for warning in outcome.warnings]
        if lines:
            ElementTree.SubElement(case, "system-out").text = "\n".join(map(visible, lines))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'

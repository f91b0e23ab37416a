"""exactfalsify beside another tool, on the same cases in the same run."""

from collections.abc import Callable, Mapping, Sequence
from statistics import geometric_mean

from benchmarks.cases import Case
from benchmarks.measure import Timed, in_process, whole_process
from benchmarks.output import Findings, plot_times, seconds_text


def best_of(engines: Sequence[str], attempt: Callable[[str, float], Timed], cap: float) -> Timed:
    """The quickest engine that decides. Each gets only as long as it could take and still be the quickest."""
    best = None
    for engine in engines:
        timed = attempt(engine, cap if best is None else best.seconds)
        if timed.decided and timed.seconds <= (cap if best is None else best.seconds):
            best = timed
    return best or Timed("timeout" if timed.decided else timed.verdict, "", min(cap, timed.seconds))


def compare_forms(
    findings: Findings, case: Case, ours: dict[str, str], form: Case, theirs: dict[str, str]
) -> None:
    """A sampled form asks another question, so a verdict on it is held only against what is expected of it."""
    findings.compare(case.name, {"expected.csv": case.expected, **ours, **(theirs if form == case else {})})
    if form != case:
        findings.compare(f"{case.name}, sampled", {"expected.csv": form.expected, **theirs})


def compare(
    tool: str,
    cases: Sequence[Case],
    other: Callable[[Case, Timed], Timed],
    cap: float,
    forms: Mapping[Case, Case] | None = None,
) -> Findings:
    """`other` times the tool on a case, or on the form that it gets instead, given our own result."""
    theirs_columns = f"{tool} verdict", f"{tool} engine", f"{tool} s", "speed-up", "as a process"
    findings = Findings(("case", "verdict", "in-process s", "process s", *theirs_columns))
    results = []
    for case in cases:
        warm, cold = in_process(case.path, cap), whole_process(case.path, cap)
        theirs = other(form := (forms or {}).get(case, case), warm)
        compare_forms(findings, case, {"exactfalsify": warm.verdict}, form, {tool: theirs.verdict})
        more = "" if theirs.decided else "> "
        ratios = (
            more + seconds_text(theirs.seconds / own.seconds) if own.decided else "" for own in (warm, cold)
        )
        seconds = more + seconds_text(theirs.seconds)
        findings.add(
            case.name,
            warm.verdict,
            warm.seconds,
            cold.seconds,
            theirs.verdict,
            theirs.engine,
            seconds,
            *ratios,
        )
        results.append((warm, cold, theirs))
    labels = "exactfalsify in-process", "exactfalsify as a process", tool
    series = dict(zip(labels, zip(*results, strict=True), strict=True))
    means = {label: geometric_mean(timed.seconds for timed in column) for label, column in series.items()}
    for label, column in series.items():
        decided = f"{sum(timed.decided for timed in column)} of {len(cases)} decided within {cap:g} s"
        ratio = "" if label == tool else f", a speed-up of {seconds_text(means[tool] / means[label])}"
        findings.notes.append(f"{label}: {decided}; geometric mean {seconds_text(means[label])} s{ratio}.")
    findings.notes.append(
        f"Our times hold loading, search and check. {tool}'s leave out its start, its imports and the"
        " translation of the model. An undecided case counts with the time spent on it."
    )
    times = {label: [timed.seconds for timed in column] for label, column in series.items()}
    plot_times(findings.figure, [case.name for case in cases], times, cap)
    return findings

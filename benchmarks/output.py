"""What a benchmark gives back, and the two plots that they share."""

import os
import platform
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle

from matplotlib.figure import Figure

from exactfalsify.version import __version__


@dataclass
class Findings:
    """A table under `columns`, remarks on it, and a plot."""

    columns: Sequence[str]
    rows: list[Sequence[object]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    contradictions: list[str] = field(default_factory=list)
    figure: Figure = field(default_factory=lambda: Figure(layout="constrained"))

    def add(self, *row: object) -> None:
        """Add a row. It is shown at once, since a benchmark may take an hour."""
        self.rows.append(row)
        print(_line(row), file=sys.stderr, flush=True)

    def compare(self, case: str, verdicts: Mapping[str, str]) -> None:
        """Record it if one source says `safe` and another `unsafe`."""
        if {"safe", "unsafe"} <= set(verdicts.values()):
            said = ", ".join(f"{source} says {verdict}" for source, verdict in verdicts.items() if verdict)
            self.contradictions.append(f"{case}: {said}")

    def table(self) -> str:
        return "\n".join([_line(self.columns), "|---" * len(self.columns) + "|", *map(_line, self.rows)])


def seconds_text(seconds: float) -> str:
    return f"{seconds:.0f}" if seconds >= 100 else f"{seconds:.3g}"


def _line(row: Sequence[object]) -> str:
    cells = (seconds_text(cell) if isinstance(cell, float) else str(cell).replace("|", "\\|") for cell in row)
    return f"| {' | '.join(cells)} |"


def machine() -> str:
    python = f"{platform.python_implementation()} {platform.python_version()}"
    hardware = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    return f"exactfalsify {__version__}, {python}, {hardware}."


def plot_times(
    figure: Figure, cases: Sequence[str], times: Mapping[str, Sequence[float]], cap: float
) -> None:
    """A line for each case, with a mark for each series. What was not decided stands at the cap."""
    figure.set_size_inches(8, 1.6 + 0.22 * len(cases))
    axes = figure.subplots()
    for (label, seconds), marker in zip(times.items(), cycle("osD^"), strict=False):
        axes.plot(seconds, range(len(cases)), marker, label=label, markersize=5)
    axes.axvline(cap, color="grey", linestyle="--", label="cap")
    axes.set_yticks(range(len(cases)), cases, fontsize=8, parse_math=False)
    axes.set(xscale="log", xlabel="seconds", ylim=(len(cases) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)


def plot_decided(figure: Figure, panels: Mapping[str, Mapping[str, Sequence[float]]]) -> None:
    """In each panel, how many runs each series has decided by each time."""
    figure.set_size_inches(4.2 * len(panels), 3.8)
    labels = list(dict.fromkeys(label for series in panels.values() for label in series))
    for at, (title, series) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), at)
        for label, seconds in series.items():
            counts, colour = range(1, len(seconds) + 1), f"C{labels.index(label)}"
            axes.step(sorted(seconds), counts, ".-", where="post", label=label, color=colour, markersize=3)
        axes.set(title=title, xscale="log", xlabel="seconds", ylabel="runs decided", ylim=(0, None))
        axes.tick_params(which="minor", labelbottom=False)
        axes.grid(alpha=0.3)
        if series:
            axes.legend(fontsize=8)

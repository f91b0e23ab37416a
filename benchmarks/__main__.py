"""Run one benchmark: print its Markdown table, and write that and a plot into a folder."""

import argparse
import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does, and before numpy is imported

from benchmarks import brackets, cases, floor, hylaa_comparison, paper, revision, scaling, work, z3_comparison
from benchmarks.output import machine
from exactfalsify.errors import InputError
from exactfalsify.files import write_atomically

_BENCHMARKS = {
    "paper": (paper.add_options, paper.run, 10),
    "z3": (cases.add_options, z3_comparison.run, 10),
    "hylaa": (hylaa_comparison.add_options, hylaa_comparison.run, 200),
    "floor": (cases.add_options, floor.run, 60),
    "scaling": (scaling.add_options, scaling.run, 300),
    "cases": (cases.add_options, cases.run, 60),
    "revision": (revision.add_options, revision.run, 60),
    "work": (work.add_options, work.run, 1),
    "margins": (brackets.add_options, brackets.margins, 60),
    "bounds": (brackets.add_options, brackets.bounds, 60),
}


def _parser() -> argparse.ArgumentParser:
    epilog = "The exit status is 1 if a verdict contradicts expected.csv, another algorithm or another tool."
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__, epilog=epilog)
    subparsers = parser.add_subparsers(dest="name", required=True)
    for name, (add_options, run, cap) in _BENCHMARKS.items():
        one = subparsers.add_parser(name, help=run.__doc__, description=run.__doc__)
        add_options(one)
        one.add_argument("--cap", type=float, default=cap, help=f"seconds for each attempt (default: {cap})")
        default = Path("build", "benchmarks", name)
        one.add_argument(
            "-o",
            "--output",
            default=default,
            metavar="STEM",
            help=f"write STEM.md and .png (default: {default})",
        )
        one.set_defaults(run=run)
    return parser


def main() -> int:
    args = _parser().parse_args()
    try:
        findings = args.run(args)
        notes = [*findings.notes, *(f"**Contradiction:** {text}" for text in findings.contradictions)]
        text = "\n\n".join([findings.table(), *notes, machine()])
        print(text)
        write_atomically(f"{args.output}.md", f"{text}\n")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    findings.figure.savefig(f"{args.output}.png", dpi=130)
    print(f"wrote {args.output}.md and {args.output}.png", file=sys.stderr)
    return 1 if findings.contradictions else 0


if __name__ == "__main__":
    raise SystemExit(main())

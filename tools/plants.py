"""Verify many random continuous loops against scipy: `python -m tools.plants [COUNT] [--first SEED]`.

It stops at a wrong verdict, and lists the models that stay undecided.
"""

import argparse
from collections import Counter
from pathlib import Path

from tests.properties.test_continuous_verdicts import judged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=160, help="of loops, each with two limits")
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--timeout", type=float, default=20)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="where to write the undecided models")
    options = parser.parse_args()
    counts = Counter[tuple[str, str]]()
    for seed in range(options.first, options.first + options.count):
        for side, text, result in judged(seed, options.timeout):
            counts[side, result.verdict] += 1
            if result.verdict not in ("safe", "unsafe"):
                print(f"seed {seed}, {side} the peak: {result.verdict}, {result.reason}", flush=True)
                if options.keep:
                    options.keep.mkdir(parents=True, exist_ok=True)
                    (options.keep / f"seed{seed}_{side}.toml").write_text(text, encoding="utf-8")
    for (side, verdict), count in sorted(counts.items()):
        print(f"{side} the peak: {count} {verdict}")


if __name__ == "__main__":
    main()

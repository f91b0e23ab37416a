"""Forge many certificates and count the checker's answers: `python -m tools.forge [COUNT] [--seed N]`.

It stops if the checker crashes, accepts a false claim or disagrees with the second checker.
"""

import argparse
import json
from pathlib import Path

from tests.checker.forgery import campaign
from tests.checker.oracle import has_unsafe_run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--from",
        dest="files",
        type=Path,
        nargs="+",
        default=[],
        metavar="CERT",
        help="valid certificates to start from, in place of the examples and samples",
    )
    options = parser.parse_args()
    pool = [json.loads(path.read_bytes()) for path in options.files]
    counts = campaign(options.seed, options.count, has_unsafe_run, pool)
    print(f"{'outcome':16}{'all':>8}{'false claims':>14}")
    for result in sorted({result for _, result in counts}):
        print(f"{result:16}{counts[False, result] + counts[True, result]:8}{counts[True, result]:14}")
    print(f"{'total':16}{counts.total():8}{sum(count for (false, _), count in counts.items() if false):14}")


if __name__ == "__main__":
    main()

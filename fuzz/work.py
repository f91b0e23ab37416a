"""Search for certificates that take long for the work that is counted: `python -m fuzz.work [SECONDS]`.

For each family of fuzz/*shapes.py it tries random shapes, and changes the worst so far to make it worse. The time
is the CPU time of the check and of `--show`. It exits with 1 if a unit of work took longer than allowed.
"""

import argparse
import random
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from exactcheck import Limits, Refusal
from exactcheck.check import judge
from exactcheck.design import model_lines
from exactcheck.meter import Meter
from exactcheck.words import claim_lines, printable
from fuzz import flow_shapes, shapes
from fuzz.shapes import Shape, TooLarge
from tests.checker import costly, costly_flows, costly_signals
from tests.checker.build import encoded

FAMILIES = shapes.FAMILIES + flow_shapes.FAMILIES
LEAST_WORK = 50_000
"""A check is taken to have counted at least this much, since a shorter one cannot be timed."""


@dataclass(frozen=True)
class Timing:
    nanoseconds: float  # for each unit of work
    work: int
    outcome: str

    def __str__(self) -> str:
        return f"{self.nanoseconds:4.0f} ns a unit, {self.work} units, {self.outcome}"


def _timed_once(data: bytes, limit: int) -> Timing:
    meter, start, outcome = Meter(Limits(work=limit)), time.process_time_ns(), "accepted"
    try:
        claim = meter.run(lambda: judge(data))
        for line in claim_lines(claim) + model_lines(claim.certificate["model"], claim.input_intervals):
            printable(line)
    except Refusal as refusal:
        outcome = getattr(refusal, "obligation", type(refusal).__name__)
    work = min(meter.work, limit)  # what was asked for beyond the limit was never done
    return Timing((time.process_time_ns() - start) / max(work, LEAST_WORK), work, outcome)


def timed(data: bytes, limit: int, record: float) -> Timing:
    """The best of up to four timings: noise on a busy machine must not set a record."""
    best = _timed_once(data, limit)
    for _ in range(3):
        if best.nanoseconds > record:
            best = min(best, _timed_once(data, limit), key=lambda timing: timing.nanoseconds)
    return best


def climb(family: Callable[[Shape], bytes], seconds: float, limit: int, chance: random.Random) -> Timing:
    end, outcomes = time.process_time() + seconds, Counter[str]()
    worst, worst_shape = Timing(0, 0, "nothing tried"), Shape(0, {})
    while (left := end - time.process_time()) > 0:
        is_new = left > seconds / 2 or chance.random() < 0.3
        shape = Shape(chance.getrandbits(32), {}) if is_new else worst_shape.changed(chance)
        try:
            timing = timed(family(shape), limit, worst.nanoseconds)
        except TooLarge:
            continue
        outcomes[timing.outcome] += 1
        if timing.nanoseconds > worst.nanoseconds:
            worst, worst_shape = timing, shape
    print(f"{family.__name__:7} {worst}\n       {worst_shape}\n       tried: {dict(outcomes)}", flush=True)
    return worst


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float, nargs="?", default=150, help="of CPU time, for the search")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--work", type=int, default=1_000_000, help="the `work` limit of each check")
    parser.add_argument("--allow", type=float, default=400, metavar="NS", help="nanoseconds for a unit")
    parser.add_argument("--only", choices=["costly", *(family.__name__ for family in FAMILIES)])
    options = parser.parse_args()
    chance, found = random.Random(options.seed), []
    if options.only in (None, "costly"):
        builds = costly.COSTLY + costly_signals.COSTLY + costly_flows.COSTLY
        known = {build.__name__: timed(encoded(build()), options.work, options.allow / 3) for build in builds}
        name = max(known, key=lambda name: known[name].nanoseconds)
        print(f"costly {known[name]}\n       {name}", flush=True)
        found.append(known[name])
    families = [family for family in FAMILIES if options.only in (None, family.__name__)]
    found += [climb(family, options.seconds / len(families), options.work, chance) for family in families]
    return int(any(timing.nanoseconds > options.allow for timing in found))


if __name__ == "__main__":
    raise SystemExit(main())

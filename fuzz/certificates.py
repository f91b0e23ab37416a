"""Fuzz the checker with atheris: `python fuzz/certificates.py -max_total_time=180`.

Any bytes must give a claim or a refusal, and an accepted claim must be printable and pass the second checker.
Half of the mutations change bytes, to try the parser; the others change one value, to reach the proofs.
"""

import json
import random
import sys
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

with atheris.instrument_imports(include=["exactcheck"]):
    import exactcheck
    from exactcheck.design import model_lines
    from exactcheck.words import claim_lines

from tests.checker import reference
from tests.checker.build import changed
from tests.checker.forgery import altered, originals, places

LIMITS = exactcheck.Limits(work=300_000, digits=1000, memory=50)
ORIGINALS = [text for document in originals() if len(text := json.dumps(document).encode()) < 4000]
STRANGE = [
    None,
    True,
    -1,
    0,
    1,
    64,
    10**29,
    "",
    "0",
    "-1",
    "9" * 700,
    "1/" + "9" * 700,
    "x",
    [],
    [[]],
    [[[]]],
    {},
]


def mutate(data: bytes, longest: int, seed: int) -> bytes:
    chance = random.Random(seed)
    if not data.startswith(b'{"format') or chance.random() < 0.02:
        data = chance.choice(ORIGINALS)
    if chance.random() < 0.5:
        return bytes(atheris.Mutate(data, longest))
    try:
        document = json.loads(data)
        if chance.random() < 0.5:
            document = altered(document, ("",), chance)
        else:
            document = changed(document, chance.choice(list(places(document)))[0], chance.choice(STRANGE))
    except (ValueError, LookupError, TypeError, ZeroDivisionError):  # earlier mutations broke its shape
        return chance.choice(ORIGINALS)
    return json.dumps(document).encode()[:longest]


def try_one(data: bytes) -> None:
    try:
        claim = exactcheck.check(data, LIMITS)
    except exactcheck.Refusal:
        return
    claim_lines(claim)
    model_lines(claim.certificate["model"])
    if not reference.accepts(claim.certificate):
        raise AssertionError("the second checker refuses it")


if __name__ == "__main__":
    atheris.Setup(
        [sys.argv[0], "-max_len=8000", "-len_control=0", *sys.argv[1:]], try_one, custom_mutator=mutate
    )
    atheris.Fuzz()

"""Forged certificates: alter a valid one, and judge the checker's answer by two outside opinions."""

import json
import random
import re
from collections import Counter
from fractions import Fraction
from functools import cache
from importlib import import_module
from pathlib import Path

from tests.checker import reference
from tests.checker.alterations import aimed
from tests.checker.build import changed, keeps, outcome
from tests.checker.examples import EXAMPLES

SAMPLES = Path(__file__).parents[2] / "certificates" / "samples"
MOVES = 8
"""How deep the oracle looks for a run that contradicts a `safe` claim."""
WORK = 3_000_000
PROOFS_PER_MODEL = 10


def originals():
    return [*EXAMPLES.values(), *(json.loads(path.read_bytes()) for path in sorted(SAMPLES.glob("*.json")))]


def through_cases(document):
    """The same proof of a plain model, behind a `cases` proof that keeps each part as it is."""
    model = document["model"]

    def trees(parts, key):
        return [[keeps(*range(len(part.get(key, []))))] for part in parts]

    applying = [[s for s in model["unsafe"] if s["mode"] in (None, mode["name"])] for mode in model["modes"]]
    proof = {
        "kind": "cases",
        "invariants": trees(model["modes"], "invariant"),
        "initial": trees(model["initial"], "where"),
        "unsafe": [trees(sets, "where") for sets in applying],
        "steps": trees([piece for step in model["steps"] for piece in step.get("pieces", [step])], "when"),
        "jumps": trees(model["jumps"], "guard"),
        "then": document["proof"],
    }
    return {**document, "version": 2, "proof": proof}


def places(value, prefix=""):
    """Each value inside a document, with its place."""
    entries = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, entry in entries:
        yield f"{prefix}{key}", entry
        yield from places(entry, f"{prefix}{key}.")


@cache
def _role(place):
    """A place's last key and the depth of lists below it: values of one role can stand in for each other."""
    named = place.rstrip("0123456789.")
    return named.rpartition(".")[2], place.count(".") - named.count(".")


def _other_number(value, chance):
    nudge = chance.choice([-1, 1]) * Fraction(1, chance.choice([1, 2, 10, 1000, 10**30]))
    return str(chance.choice([value + nudge] * 4 + [-value, 0, 2 * value, value / 2, round(value)]))


def _other_list(entries, spare, chance):
    """The list with an entry dropped, repeated, moved, or brought in from elsewhere."""
    entries = list(entries)
    entry = entries.pop(chance.randrange(len(entries))) if entries and chance.random() < 0.6 else None
    if entry is None or chance.random() < 0.3:
        for extra in [entry] if entry is not None else chance.sample(spare, min(1, len(spare))):
            entries.insert(chance.randint(0, len(entries)), extra)
    return entries


def altered(document, parts, chance):
    """A copy with one number, sign, row, box, child or cut changed, somewhere under the given keys."""
    found = [(place, value) for place, value in places(document) if place.startswith(parts)]
    for _ in range(100):
        place, value = chance.choice(found)
        peers = [other for at, other in found if _role(at) == _role(place)]
        if value in ("<", "<="):
            new = "<" if value == "<=" else "<="
        elif isinstance(value, str) and re.fullmatch(r"[-0-9./]+", value):
            new = _other_number(Fraction(value), chance)
        elif isinstance(value, int) or place.endswith(("horizon", "last")):
            new = chance.choice([0, None, 2 * (value or 2), *[(value or 0) + 1, (value or 4) - 1] * 3])
        elif isinstance(value, list) and chance.random() < 0.8:
            new = _other_list(value, [e for other in peers if isinstance(other, list) for e in other], chance)
        elif isinstance(value, dict) and "rule" in value and chance.random() < 0.5:
            new = chance.choice([{"rule": "returns"}, {"rule": "expires"}, {"rule": "empty", "by": [[]]}])
        else:
            new = chance.choice(peers)
        if new != value:
            return changed(document, place, new)
    return document


def altered_in_version_2(document, parts, chance):
    """A copy with one function, name, case, factor, monomial or key of version 2 changed."""
    found = [(place, value) for place, value in places(document) if f"{place}.".startswith(parts)]
    for place, value in chance.sample(found, len(found)):
        if (new := aimed(place.split("."), value, document["model"], chance)) != value:
            return changed(document, place, new)
    return document


def forgeries(chance, pool):
    """Certificates that share one altered model and claim. The first keeps the original proof."""

    def alter(document, *parts):
        is_aimed = chance.random() < (0.4 if document["version"] == 2 else 0.05)
        return (altered_in_version_2 if is_aimed else altered)(document, parts, chance)

    original = chance.choice(pool)
    if chance.random() < 0.3:
        is_direct = original["proof"]["kind"] in ("regions", "chain", "polynomials", "ticks")
        original = through_cases(original) if is_direct else {**original, "version": 2}
    document = original
    for _ in range(chance.choice([0, 1, 1, 1, 2, 3])):
        document = alter(document, "model.", "claim.input_gain", "version")
    yield alter(document, "proof.") if document == original else document
    alike = [other for other in pool if other["claim"]["kind"] == document["claim"]["kind"]]
    for _ in range(PROOFS_PER_MODEL - 1):
        forged = {**document, "proof": chance.choice(alike)["proof"]} if chance.random() < 0.1 else document
        for _ in range(chance.choice([1, 1, 1, 2, 3])):
            forged = alter(forged, "proof.")
        yield forged


def compared(document):
    """The checker's outcome, which must agree with the second checker's."""
    result = outcome(document, work=WORK)
    if result != "over a limit" and reference.accepts(document) != (result == "accepted"):
        raise AssertionError(f"the checkers disagree ({result}) on {json.dumps(document)}")
    return result


def is_false_in_time(document, result, answers):
    """A refused trace is not judged, since the part after its first fault may be malformed."""
    claim, run = document["claim"], document["claim"]["kind"] == "unsafe" and document["proof"]
    if run and result not in ("accepted", "end"):
        return False
    question = json.dumps([document["model"], claim, run])
    if question not in answers:
        answers[question] = import_module("tests.checker.flow_oracle").is_false(document)
    return answers[question]


def campaign(seed, count, has_unsafe_run, pool=None):
    """Counts of `(the oracle finds the claim false, outcome)`. Raises if a false claim is accepted."""
    chance, pool, counts, answers = random.Random(seed), pool or originals(), Counter(), {}
    while counts.total() < count:
        for document in forgeries(chance, pool):
            result, false, claim = compared(document), False, document["claim"]
            if result != "malformed" and "flows" in document["model"]:
                false = is_false_in_time(document, result, answers)
            elif result != "malformed":
                safe = claim["kind"] == "safe"
                moves = MOVES if safe else max(MOVES, len(document["proof"]["moves"]))
                question = json.dumps([document["model"], claim["input_gain"], moves])
                if question not in answers:
                    answers[question] = has_unsafe_run(*json.loads(question))
                false = answers[question] == safe
            if false and result == "accepted":
                raise AssertionError(f"a false claim is accepted: {json.dumps(document)}")
            counts[false, result] += 1
    return counts

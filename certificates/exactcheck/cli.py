"""The `exactcheck` command."""

import argparse
import contextlib
import dataclasses
import json
import sys
from collections.abc import Sequence
from typing import Any

from .check import Claim, check
from .refusals import Limits, Malformed, OverLimit, Refusal, require
from .words import claim_lines, model_lines, printable

_LIMITS = dataclasses.asdict(Limits())
_EPILOG = f"""example:
  exactcheck plant.cert.json --show --expect safe

exit: 0 accepted; 2 not a certificate; 3 an obligation or --expect fails; 4 over a limit.
      With several files, the first refusal's.
limits: {", ".join(f"{name}={value}" for name, value in _LIMITS.items())}"""


def _limit(given: str) -> tuple[str, int]:
    name, _, value = given.partition("=")
    if name not in _LIMITS or not value.isdecimal():
        raise argparse.ArgumentTypeError(f"expected NAME=INTEGER, with NAME one of {', '.join(_LIMITS)}")
    return name, int(value)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="exactcheck",
        description="Check exactfalsify certificates in exact arithmetic.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="+", metavar="CERT", help="a certificate")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each certificate")
    parser.add_argument("--show", action="store_true", help="print the model too")
    parser.add_argument("--expect", choices=["safe", "unsafe"], help="fail unless this holds at gain 1")
    parser.add_argument(
        "--limit", type=_limit, action="append", default=[], metavar="NAME=N", help="set a limit"
    )
    return parser


def _read(path: str, limits: Limits) -> bytes:
    """The file, or enough of it to exceed the limit: it may be a pipe that never ends."""
    data = bytearray()
    try:
        with open(path, "rb") as stream:
            while len(data) <= limits.bytes and (chunk := stream.read(1 << 20)):
                data += chunk
        return bytes(data)
    except OSError as error:
        raise Malformed(f"cannot read it: {error.strerror}") from error
    except MemoryError as error:
        raise OverLimit("the machine's memory is exhausted") from error


def _check_file(path: str, limits: Limits, expect: str | None) -> Claim:
    claim = check(_read(path, limits), limits)
    if expect is not None:
        covers = claim.input_gain >= 1 if expect == "safe" else claim.input_gain <= 1
        shown = f"{claim.kind} at gain {claim.certificate['claim']['input_gain']}"
        require(claim.kind == expect and covers, "expect", f"it proves {shown}, not {expect} at gain 1")
    return claim


def _say(lines: list[str], stream: Any) -> None:
    encoding = getattr(stream, "encoding", None) or "ascii"
    text = "".join(f"{printable(line)}\n" for line in lines)
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), end="", file=stream, flush=True)
    except OSError:
        with contextlib.suppress(OSError):
            stream.close()  # or Python would try the write again as it exits
        raise


def _report(path: str, options: argparse.Namespace) -> int:
    """Check one file, print the outcome, and give its exit status."""
    outcome: dict[str, Any] = {"file": path}
    try:
        claim = _check_file(path, Limits(**dict(options.limit)), options.expect)
    except Refusal as refusal:
        status, lines, obligation = refusal.exit_code, [], getattr(refusal, "obligation", None)
        outcome |= {"accepted": False, "obligation": obligation, "error": str(refusal)}
        _say([f"REFUSED  {path}: {refusal}"], sys.stderr)
    else:
        status, lines = 0, [*claim_lines(claim), f"every obligation of {path} holds"]
        outcome |= {"accepted": True, **claim.certificate["claim"], "horizon": claim.horizon}
        outcome |= {"steps": claim.steps, "model_sha256": claim.model_sha256}
        if options.show:
            outcome["model"] = claim.certificate["model"]
            lines += ["", *model_lines(claim.certificate["model"])]
    _say([json.dumps(outcome)] if options.json else lines, sys.stdout)
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        statuses = [_report(path, options) for path in options.files]
    except KeyboardInterrupt:
        return 130
    except OSError as error:  # a closed pipe or a full disk
        with contextlib.suppress(OSError, ValueError):  # standard error may be what failed
            _say([f"exactcheck: cannot write the output: {error.strerror}"], sys.stderr)
        return 2
    return next(filter(None, statuses), 0)

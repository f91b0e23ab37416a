"""The `exactcheck` command."""

import argparse
import contextlib
import dataclasses
import errno
import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import TextIO

from .check import Claim, check
from .refusals import Limits, Malformed, OverLimit, Refusal, require
from .words import claim_lines, printable, time_text, warnings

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
    parser.add_argument(
        "--files", dest="files_run", action="store_true", help="list the checker's files that have been run"
    )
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


def _check_file(path: str, limits: Limits, expect: str | None) -> Claim:
    claim = check(_read(path, limits), limits)
    if expect is not None:
        covers = claim.input_gain >= 1 if expect == "safe" else claim.input_gain <= 1
        shown = f"{claim.kind} at gain {claim.certificate['claim']['input_gain']}"
        require(claim.kind == expect and covers, "expect", f"it proves {shown}, not {expect} at gain 1")
    return claim


def _say(lines: Iterable[str], stream: TextIO | None) -> None:
    """Write the lines whole, or raise `OSError`."""
    encoding = getattr(stream, "encoding", None) or "ascii"
    for line in lines:
        if stream is None or stream.closed:  # None, if it was closed before Python started
            raise OSError(errno.EBADF, "the stream is closed")
        try:
            # The line's end is a write of its own, which fails if an unbuffered stream cut the line short.
            print(
                printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True
            )
        except OSError:
            with contextlib.suppress(OSError):
                stream.close()  # or Python would try the write again as it exits
            raise


def _accepted(path: str, claim: Claim, options: argparse.Namespace) -> list[str]:
    model, files = claim.certificate["model"], {}
    if options.files_run:
        from .files import files_loaded

        files = files_loaded()
    if options.json:
        outcome = {"file": path, "accepted": True, **claim.certificate["claim"], "horizon": claim.horizon}
        outcome |= {"steps": claim.steps, "replay": claim.replay, "model_sha256": claim.model_sha256}
        if "flows" in model:
            times = {"duration": claim.duration, "time": claim.time}
            outcome |= {key: None if time is None else time_text(time) for key, time in times.items()}
        outcome |= {"input_intervals": claim.input_intervals, "sampling": model["sampling"]}
        outcome |= {"warnings": warnings(claim)} | ({"model": model} if options.show else {})
        return [json.dumps(outcome | ({"files": files} if files else {}))]
    lines = [*claim_lines(claim), f"every obligation of {path} holds"]
    lines += [f"{file['sha256']}  {name}  {file['lines']} lines" for name, file in files.items()]
    if options.show:
        from .design import model_lines

        lines += ["", *model_lines(model, None if claim.input_gain == 1 else claim.input_intervals)]
    return lines


def _report(path: str, options: argparse.Namespace) -> int:
    """Check one file, print the outcome, and give its exit status."""
    try:
        claim = _check_file(path, Limits(**dict(options.limit)), options.expect)
        _say(_accepted(path, claim, options), sys.stdout)
        return 0
    except Refusal as refusal:
        status, obligation, error = refusal.exit_code, getattr(refusal, "obligation", None), str(refusal)
    except MemoryError:  # in reading the file, or in putting a large model into words
        status, obligation, error = OverLimit.exit_code, None, "the machine's memory is exhausted"
    _say([f"REFUSED  {path}: {error}"], sys.stderr)
    if options.json:
        _say(
            [json.dumps({"file": path, "accepted": False, "obligation": obligation, "error": error})],
            sys.stdout,
        )
    return status


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    """The options. argparse would ignore a failure to write its help or its complaint, so `_say` writes them."""
    out, err = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            return _parser().parse_args(arguments)
    finally:
        _say(out.getvalue().splitlines(), sys.stdout)
        _say(err.getvalue().splitlines(), sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        options = _options(arguments)
        statuses = [_report(path, options) for path in options.files]
    except KeyboardInterrupt:
        return 130
    except OSError as error:  # a closed pipe or stream, or a full disk
        with contextlib.suppress(OSError):  # standard error may be what failed
            _say([f"exactcheck: cannot write the output: {error.strerror or error}"], sys.stderr)
        return 2
    return next(filter(None, statuses), 0)

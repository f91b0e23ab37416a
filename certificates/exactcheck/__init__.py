"""The trusted checker of exactfalsify certificates: standard library only, no solver, no floats.

FORMAT.md specifies what it checks and why that suffices. Read `check.py` first. The rules are in `trace`,
`regions`, `cuts`, `cells`, `chain` and `envelope`. They are written in the operations of `arithmetic`, `linear`,
`grid` and `paths`, which count their own work against the limits.
"""

from .check import Claim, check
from .refusals import Failed, Limits, Malformed, OverLimit, Refusal

__all__ = ["Claim", "Failed", "Limits", "Malformed", "OverLimit", "Refusal", "check"]

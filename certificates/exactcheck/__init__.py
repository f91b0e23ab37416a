"""The trusted checker of exactfalsify certificates: standard library only, no solver, no floats.

FORMAT.md specifies what it checks and why that suffices. Read `check.py` first.
"""

from .check import Claim, check
from .refusals import Failed, Limits, Malformed, OverLimit, Refusal

__all__ = ["Claim", "Failed", "Limits", "Malformed", "OverLimit", "Refusal", "check"]

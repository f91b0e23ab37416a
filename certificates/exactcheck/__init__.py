"""The trusted checker of exactfalsify certificates: standard library only, no solver, no floats.

FORMAT.md specifies what it checks and why that suffices. Read `check.py` first. Each rule is a module of its own,
loaded when a certificate uses it, and `exactcheck --files` lists those that a check ran. The rules are written in
operations that count their own work against the limits.
"""

from .check import Claim, check
from .refusals import Failed, Limits, Malformed, OverLimit, Refusal

__all__ = ["Claim", "Failed", "Limits", "Malformed", "OverLimit", "Refusal", "check"]

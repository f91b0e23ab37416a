"""What to tell the author of a text that cannot be read."""

from exactfalsify.model.expressions.functions import FUNCTIONS, usage
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.expressions.tokens import Token
from exactfalsify.model.messages import closest, quoted, suggestion

UNCERTAIN_FACTOR = (
    "write a step for each of its extreme values, which also lets it vary from tick to tick; "
    "if it is only added, make it an input, as in { range = [1, 2], constant = true }"
)
PRODUCT = (
    "multiplies two variables; dynamics and constraints must be piecewise affine. "
    "For a factor that is uncertain, write a step for each of its extreme values; "
    "for one that switches, use ifelse or modes; or let an input stand for the product"
)

_UNION = (
    "write each alternative as an entry of its own, such as a second [[unsafe]]; in a condition, nest ifelse"
)
_ABSOLUTE = "for an absolute value write abs(x)"
_BY_SIGN = {
    ",": "write decimals with a point and no thousands separator, and each constraint as a text of its own",
    ";": "write each constraint as a text of its own",
    "|": f"{_ABSOLUTE}; for a union, {_UNION}",
    "or": _UNION,
    "!=": f"use < and >, and {_UNION}",
    # Windows saves ≤ and ≥ as = in its code pages, so = is never taken for an equality.
    "=": 'did you mean "==", "<=" or ">="?',
    "=<": 'did you mean "<="?',
    "=>": 'did you mean ">="?',
    "[": "group with round brackets",
    "{": "group with round brackets",
    "in": 'write an interval as a chain, such as "0 <= x <= 1"',
    "∈": 'write an interval as a chain, such as "0 <= x <= 1"',
}
_OTHER_NAMES = {
    **dict.fromkeys(("clip", "clamp", "saturate", "saturation"), "sat"),
    **dict.fromkeys(("if", "ite", "where", "piecewise", "sign", "sgn", "heaviside"), "ifelse"),
    **dict.fromkeys(("interp1", "lookup"), "interp"),
    "deadband": "deadzone",
    "ln": "log",
}


def about_unexpected(token: Token, previous: Token, scope: Scope) -> str | None:
    if token.kind == "(" and previous.text in FUNCTIONS and previous.text in scope.kinds:
        return f"{quoted(previous.text)} is {scope.kinds[previous.text]} here; rename it to use the function"
    advice = _BY_SIGN.get(token.text) or _BY_SIGN.get(token.kind)
    if advice is None and token.kind in ("number", "name", "("):
        return 'an operator such as "*" is missing before it'
    return advice


def about_unknown(name: str, is_called: bool, scope: Scope) -> str:
    if name in scope.announced:
        return "it is declared further down, and only the names above can be used here"
    if is_called:
        meant = _OTHER_NAMES.get(name.lower()) or closest(name, FUNCTIONS, 0.75)
        return f"did you mean {usage(meant)}?" if meant else f"the functions are {', '.join(FUNCTIONS)}"
    if name in FUNCTIONS:
        return f"write the function with its arguments, as in {usage(name)}"
    if name.lower() in ("inf", "infinity", "∞", "nan"):
        return "numbers must be finite; leave out a bound that does not apply, or use min or max"
    if not scope.values:
        return "a number is expected here"
    return suggestion(name, scope.values, "names known here")


def about_varying(name: str, varying: str) -> str:
    """Why an invariant or an initial set cannot use `name`, which is or depends on the input `varying`."""
    cause = "is an input that varies" if name == varying else f"depends on the input {quoted(varying)}"
    return f"{quoted(name)} {cause}; invariants and initial sets may mention only constant inputs"

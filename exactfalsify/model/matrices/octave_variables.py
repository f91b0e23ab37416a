"""The variables in a file of Octave's text format, which its `save` writes by default.

Each has a `# name:` line, a `# type:` line, further `# key: value` lines and its data. The members of a cell,
struct or object follow it in the same form, so only counting tells them from the variables of the file.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from exactfalsify.errors import InputError
from exactfalsify.model.messages import quoted

TEXT_TYPES = ("string", "sq_string", "null_string", "null_sq_string")
"""Their lengths count bytes, and their data may look like anything, even like the next variable."""

_HEADING = re.compile(rb"(?m)^[#%] *name: *(.*)\n[#%] *type: *(?:global )?(.*)\n?")
_NAME = re.compile(rb"(?m)^[#%] *name:")
_KEY = re.compile(rb"(?m)^[#%] *(\w+): *(.*)\n?")
_DIMENSIONS = re.compile(rb"(?m)^[#%] *ndims:.*\n(.*)\n?")
_CONTAINERS = ("cell", "struct", "scalar struct", "function handle")
_FAMILIAR = re.compile(rb"[a-z0-9 _]*(?:matrix|scalar|range|bool|string|cell|struct|handle|class|index)\s*")


@dataclass(frozen=True)
class Variable:
    """`body` is what follows the type, from line number `line`. `has_numbers` includes the members."""

    name: str
    kind: str
    body: bytes
    line: int
    has_numbers: bool

    def key(self, key: str) -> str | None:
        found = re.search(rb"(?m)^[#%%] *%b: *(.*)" % key.encode(), self.body)
        return None if found is None else _text(found[1])

    def count(self, key: str, place: str) -> int:
        return whole_number(self.key(key) or "", f"{place}, line {self.line}: {key} of {quoted(self.name)}")

    def shape(self, place: str) -> list[int]:
        if listed := _DIMENSIONS.search(self.body):
            where = f"{place}, line {self.line}: ndims of {quoted(self.name)}"
            return [whole_number(word, where) for word in _text(listed[1]).split()]
        return [self.count("rows", place), self.count("columns", place)]


def whole_number(word: str, place: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", word):
        raise InputError(f"{place}: expected a whole number, found {quoted(word) if word else 'none'}")
    return int(word)


def is_octave_text(content: bytes) -> bool:
    """Whether Octave wrote this. Its first line can be switched off, and a table may have like comments."""
    if re.match(rb"[#%] Created by Octave", content):
        return _NAME.search(content) is not None
    heading = _HEADING.search(content)
    return heading is not None and _FAMILIAR.fullmatch(heading[2]) is not None


def variables_of(content: bytes, place: str) -> dict[str, Variable]:
    """The variables by name. Of two with one name, as `save -append` leaves them, Octave loads the later."""
    variables: dict[str, Variable] = {}
    owner, members = "", 0
    for entry in _entries(content, place):
        # A handle to a nested function has a cell that it does not announce.
        if members or (owner and entry.name == "<cell-element>"):
            members = max(members - 1, 0)
            if variables[owner].kind == "lazy_index":  # the result of `find`, which wraps a matrix
                variables[owner] = replace(entry, name=owner)
            elif entry.has_numbers and variables[owner].kind != "function handle":
                variables[owner] = replace(variables[owner], has_numbers=True)
        else:
            owner = entry.name
            variables[owner] = entry
        members += _members(entry, place)
    if members:
        raise InputError(f"{place}: the file ends in the middle of {quoted(owner)}")
    return variables


def _entries(content: bytes, place: str) -> Iterator[Variable]:
    """Variables and members alike, in the order of the file."""
    line, counted = 1, 0
    found = _NAME.search(content)
    while found is not None:
        heading = _HEADING.match(content, found.start())
        start = found.start() if heading is None else heading.end()
        line, counted = line + content.count(b"\n", counted, start), start
        if heading is None:
            raise InputError(f'{place}, line {line}: expected a line "# type: ..." after this name')
        name, kind = _text(heading[1]), _text(heading[2])
        is_text = kind in TEXT_TYPES
        end = _end_of_text(content, start, f"{place}, line {line}") if is_text else start
        found = _NAME.search(content, end)
        body = b"" if is_text else content[start : found.start() if found else None]
        yield Variable(name, kind, body, line, not is_text and kind not in _CONTAINERS)


def _end_of_text(content: bytes, position: int, place: str) -> int:
    def after(start: int, length: int) -> int:
        if content[start + length : start + length + 1].strip() or start + length > len(content):
            raise InputError(f"{place}: a string is not of the length that is given; save the file again")
        return start + length + 1

    if listed := _DIMENSIONS.match(content, position):
        return after(listed.end(), math.prod(whole_number(n, place) for n in _text(listed[1]).split()))
    while (key := _KEY.match(content, position)) and key[1] in (b"elements", b"length"):
        position = after(key.end(), whole_number(_text(key[2]), place)) if key[1] == b"length" else key.end()
    return position


def _members(variable: Variable, place: str) -> int:
    if variable.kind == "cell":
        return math.prod(variable.shape(place))
    if variable.kind == "lazy_index":
        return 1
    return 0 if variable.key("length") is None else variable.count("length", place)


def _text(content: bytes) -> str:
    return content.decode(errors="replace").strip()

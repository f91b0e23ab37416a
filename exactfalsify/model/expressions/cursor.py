"""A position among the tokens of a text, with its brackets, and the errors that blame a part of the text."""

from collections.abc import Callable
from functools import cached_property
from typing import NoReturn, TypeVar

from exactfalsify.errors import InputError
from exactfalsify.model.expressions import advice
from exactfalsify.model.expressions.functions import FUNCTIONS
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.expressions.tokens import Token, names_around, tokens_of
from exactfalsify.model.messages import quoted

T = TypeVar("T")


class Cursor:
    """What the grammar stands on. `depth` counts the brackets and powers that are open."""

    def __init__(self, text: str, scope: Scope, place: str) -> None:
        self.text, self.scope, self.place = text, scope, place
        self.tokens = tokens_of(text)
        self.position = self.depth = 0

    @property
    def _next(self) -> Token:
        return self.tokens[self.position]

    def _take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _fail(self, cause: str, start: int | None = None) -> NoReturn:
        """Blame the text from `start` to the last token taken, or all of it."""
        part = self.text if start is None else self.text[start : self.tokens[self.position - 1].end]
        raise InputError(f"{self.place}: {quoted(part)} {cause}")

    def _unexpected(self) -> NoReturn:
        token = self._next
        if token.kind == "end":
            self._fail("ends too soon" if self.position else "is empty")
        hint = advice.about_unexpected(token, self.tokens[self.position - 1], self.scope)
        where = f"has an unexpected {quoted(token.text)} at character {token.start + 1}"
        self._fail(f"{where}; {hint}" if hint else where)

    def _descend(self) -> None:
        self.depth += 1
        self.scope.limits.require("nesting", self.depth, self.place)

    def _close(self, bracket: Token) -> None:
        self.depth -= 1
        if self._next.kind == "end":
            self._fail(f"does not close the bracket at character {bracket.start + 1}")
        if self._next.kind != (")" if bracket.kind == "(" else "]"):
            self._unexpected()
        self._take()

    def _listed(self, read: Callable[[], T]) -> list[T]:
        """The entries between the bracket that is next and its partner."""
        bracket = self._take()
        self._descend()
        entries = [] if self._next.kind in (")", "]") else [read()]
        while self._next.kind == ",":
            self._take()
            entries.append(read())
        self._close(bracket)
        return entries

    def _is_function(self, position: int) -> bool:
        """Whether a token calls a function or is `pi`. A name that the model declares anywhere wins."""
        token = self.tokens[position]
        if token.kind != "name" or self.text[token.start] == "`":
            return False
        is_pi = token.text in ("pi", "π")
        if not is_pi and (token.text not in FUNCTIONS or self.tokens[position + 1].kind != "("):
            return False
        names = {token.text, "pi"} if is_pi else {token.text}
        return names.isdisjoint(self.scope.announced) and not any(n in self.scope.values for n in names)

    @cached_property
    def _names_around(self) -> dict[int, str]:
        return names_around(self.text, self.tokens, {*self.scope.odd, *self.scope.odd_announced})

"""Matrices in text files. Each number is taken as it is written, which readers that give floats cannot do."""

import csv
import re
from collections.abc import Iterator
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.limits import Limits
from exactfalsify.model.messages import counted, quoted
from exactfalsify.model.numbers import from_decimal
from exactfalsify.model.sparse import Sparse, require_room

_FIELDS = ("real", "double", "integer", "pattern")
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def read_market(text: str, place: str, limits: Limits) -> Sparse:
    raise NotImplementedError


def read_table(text: str, place: str, limits: Limits) -> Sparse:
    raise NotImplementedError

"""Numbers, expressions and constraints, parsed from text against the names that a model declares."""

from exactfalsify.model.expressions.reading import (
    parse_expression,
    parse_number,
    read_affine,
    read_number,
    read_rows,
    rounding_cautions,
)

__all__ = ["parse_expression", "parse_number", "read_affine", "read_number", "read_rows", "rounding_cautions"]

"""The trusted checker of exactfalsify certificates."""

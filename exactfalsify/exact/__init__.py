"""Exact arithmetic: rationals, matrices, cones and linear programs."""

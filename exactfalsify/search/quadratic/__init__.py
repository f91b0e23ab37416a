"""Regions with quadratic rows, found by semidefinite programming."""

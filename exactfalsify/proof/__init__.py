"""Paths, cuts, runs and path trees, and their form in a certificate."""

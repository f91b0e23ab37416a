"""Exact safety verification of discrete-time linear hybrid systems."""

"""Figures of sets, runs and bounds. They are drawn in floats, and prove nothing."""

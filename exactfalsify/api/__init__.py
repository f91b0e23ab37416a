"""Verify, margin, bound, reach: pick engines, run them, and have what they find checked."""

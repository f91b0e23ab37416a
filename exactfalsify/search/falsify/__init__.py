"""Finding runs: floats propose them, and exact replay confirms them."""

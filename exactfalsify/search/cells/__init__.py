"""Filling the cells of multi-resolution grids: the algorithms of Bhatia and Frazzoli. See docs/cells.md."""

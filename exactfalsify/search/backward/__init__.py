"""Search backwards from the unsafe set, in integers. Its proof is each mode with some polyhedra left out."""

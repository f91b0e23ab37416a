"""Model files and Python values. Each becomes the tables of a model file, which `assemble` reads."""

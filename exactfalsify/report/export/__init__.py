"""Certificates and models in SMT-LIB, for other solvers."""

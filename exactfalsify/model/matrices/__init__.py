"""Exact matrices from arrays and from files, with a module for each file format."""

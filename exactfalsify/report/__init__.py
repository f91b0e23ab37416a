"""Presentation of checked certificates: text, plots, HTML and SMT-LIB."""

"""sympy's expressions and inequalities as the text of a model file, so that one parser reads them all."""

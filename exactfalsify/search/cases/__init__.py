"""Dividing a model with signals into a plain one for the engines, at a cost that follows the pieces that occur."""

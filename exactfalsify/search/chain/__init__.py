"""The support chain: many states, one mode and one step."""

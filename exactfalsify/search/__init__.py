"""The engines. They propose certificates; only the checker decides."""

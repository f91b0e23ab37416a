"""The frozen model, and the ways to obtain one."""

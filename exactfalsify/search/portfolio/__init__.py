"""Several engines on one task. They take turns by work done, never by the clock, so results repeat."""

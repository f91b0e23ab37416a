"""One flow with periodic jumps, as discrete models: one that holds every run, and one that holds only runs."""

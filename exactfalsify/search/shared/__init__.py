"""What several engines need: the model in floats, linear programs, exact multipliers, clocks and runs."""

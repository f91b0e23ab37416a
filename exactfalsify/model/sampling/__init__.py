"""Zero-order-hold discretisation of flows, with a rigorous bound on the rounding."""

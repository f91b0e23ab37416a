"""The polynomial chain: the support function of a flow's reach set at every instant."""

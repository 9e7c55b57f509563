"""Questions asked of a hypergraph: its minimum cuts, and its labellings of least energy."""

"""Questions asked of a hypergraph: its minimum cuts, and its labellings of least energy."""

DEFAULT_TOLERANCE = 1e-8
DEFAULT_MAX_ITERATIONS = 200

"""Questions asked of a hypergraph: minimum cuts, partitions, and labellings of least energy."""

DEFAULT_TOLERANCE = 1e-8
DEFAULT_MAX_ITERATIONS = 200
DEFAULT_IMBALANCE = 0.03

"""The data folder: one SQLite file for each hypergraph. Knows nothing of the engine."""

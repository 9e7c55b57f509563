"""The exact record of a changing hypergraph: ids, rows and batches. Nothing here samples."""

"""Hypergraphs as flat arrays, and the kernels that every algorithm shares."""

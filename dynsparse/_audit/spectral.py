"""Starts from eigenvectors of the graph that joins each pair, for errors spread over many pairs.

A sparsifier may drop every arc of many pairs, none of which a cut can isolate. What then goes wrong
is a cut between communities, or a real vector with a little of every vertex.
"""

from collections.abc import Callable

import numpy as np

from .._core.jit import Array
from .._core.pairs import ArcPairs, pair_totals
from .climb import Problem

_LANCZOS_STEPS = 32
_COMMUNITY_VECTORS = 6
_NEGLIGIBLE = 1e-9


def eigenvectors(
    problem: Problem, pairs: ArcPairs, ends: Array, rng: np.random.Generator
) -> tuple[list[Array], list[Array]]:
    """Vectors that part communities, and the two on which the pairs' quadratic form errs most.

    On a plain undirected graph the error is the larger of those two generalised eigenvalues.
    """
    from scipy.sparse import csr_array

    vertices = len(problem.incidence.starts) - 1
    largest = max(problem.graph.weights.max(), np.abs(problem.excess).max())
    shares = 1 / np.sqrt(np.maximum(np.diff(pairs.starts), 1))
    true, excess = (
        csr_array(
            (pair_totals(pairs, w / largest * shares, len(ends)), (*ends.T,)), (vertices,) * 2
        )
        for w in (problem.graph.weights, problem.excess)
    )
    true, excess = true + true.T, excess + excess.T
    degrees = true.sum(axis=1)
    scale = 1 / np.sqrt(np.maximum(degrees, 1e-100))[:, None]

    def laplacian(adjacency: csr_array) -> Callable[[Array], Array]:
        diagonal = adjacency.sum(axis=1)[:, None]
        return lambda y: scale * (diagonal * (scale * y) - adjacency @ (scale * y))

    energy, error = laplacian(true), laplacian(excess)
    basis = np.hstack([_krylov(form, vertices, rng) for form in (energy, error)])
    # Rayleigh and Ritz: an orthonormal basis, and then one in which the energy is the identity.
    lengths, turn = np.linalg.eigh(basis.T @ basis)
    basis = basis @ (turn[:, lengths > _NEGLIGIBLE] / np.sqrt(lengths[lengths > _NEGLIGIBLE]))
    values, turn = np.linalg.eigh(basis.T @ energy(basis))
    smoothest = list((scale * (basis @ turn[:, 1 : _COMMUNITY_VECTORS + 1])).T)
    if not (values > _NEGLIGIBLE).any():
        return smoothest, []
    basis = basis @ (turn[:, values > _NEGLIGIBLE] / np.sqrt(values[values > _NEGLIGIBLE]))
    worst = np.linalg.eigh(basis.T @ error(basis))[1][:, [0, -1]]
    return smoothest, list((scale * (basis @ worst)).T)


def _krylov(form: Callable[[Array], Array], size: int, rng: np.random.Generator) -> Array:
    """An orthonormal basis in which the form's extreme eigenvectors nearly lie."""
    basis, vector = np.zeros((min(_LANCZOS_STEPS, size), size)), rng.standard_normal(size)
    for step in range(len(basis)):
        for _ in range(2):
            vector -= (basis[:step] @ vector) @ basis[:step]
        if not _NEGLIGIBLE < (length := np.linalg.norm(vector)) < np.inf:
            break
        basis[step] = vector / length
        vector = np.clip(form(basis[step, :, None])[:, 0], -1e50, 1e50)
    return basis.T

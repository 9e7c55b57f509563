"""Compress a submodular function that is a directed hypergraph's cut function, and check it.

    python examples/submodular.py

This is the step behind section 5 of Oko, Sakaue and Tanigawa: however many terms such a function
has, about n² / ε² of them, reweighted, give all of its 2ⁿ values within 1 ± ε.

Here each term is a job that some sites can supply and that needs some other sites. For a set S of
sites, f(S) is the worth of the jobs with a supplier in S and a need outside it.
"""

import numpy as np
from numpy.typing import NDArray

from dynsparse import Hypergraph, sparsify

SITES = 12
JOBS = 20_000
EPSILON = 0.25
SEED = 1


def jobs() -> Hypergraph:
    """Up to four suppliers and four needs for each job, and worths that differ widely."""
    rng = np.random.default_rng(SEED)
    orders = np.argsort(rng.random((JOBS, SITES))).tolist()
    sizes, worths = rng.integers(1, 5, (JOBS, 2)).tolist(), rng.lognormal(0, 1, JOBS).tolist()
    return Hypergraph(
        (order[:suppliers], order[-needs:], worth)
        for order, (suppliers, needs), worth in zip(orders, sizes, worths, strict=True)
    )


def all_values(function: Hypergraph) -> NDArray[np.float64]:
    """f(S) for every S, indexed by its bits, worked out from the terms alone.

    A term counts if S meets its tail, unless S also holds all of its head. By inclusion and
    exclusion that is a sum over the subsets of S, which one pass for each site adds up.
    """
    values = np.zeros(2**SITES)
    for tail, head, worth in function:
        subsets, signs = np.array([0]), np.array([-worth])
        for site in tail:
            subsets, signs = np.append(subsets, subsets | 1 << site), np.append(signs, -signs)
        values[subsets[1:]] += signs[1:]
        values[subsets[1:] | sum(1 << site for site in head)] -= signs[1:]
    for site in range(SITES):
        halves = values.reshape(-1, 2, 1 << site)
        halves[:, 1] += halves[:, 0]
    return values


def main() -> None:
    full = jobs()
    small = sparsify(full, epsilon=EPSILON, method="iterative", seed=SEED)
    print(f"{len(full):,} terms on {SITES} sites became {len(small):,}.")
    for sites in ({0}, {1, 2, 3}, set(range(0, SITES, 2))):
        print(f"f({sites}) = {full.cut(sites):,.0f}, and compressed {small.cut(sites):,.0f}")

    # Both functions are 0 on the empty set and on the whole one.
    error = np.abs(all_values(small)[1:-1] / all_values(full)[1:-1] - 1).max()
    print(f"The worst error over all {2**SITES:,} sets is {error:.3f}.")
    if not error <= EPSILON:
        raise SystemExit(f"a value is off by more than {EPSILON}")


if __name__ == "__main__":
    main()

"""Compress a submodular function that is a cut function, and then learn it from noisy samples.

    python examples/submodular.py

This is the step behind section 5 of Oko, Sakaue and Tanigawa: however many terms such a function
has, about n² / ε² of them, reweighted, give all of its 2ⁿ values within 1 ± ε.

Here each term is a job that some sites can supply and that needs some other sites. For a set S of
sites, f(S) is the worth of the jobs with a supplier in S and a need outside it.

The paper uses that to bound the samples that learning needs, and gives no efficient learner. The
one here finds the least absolute error among cut functions whose terms have at most three sites.
Most of f's terms have more, so some error remains however many samples there are.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from dynsparse import Hypergraph, sparsify

SITES = 12
JOBS = 20_000
EPSILON = 0.25
SEED = 1
SAMPLES = (25, 100, 400, 1600)
HELD_OUT = 1000  # Sets that no sample is drawn from.
NOISE = 0.1  # The mean size of a sample's error, as a share of the mean value.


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


def learn(sets: NDArray[np.int64], observed: NDArray[np.float64]) -> Hypergraph:
    """The cut function of least absolute error on the samples, by a linear programme.

    Each sample is the sum of the terms that count for its set, plus an excess, less a shortfall.
    """
    sides = [side for size in (1, 2) for side in combinations(range(SITES), size)]
    terms = [(t, h) for t in sides for h in sides if len({*t, *h}) == len(t + h) <= 3]
    tails, heads = np.array([[sum(1 << site for site in side) for side in t] for t in terms]).T
    counts = sparse.csr_array((sets[:, None] & tails > 0) & (~sets[:, None] & heads > 0))
    each = sparse.eye_array(len(sets))
    costs = np.append(np.zeros(len(terms)), np.ones(2 * len(sets)))
    equations = sparse.hstack([counts, each, -each])
    fit = optimize.linprog(costs, A_eq=equations, b_eq=observed, method="highs-ipm")
    if not fit.success:
        raise SystemExit(fit.message)
    worths = fit.x[: len(terms)]
    return Hypergraph((*terms[term], worths[term]) for term in np.flatnonzero(worths > 0))


def show_learning(truth: NDArray[np.float64]) -> None:
    """Print the mean error on the held-out sets, as a share of the mean value."""
    rng = np.random.default_rng(SEED)
    held_out, others = np.split(rng.permutation(len(truth)), [HELD_OUT])
    sets = rng.choice(others, max(SAMPLES))
    observed = truth[sets] + rng.laplace(0, NOISE * truth.mean(), len(sets))

    def error(values: NDArray[np.float64]) -> str:
        return f"{np.abs(values - truth)[held_out].mean() / truth.mean():.1%}"

    print(f"\nFrom samples that are off by {NOISE:.0%} on average:")
    print("| Samples | Terms learned | Held-out error | Terms compressed | Held-out error |")
    print("|---|---|---|---|---|")
    for count in SAMPLES:
        learned = learn(sets[:count], observed[:count])
        small = sparsify(learned, epsilon=EPSILON, seed=SEED)
        cells = (
            f"{len(function)} | {error(all_values(function))}" for function in (learned, small)
        )
        print(f"| {count:,} | {' | '.join(cells)} |")
    print(f"The best constant is off by {error(np.full(len(truth), np.median(truth)))}.")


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
    show_learning(all_values(full))


if __name__ == "__main__":
    main()

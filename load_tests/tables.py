"""Replay tables through a sliding window, and check cuts during the stream and at its end."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dynsparse import Hypergraph
from dynsparse._readwrite import windowed
from dynsparse.generators import growth
from dynsparse.generators._patterns import Arcs
from dynsparse_client import Client
from dynsparse_client._replay import replay

from .scenario import arcs_of_table, durable_server, require

_PAIRS = 150  # Of the most distorted, and as many at random.


def replay_table(
    client: Client, name: str, arcs: Arcs, window: int, checks: int, epsilon: float = 0.25
) -> dict[str, Any]:
    """Replay in `checks` parts; after each, compare the server's arcs and cuts with the truth."""
    live, log = client.create(name, epsilon, seed=1), list(windowed(growth(arcs, 0), window))
    cuts, worst_cut, worst_audit, seconds, inserted, deleted = 0, 0.0, 0.0, 0.0, 0, 0
    for check in range(checks):
        part = log[len(log) * check // checks : len(log) * (check + 1) // checks]
        result = replay(live, part)
        seconds += result["seconds"]
        inserts = sum(update["op"] == "insert" for update in part)
        inserted, deleted = inserted + inserts, deleted + len(part) - inserts
        full, small = Hypergraph(arcs[deleted:inserted]), live.sparsifier()
        require(live.hypergraph() == full, f"{name}: the server holds other arcs")
        for side in _sides(full, small):
            exact, approximate = full.cut(side), small.cut(side)
            require(abs(approximate - exact) <= epsilon * exact, f"{name}: a cut is off: {side}")
            cuts, worst_cut = cuts + 1, max(worst_cut, abs(approximate - exact) / (exact or 1))
        worst_audit = max(worst_audit, live.audit(seconds=0.5, seed=check).error)
        require(worst_audit <= epsilon, f"{name}: an audit found an error of {worst_audit}")
    return {
        "updates": len(log),
        "updates_per_second": round(len(log) / seconds),
        **{size: result[size] for size in ("arcs", "distinct_arcs", "sparsifier_arcs")},
        "cuts_checked": cuts,
        "worst_cut": round(worst_cut, 3),
        "worst_audit": round(worst_audit, 3),
    }


def _sides(full: Hypergraph, small: Hypergraph) -> Iterator[list[Any]]:
    """Each vertex, its complement, and for some pairs the cuts that best isolate them."""
    vertices = np.array(full.vertices, object)
    everyone = np.arange(len(vertices))
    for vertex in everyone:
        yield [vertices[vertex]]
        yield list(vertices[everyone != vertex])
    exact, approximate = (_pair_weights(arcs, full.vertices) for arcs in (full, small))
    pairs = np.argwhere((exact > 0) & (everyone[:, None] != everyone))
    distortion = np.abs(approximate[*pairs.T] / exact[*pairs.T] - 1)
    at_random = np.random.default_rng(0).permutation(len(pairs))
    for u, v in pairs[np.union1d(np.argsort(-distortion)[:_PAIRS], at_random[:_PAIRS])]:
        yield list(vertices[(everyone == u) | (exact[u] > 0) & (everyone != v)])
        yield list(vertices[(everyone == u) | (exact[:, v] == 0) & (everyone != v)])


def _pair_weights(arcs: Hypergraph, vertices: tuple[Any, ...]) -> np.ndarray:
    """For each u and v, the weight of the arcs with u in the tail and v in the head."""
    *sides, weights, labels = arcs.arrays()
    place = {vertex: number for number, vertex in enumerate(vertices)}
    numbers = np.array([place.get(label, -1) for label in labels])
    tails, heads = (
        csr_array((np.ones(len(values)), numbers[values], offsets), (len(arcs), len(vertices)))
        for offsets, values in sides
    )
    return (tails.T @ heads.multiply(weights[:, None])).toarray()


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path, nargs="+", help="of at most some thousand vertices")
    parser.add_argument("--window", type=int, default=50_000)
    parser.add_argument("--checks", type=int, default=8)
    given = parser.parse_args()
    with durable_server() as server, Client(server.url) as client:
        for path in given.tables:
            arcs = arcs_of_table(path)
            result = replay_table(client, path.name, arcs, given.window, given.checks)
            print(path.name, *(f"{name}={value:,}" for name, value in result.items()), flush=True)


if __name__ == "__main__":
    main()

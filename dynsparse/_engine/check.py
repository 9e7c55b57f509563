"""The engine's invariants, recomputed from scratch in plain Python for tests to call."""

import math
from collections import Counter as Tally
from collections import defaultdict

from .._core.hashing import keys_of
from .._core.merging import ARCS, ArcTable
from .counter import Counter
from .state import BUFFER, KEPT, LIVE, SHIFT, SPAN

Pair = tuple[int, int]


def check_counter(counter: Counter, table: ArcTable) -> None:
    """The coreset invariant holds with leaning, and no pair's error is above the tolerance.

    At every level, for every non-core arc e and every pair of e, that pair owns at least λ core
    arcs of the level, each at least as heavy as e, in e's bucket or older ones.
    """
    state, full = counter.state, counter.state.coreset_size
    weights = table.arcs["weight"][: table.counts[ARCS]].tolist()
    bounds, members, places = state.bounds.tolist(), state.members.tolist(), state.place.tolist()
    ends = [(key >> 32, key & 0xFFFFFFFF) for key in keys_of(state.numbers).tolist()]

    owned: dict[tuple[int, Pair], list[tuple[int, float]]] = defaultdict(list)
    non_core = []
    totals: dict[Pair, list[float]] = defaultdict(list)
    errors: dict[Pair, list[float]] = defaultdict(list)
    live, kept = Tally[int](), Tally[int]()
    for arc, weight in enumerate(weights):
        bucket, depth = places[arc] >> SHIFT, places[arc] % SPAN
        if weight == 0:
            assert depth % 2, "a deleted arc is in the sparsifier"
            continue
        assert state.weight[arc] == weight
        assert bucket == BUFFER or 0 <= bucket < len(counter.buckets)
        live[bucket] += 1
        kept[bucket] += depth % 2 == 0
        start, middle, end = bounds[2 * arc : 2 * arc + 3]
        pairs = [(u, v) for u in members[start:middle] for v in members[middle:end] if u != v]
        if (owner := state.links[arc]["owner"]) >= 0:
            assert depth % 2 == 0, "a dropped arc has an owner"
            assert ends[owner] in pairs
            owned[depth // 2, ends[owner]].append((bucket, weight))
        for pair in pairs:
            totals[pair].append(weight)
            errors[pair].append(weight * ((depth + 1) % 2 * 2 ** (depth // 2) - 1))
            non_core += [(level, pair, bucket, weight) for level in range((depth + 1) // 2)]

    for level, pair, bucket, weight in non_core:
        cover = sum(older <= bucket and heavy >= weight for older, heavy in owned[level, pair])
        assert cover >= full, f"pair {pair} covers an arc of level {level} only {cover} times"
    for cores in owned.values():
        assert max(Tally(bucket for bucket, _ in cores).values(), default=0) <= full
    for pair, terms in errors.items():
        assert abs(math.fsum(terms)) <= (state.tolerance + 1e-3) * math.fsum(totals[pair])
    for bucket in [*range(len(counter.buckets)), BUFFER]:
        assert state.tally[bucket, [LIVE, KEPT]].tolist() == [live[bucket], kept[bucket]]

"""Update patterns. Each turns a list of `(tail, head, weight)` into a seeded update log."""

import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

Arcs = Sequence[tuple[Sequence[Any], Sequence[Any], float]]
Log = Iterator[dict[str, Any]]


def _insert(arcs: Arcs, index: int) -> dict[str, Any]:
    tail, head, weight = arcs[index]
    return {"op": "insert", "id": index, "tail": tail, "head": head, "weight": weight}


def _grow_then_delete(arcs: Arcs, order: Sequence[int]) -> Log:
    yield from growth(arcs, 0)
    yield from ({"op": "delete", "id": index} for index in order)


def _by_weight(arcs: Arcs) -> list[int]:
    return sorted(range(len(arcs)), key=lambda index: -arcs[index][2])


def growth(arcs: Arcs, seed: int) -> Log:
    """Inserts only."""
    return (_insert(arcs, index) for index in range(len(arcs)))


def sliding_window(arcs: Arcs, seed: int, window: int | None = None) -> Log:
    """Each insert past the window, by default half of the arcs, deletes the oldest arc."""
    window = window or max(len(arcs) // 2, 1)
    for index in range(len(arcs)):
        yield _insert(arcs, index)
        if index >= window:
            yield {"op": "delete", "id": index - window}


def random_churn(arcs: Arcs, seed: int) -> Log:
    """Once half of the arcs are in, each insert is followed by the delete of a random arc."""
    rng, live = random.Random(seed), []
    for index in range(len(arcs)):
        yield _insert(arcs, index)
        live.append(index)
        if 2 * index >= len(arcs):
            at = rng.randrange(len(live))
            live[at], live[-1] = live[-1], live[at]
            yield {"op": "delete", "id": live.pop()}


def heaviest_first(arcs: Arcs, seed: int) -> Log:
    """Insert all, then delete the heaviest nine tenths, heaviest first."""
    return _grow_then_delete(arcs, _by_weight(arcs)[: len(arcs) * 9 // 10])


def grow_then_drain(arcs: Arcs, seed: int) -> Log:
    """Insert all, then delete all in random order."""
    return _grow_then_delete(arcs, random.Random(seed).sample(range(len(arcs)), len(arcs)))


def few_vertices(arcs: Arcs, seed: int) -> Log:
    """Insert all, then delete nine tenths of the arcs at each of three vertices in turn."""
    rng, gone = random.Random(seed), {}
    degrees = Counter(vertex for tail, head, _ in arcs for vertex in (*tail, *head))
    for vertex in rng.choices(list(degrees), list(degrees.values()), k=3):
        at = [i for i, (tail, head, _) in enumerate(arcs) if vertex in tail or vertex in head]
        gone.update(dict.fromkeys(rng.sample(at, len(at) * 9 // 10)))
    return _grow_then_delete(arcs, list(gone))


def one_vertex(arcs: Arcs, seed: int) -> Log:
    """Insert all, then delete the arcs at one vertex, in random order, down to one."""
    rng = random.Random(seed)
    vertex = rng.choice(rng.choice(arcs)[0])
    at = [i for i, (tail, head, _) in enumerate(arcs) if vertex in tail or vertex in head]
    return _grow_then_delete(arcs, rng.sample(at, len(at) - 1))


def bridges(arcs: Arcs, seed: int) -> Log:
    """Insert all, then delete the arcs between the lower and the upper vertices down to one."""
    vertices = sorted({vertex for tail, head, _ in arcs for vertex in (*tail, *head)})
    lower = set(vertices[: len(vertices) // 2])
    across = [i for i, (t, h, _) in enumerate(arcs) if len({v in lower for v in (*t, *h)}) == 2]
    return _grow_then_delete(arcs, random.Random(seed).sample(across, len(across))[1:])


def every_second(arcs: Arcs, seed: int) -> Log:
    """Insert all, then delete every second arc in weight order."""
    return _grow_then_delete(arcs, _by_weight(arcs)[::2])


PATTERNS: dict[str, Callable[[Arcs, int], Log]] = {
    "growth": growth,
    "sliding-window": sliding_window,
    "random-churn": random_churn,
    "heaviest-first": heaviest_first,
    "grow-then-drain": grow_then_drain,
    "few-vertices": few_vertices,
    "one-vertex": one_vertex,
    "bridges": bridges,
    "every-second": every_second,
}

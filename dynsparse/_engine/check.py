"""The engine's invariants, recomputed from scratch in plain Python for tests to call."""

import math
from collections import Counter as Tally
from collections import defaultdict
from typing import NamedTuple

from .._core.merging import ARCS, ArcTable
from .._core.pairs import MAX_PAIRS
from . import tuning
from .by_count import ByCount
from .by_support import load_of
from .counter import Counter
from .state import ABSENT, BUFFER, State
from .support import CUTS, FLAGGED, RECORDS, VERTEX, allowance_of

Pair = tuple[int, int]
_ROUNDING = 1e-3


class _Record(NamedTuple):
    direct: float
    whole_detour: float
    detour: float
    trust: float
    thinness: float
    allowance: float
    drift: float


Recorded = dict[Pair, _Record]


class _Arc(NamedTuple):
    number: int
    tail: list[int]
    head: list[int]
    weight: float
    bucket: int
    depth: int

    def pairs(self) -> list[Pair]:
        return [(u, v) for u in self.tail for v in self.head if u != v]


def check_counter(counter: Counter, table: ArcTable) -> None:
    """The rule's invariant holds, no recorded support is too high, and no drift too large."""
    state, arcs = counter.store.state, []
    bounds, members = state.bounds.tolist(), state.members.tolist()
    for arc, weight in enumerate(table.arcs["weight"][: table.counts[ARCS]].tolist()):
        place = state.bucket.item(arc), state.depth.item(arc)
        assert state.weight[arc] == weight
        assert weight or (place[1] == ABSENT and not state.counted[arc]), "a dead arc is there"
        if weight:
            start, middle, end = bounds[2 * arc : 2 * arc + 3]
            arcs.append(_Arc(arc, members[start:middle], members[middle:end], weight, *place))
    live, kept = Tally(a.bucket for a in arcs), Tally(a.bucket for a in arcs if a.depth % 2 == 0)
    assert set(live) <= {BUFFER, *counter.built}
    for bucket, sizes in enumerate(state.buckets[["live", "kept"]].tolist()):
        assert sizes == (live[bucket], kept[bucket])
    assert state.supports.counts[FLAGGED] < 0
    assert all(arc.depth == 0 for arc in arcs if not state.counted[arc.number])

    counted = [arc for arc in arcs if state.counted[arc.number]]
    recorded = _recorded(state)
    cuts = sum(v == VERTEX for _, v in recorded)
    assert cuts == state.supports.counts[CUTS] * (2 - state.supports.directed)
    _check_supports(state, counted, recorded)
    if isinstance(counter.rule, ByCount):
        _check_owners(state, counted, counter.rule)
    else:
        _check_loads(state, counted, recorded)


def _recorded(state: State) -> Recorded:
    """The record of each pair, and of each row of a vertex."""
    found = {}
    for record in state.supports.records[1 : state.supports.counts[RECORDS]]:
        if record["arcs"]:
            u, v, direct = int(record["u"]), int(record["v"]), record["direct"]
            shared = direct - record["out"] + state.supports.directed * (direct - record["in"])
            whole = max(record["paths"] - max(shared, 0.0), 0.0)
            detour = min(float(record["two_way"]), 1.0) * whole
            thin = (record["out"] / direct) * (record["in"] / direct)
            trust = float(record["trust"])
            allowance = allowance_of(state.sampling, direct, detour, trust, thin)
            found[u, v] = _Record(direct, whole, detour, trust, thin, allowance, record["drift"])
            if not state.supports.directed:
                found[(u + 1, v) if v == VERTEX else (v, u)] = found[u, v]
    return found


def _check_supports(state: State, arcs: list[_Arc], recorded: Recorded) -> None:
    direct, shared, drift = (defaultdict[Pair, float](float) for _ in range(3))
    out, back = (defaultdict[int, Tally[int]](Tally) for _ in range(2))
    for arc in arcs:
        excess = arc.weight * ((arc.depth + 1) % 2 * 2 ** (arc.depth // 2) - 1)
        rows = {2 * u for u, _ in arc.pairs()} | {2 * v + 1 for _, v in arc.pairs()}
        for pair in [*arc.pairs(), *((row, VERTEX) for row in rows)]:
            direct[pair] += arc.weight
            drift[pair] += excess
        for u, v in arc.pairs():
            a, c = 1 / len({*arc.head} - {u}), 1 / len({*arc.tail} - {v})
            out[u][v] += arc.weight * a  # type: ignore[assignment]
            back[v][u] += arc.weight * c  # type: ignore[assignment]
            shared[u, v] += arc.weight * (1 - a if arc.tail == arc.head else 2 - a - c)
    assert set(recorded) == set(direct)
    for (u, v), weight in direct.items():
        own, whole, detour, trust, thin, _, own_drift = recorded[u, v]
        assert math.isclose(own, weight, rel_tol=_ROUNDING), f"{u, v} has a wrong weight"
        assert abs(own_drift - drift[u, v]) <= _ROUNDING * (weight + detour), "a drift is wrong"
        if whole:
            legs = ((z, leg, back[v][z]) for z, leg in out[u].items() if z in back[v])
            via = {z: a * (b / (a + b)) for z, a, b in legs}
            paths = sum(via.values())
            for reverses in (back[u], out[v]) * state.supports.directed:
                ways_back = sum(min(reverses[z] / 2, path) for z, path in via.items())
                most = tuning.WAY_BACK * ways_back + max(via.values(), default=0.0)
                assert detour <= most + _ROUNDING * paths, "no way back"
            assert whole <= paths - shared[u, v] + _ROUNDING * (weight + paths), "support too high"
        around = tuning.DETOUR_DRIFT * max(trust, 1) * detour
        of_vertex = tuning.VERTEX_DRIFT * weight / max(thin, 1 / MAX_PAIRS) ** 0.25
        basis = of_vertex if v == VERTEX else weight + around
        limit = (state.sampling.tolerance + _ROUNDING) * basis
        assert abs(drift[u, v]) <= limit, f"{u, v} has drifted"


def _check_loads(state: State, arcs: list[_Arc], recorded: Recorded) -> None:
    """No arc's load is above the allowance of one of its pairs, with slack."""
    for arc in (arc for arc in arcs if arc.depth):
        share = state.share.item(arc.number)
        assert 0 < share <= tuning.GREATEST_SHARE
        load = load_of(arc.weight, (arc.depth + 1) // 2, share)
        for pair in arc.pairs():
            allowance = recorded[pair].allowance
            assert load <= (tuning.SLACK + _ROUNDING) * allowance, f"arc {arc.number} is too deep"


def _check_owners(state: State, arcs: list[_Arc], rule: ByCount) -> None:
    """Each pair of a non-core arc owns λ core arcs of its level and bucket, none lighter."""
    owned = defaultdict(list)
    for arc in arcs:
        if owner := rule.owners.of_arc[arc.number]:
            pair = tuple(state.supports.records[["u", "v"]][owner].tolist())
            assert arc.depth % 2 == 0, "a dropped arc has an owner"
            assert pair in arc.pairs()
            owned[arc.bucket, arc.depth // 2, pair].append(arc.weight)
    assert max(map(len, owned.values()), default=0) <= state.sampling.coreset_size
    for arc in arcs:
        for level in range((arc.depth + 1) // 2):
            for pair in arc.pairs():
                cover = sum(weight >= arc.weight for weight in owned[arc.bucket, level, pair])
                assert cover == state.sampling.coreset_size, f"{pair} owns {cover} at {level}"

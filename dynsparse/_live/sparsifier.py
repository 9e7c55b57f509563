"""The public face of the engine."""

import math
import pickle
import struct
import threading
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from .._arcs import Label, check_label, check_side, check_weight
from .._core.hypergraph import Hypergraph
from .._core.jit import Array, pin
from .._core.merging import LIVE_ARCS, LIVE_VERTICES
from .._core.packed import PackedArcs
from .._core.trimming import trim_after
from .._core.vertices import Vertices
from .._engine.check import check_counter
from .._engine.counter import Counter, RebuildAll
from .._engine.stack import live_arcs
from .._engine.state import BUFFER, LIVE, SPAN, UNTIL_REVIEW
from .._engine.tuning import MIN_BUFFER, sampling_for
from .._errors import InvalidInputError
from .._ledger.check import check_ledger
from .._ledger.ids import FOLLOWED, KEYED
from .._ledger.ledger import Ledger
from .._ledger.register import Plan, refusal
from .._settings import SamplingKind, Settings, Stats, check_settings
from .loading import Loading
from .update_kernels import follow_all, update

_PLAIN_SIDES = frozenset({list, tuple})
# Single updates reserve room for this many vertices at a time: more for a larger hypergraph.
_LEAST_ROOM, _MOST_ROOM = 512, 32768
# A batch with more updates than this share of the distinct arcs rebuilds everything.
_REBUILDING_SHARE = 0.35


class DynamicSparsifier(Loading):
    """A sparsifier of a hypergraph that changes by inserts and deletes.

    Every cut and energy of `sparsifier()` stays within 1 ± `epsilon` of that of `hypergraph()`.
    That bound is calibrated by measurement, not proved, and assumes that the updates do not
    depend on the sparsifier; `audit` searches for a vector that breaks it.

    `len` counts the live ids, and `in` tests one. A refused call changes nothing. Calls from
    several threads take turns. Costs are for m live arcs of up to r vertices.

    Args:
        epsilon: The error to stay within, between 0 and 1. By default 0.25.
        coreset_size: Instead of `epsilon`, the paper's rule, in which each pair of vertices owns
            that many arcs. It keeps far more.
        sampling: "independent" is the paper's rule with its coins, which are unbiased.
        seed: The same seed and the same updates give the same sparsifier, within a release.
        window: An insert that makes more than this many arcs live deletes the oldest.

    Raises:
        InvalidInputError: An argument is out of range, or both of the first two are given.

    >>> live = DynamicSparsifier(epsilon=0.25, seed=1)
    >>> live.insert_many([(["a"], ["c"], 1.0), (["b"], ["c"], 3.0)])
    [1, 2]
    >>> live.delete(1)
    >>> live.sparsifier().cut({"a", "b"})
    3.0
    """

    _ledger: Ledger

    def __init__(
        self,
        epsilon: float | None = None,
        *,
        coreset_size: int | None = None,
        sampling: SamplingKind = "balanced",
        seed: int | None = None,
        window: int | None = None,
    ) -> None:
        self._settings = given = check_settings(epsilon, coreset_size, sampling, seed, window)
        rule = sampling_for(given.epsilon, given.coreset_size, given.sampling == "balanced")
        self._window = given.window
        super().__init__(Ledger())
        self._counter = Counter(self._ledger.table, rule, np.random.default_rng(given.seed))
        self._room = 0  # What single updates may still use of the last reservation.
        # A single insert writes its vertices to the first, and the kernel reads the second.
        self._scratch, self._sides = _scratch(0)
        self._sparsifier: Hypergraph | None = None

    @property
    def settings(self) -> Settings:
        """The arguments that this was made with."""
        return self._settings

    def insert(
        self,
        tail: Iterable[Label],
        head: Iterable[Label],
        weight: float = 1.0,
        id: Label | None = None,
    ) -> Label:
        """Insert an arc and return its id, which is generated unless one is given.

        The arc waits in a buffer, and is later sampled with its bucket a few times over; each time
        costs its r² pairs.

        Args:
            tail: The vertices that the arc leaves, each a string or an integer.
            head: The vertices that it enters. The same as `tail` for an undirected arc.
            weight: A finite number above 0.
            id: A string or an integer by which to delete it.

        Raises:
            InvalidInputError: A side is empty, or a vertex, the weight or the id is not as above.
            DuplicateIdError: The id is live.

        >>> DynamicSparsifier().insert(["JFK", "Delta"], ["LAX"], weight=2475.0)
        1
        """
        if not (type(tail) in _PLAIN_SIDES and type(head) in _PLAIN_SIDES and tail and head):
            tail, head = check_side(tail, "tail"), check_side(head, "head")
        if type(weight) is not float or not 0 < weight < math.inf:
            weight = check_weight(weight)
        if id is not None and (type(id) is not int or not 0 <= id < FOLLOWED):
            id = check_label(id, "id")
        sides = [*tail]
        middle = len(sides)
        sides += head
        end = len(sides)
        self._lock.acquire()  # Takes half the time of `with`, which shows in a single update.
        try:
            ledger = self._ledger
            self._room -= end
            if self._room < 0:
                self._reserve(end)
            ids, vertices = ledger.ids, ledger.vertices
            known = len(vertices.labels)
            try:
                _packer(end)(self._scratch, 0, *vertices.numbers(sides))
            except InvalidInputError:
                vertices.truncate(known)
                check_side(tail, "tail")  # Raises the same error, naming the side.
                check_side(head, "head")
                raise
            key: Any = ids.next_generated if id is None else id
            if type(key) is not int or not 0 <= key < FOLLOWED:
                key = ledger.claim(id)
            outcome = update.call(self._structure, key, weight, middle, end)
            if outcome < 0:
                vertices.truncate(known)
                ledger.release([key] if key < 0 else [])
                raise refusal(outcome, id, None)
            if id is None:
                id, ids.next_generated = key, key + 1
            elif ids.next_generated <= key < FOLLOWED:
                ids.next_generated = key + 1
            self._sparsifier = None
            if outcome:
                self._settle()
            if self._window is not None and len(ledger) > self._window:
                self._delete(ledger.oldest())
        finally:
            self._lock.release()
        return id

    def delete(self, id: Label) -> None:
        """Delete the arc with this id, or raise `UnknownIdError`.

        Costs its pairs, plus the smaller degree of each pair that it leaves notably lighter, plus
        any promotions and its share of rebuilding.

        >>> live = DynamicSparsifier()
        >>> live.delete(live.insert(["a"], ["b"]))
        >>> len(live)
        0
        """
        self._lock.acquire()
        try:
            self._delete(id)
        finally:
            self._lock.release()

    def compact(self) -> None:
        """Rebuild everything with fresh randomness, in the time that inserting it would take.

        After many deletes this makes the sparsifier smaller. It is never needed for accuracy.
        """
        with self._lock:
            self._rebuild_all()

    def hypergraph(self) -> Hypergraph:
        """All the live arcs, with equal ones merged. O(m r)."""
        with self._lock:
            return Hypergraph._of(self._ledger.graph(), self._ledger.vertices)

    def sparsifier(self) -> Hypergraph:
        """The current sparsifier, which later updates leave alone.

        It is copied, not computed, and only once between updates.
        """
        with self._lock:
            if self._sparsifier is None:
                self._sparsifier = Hypergraph._of(self._counter.sparsifier(), self._ledger.vertices)
            return self._sparsifier

    def stats(self) -> Stats:
        """The current sizes. Takes a step for each bucket.

        >>> live = DynamicSparsifier()
        >>> ids = live.insert_many([(["a"], ["b"]), (["a"], ["b"])])
        >>> live.stats()
        Stats(arcs=2, distinct_arcs=1, sparsifier_arcs=1, vertices=2)
        """
        with self._lock:
            distinct, vertices = self._ledger.table.counts[[LIVE_ARCS, LIVE_VERTICES]].tolist()
            return Stats(len(self._ledger), distinct, len(self._counter), vertices)

    def __repr__(self) -> str:
        stats = self.stats()
        return f"<DynamicSparsifier arcs={stats.arcs} sparsifier_arcs={stats.sparsifier_arcs}>"

    def __getstate__(self) -> dict[str, Any]:
        """For `copy.deepcopy`. A pickle holds the engine's insides and is no storage format."""
        # As bytes, since kernels write to these arrays and grow them: a pickler that saw them
        # might share them with the copy, or map them read-only.
        with self._lock:
            state = {**self.__dict__, "_lock": None, "_sparsifier": None, "_room": 0}
            state.pop("_structure", None)
            return {"pickled": pickle.dumps(state, protocol=4)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(pickle.loads(state["pickled"]), _lock=threading.Lock())

    def _layout(self) -> tuple[int, list[tuple[int, list[int]]]]:
        """The buffer's size, and for each bucket from the oldest its arcs and coreset sizes."""
        with self._lock:
            state, buckets = self._counter.state, []
            for bucket in self._counter.built:
                depths = np.bincount(state.place[live_arcs(state, bucket)] % SPAN)
                buckets.append((int(depths.sum()), depths[::2].tolist()))
            return int(state.buckets[BUFFER, LIVE]), buckets

    def _vertices_in_use(self) -> tuple[Vertices, Array]:
        """The numbered vertices, and whether each is in a live arc."""
        with self._lock:
            vertices = self._ledger.vertices
            return vertices, self._ledger.table.degrees[: len(vertices.labels)] > 0

    def _check(self) -> None:
        """Assert the invariants of every layer. Slow."""
        check_ledger(self._ledger)
        check_counter(self._counter, self._ledger.table)

    def _delete(self, id: Label) -> None:
        ledger = self._ledger
        key = (
            id if type(id) is int and 0 <= id < KEYED else ledger.ids.key(check_label(id, "id"), {})
        )
        self._room -= 1
        if self._room < 0:
            self._reserve(1)
        outcome = update.call(self._structure, key, 0.0, 0, 0)
        if outcome < 0:
            raise refusal(outcome, id, None)
        if key < 0:
            ledger.ids.forget([key])
        self._sparsifier = None
        if outcome:
            self._settle()

    def _settle(self) -> None:
        try:
            if self._counter.state.counts.item(UNTIL_REVIEW) <= 0 and self._ledger.is_wasteful():
                raise RebuildAll
            self._counter.settle()
        except RebuildAll:
            self._rebuild_all()
        finally:
            self._bind()

    def _bind(self) -> None:
        """Gather what single updates work on, after any of it may have been replaced."""
        ledger = self._ledger
        self._structure = pin((ledger.rows, ledger.table, self._counter.state, self._sides))

    def _reserve(self, needed: int) -> None:
        room = min(max(len(self._ledger) // 4, _LEAST_ROOM), _MOST_ROOM)
        updates, members = room + 1, room + needed
        self._ledger.reserve(updates // 2 + 1, members, updates, members)
        self._counter.reserve(self._ledger.table, updates)
        self._scratch, self._sides = _scratch(members)
        self._bind()
        self._room = room  # Last, since kernels would write past arrays that failed to grow.

    def _plan(self, inserts: PackedArcs, is_insert: Array, ids: list[Any] | None) -> Plan:
        count = len(inserts.weights)
        deletes = len(is_insert) - (count if self._window is None else 0)
        self._room = 0
        self._ledger.reserve(count, len(inserts.members), deletes, 0)
        self._counter.reserve(self._ledger.table, count + deletes)
        return self._ledger.plan(inserts, is_insert, ids, self._window)

    def _carry_out(self, plan: Plan) -> None:
        if not len(plan.steps):
            return
        self._sparsifier, ledger = None, self._ledger
        arcs = ledger.apply(plan)
        if len(arcs) > _REBUILDING_SHARE * ledger.table.counts[LIVE_ARCS] > MIN_BUFFER:
            self._rebuild_all()
        else:
            follow_all.call(ledger.table, self._counter.state, arcs)
            self._settle()

    def _rebuild_all(self) -> None:
        self._room, self._sparsifier = 0, None
        held = len(self._ledger.rows.records)
        self._ledger.collect()
        self._counter.rebuild_all(self._ledger.table)
        trim_after(held)


def _scratch(vertices: int) -> tuple[bytearray, Array]:
    memory = bytearray(4 * vertices)
    return memory, np.frombuffer(memory, np.int32)


@lru_cache(maxsize=256)
def _packer(count: int) -> Any:
    return struct.Struct(f"{count}i").pack_into

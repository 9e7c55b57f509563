"""The ways in which a batch arrives. Each checks it whole, and only then has it carried out."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arcs import Label, check_column, check_iterable, check_label
from .._batch import Batch, batch_of_ids, batch_of_updates
from .._core.jit import Array
from .._core.packed import PackedArcs
from .._core.packing import pack_arcs, pack_arrays, pack_batch
from .._core.vertices import Vertices
from .._errors import InvalidInputError
from .._packed_batch import PackedBatch
from .ids import KEYED
from .register import Plan, Register


@dataclass
class Pending:
    """A checked batch that has yet to be applied. The service stores it first."""

    ids: list[Label]  # The id of each insert.
    removed: list[Label]  # The ids now live that it deletes or expires, in canonical form.
    survives: list[bool]  # Whether each insert is still live at the end of the batch.
    next_generated: int


class Batched(ABC):
    """Whatever takes batches of updates, with the same ids and the same refusals."""

    def __init__(self, ledger: Register) -> None:
        self._ledger = ledger
        self._lock = threading.Lock()

    def insert_many(self, arcs: Iterable[Sequence[Any]]) -> list[Label]:
        """Insert `(tail, head[, weight[, id]])` for each arc, all or none; return the ids.

        Like every batch, it costs no more than its updates would singly, amortised. It raises
        what they would, and the error's `index` is the position of the one at fault.

        >>> DynamicSparsifier().insert_many([(["a"], ["b"]), (["b"], ["c"], 2.0, "x")])
        [1, 'x']
        """
        rows = check_iterable(arcs, "arcs", "(tail, head, weight)")  # May itself call this object.
        with self._lock:
            with self._new_vertices_undone():
                inserts, given = pack_arcs(rows, self._ledger.vertices)
                plan = self._plan(inserts, np.ones(len(given), np.bool_), given)
            self._carry_out(plan)
        return _ids_of(plan, given)

    def delete_many(self, ids: Iterable[Label]) -> None:
        """Delete the arcs with these ids; or none, and raise `UnknownIdError`, if one is not live.

        >>> live = DynamicSparsifier()
        >>> live.delete_many(live.insert_many([(["a"], ["b"]), (["b"], ["c"])]))
        >>> len(live)
        0
        """
        self._apply_batch(batch_of_ids(ids))

    def apply(self, updates: Iterable[Mapping[str, Any]]) -> list[Label]:
        """Apply the objects of an update log in order, all or none; return the inserts' ids.

        An insert may lack `id` and `weight`. Costs and raises as `insert_many` does.

        >>> DynamicSparsifier().apply(
        ...     [{"op": "insert", "id": "x", "tail": [1], "head": [2]}, {"op": "delete", "id": "x"}]
        ... )
        ['x']
        """
        return self._apply_batch(batch_of_updates(updates))

    def insert_arrays(
        self, tails: Any, heads: Any, weights: Any = None, labels: Any = None, ids: Any = None
    ) -> Array:
        """Insert arcs from columns, all or none; return their ids as an array.

        This is the quickest way in. It raises as `insert_many` does.

        Args:
            tails: `(offsets, values)`, where arc i has `values[offsets[i]:offsets[i + 1]]`; or a
                2-D array with a row for each arc; or an Arrow list array.
            heads: The same, for the heads.
            weights: One for each arc. By default all are 1.
            labels: If given, the values are positions in this list, and not the vertices.
            ids: One for each arc. By default they are generated.

        >>> DynamicSparsifier().insert_arrays(([0, 2, 3], [5, 6, 7]), np.array([[8], [9]]))
        array([1, 2])
        """
        given = None
        if ids is not None:
            given = [
                label if type(label) is int and 0 <= label < KEYED else check_label(label, "id")
                for label in check_column(ids, "ids", "ids")
            ]
        with self._lock:
            with self._new_vertices_undone():
                inserts = pack_arrays(tails, heads, weights, labels, self._ledger.vertices)
                count = len(inserts.weights)
                if given is not None and len(given) != count:
                    raise InvalidInputError(f"there are {count} arcs but {len(given)} ids", "id")
                plan = self._plan(inserts, np.ones(count, np.bool_), given)
            self._carry_out(plan)
        return plan.keys if given is None else np.array(given, object)

    def __len__(self) -> int:
        """The number of live ids."""
        with self._lock:
            return len(self._ledger)

    def __contains__(self, id: Label) -> bool:
        """Whether an id is live."""
        with self._lock:
            return check_label(id, "id") in self._ledger

    @abstractmethod
    def _plan(self, inserts: PackedArcs, is_insert: Array, ids: list[Any] | None) -> Plan:
        """Refuse a batch, or make room for it."""

    @abstractmethod
    def _carry_out(self, plan: Plan) -> None:
        """Apply the last plan."""

    @contextmanager
    def _pending(self, batch: PackedBatch) -> Iterator[Pending]:
        """Check a batch, and apply it when the block ends, unless the block raises."""
        with self._lock:
            with self._new_vertices_undone():
                plan, ids = self._plan_batch(batch)
                yield Pending(ids, *self._ledger.net_effect(plan), plan.next_generated)
            self._carry_out(plan)

    def _generate_ids_from(self, first: int) -> None:
        """Generate no id below `first`: a restarted service has used them."""
        self._ledger.ids.next_generated = max(self._ledger.ids.next_generated, first)

    def _apply_batch(self, batch: Batch | PackedBatch) -> list[Label]:
        with self._lock:
            with self._new_vertices_undone():
                plan, ids = self._plan_batch(batch)
            self._carry_out(plan)
        return ids

    def _plan_batch(self, batch: Batch | PackedBatch) -> tuple[Plan, list[Label]]:
        vertices = self._ledger.vertices
        inserts = (
            pack_batch(batch, vertices) if isinstance(batch, Batch) else _over(batch, vertices)
        )
        plan = self._plan(inserts, np.array(batch.is_insert, np.bool_), batch.ids)
        return plan, _ids_of(plan, batch.insert_ids())

    @contextmanager
    def _new_vertices_undone(self) -> Iterator[None]:
        """Forget the vertices numbered in this block if it fails."""
        known = len(self._ledger.vertices.labels)
        try:
            yield
        except BaseException:
            self._ledger.vertices.truncate(known)
            raise


def _over(batch: PackedBatch, vertices: Vertices) -> PackedArcs:
    """The inserts over an engine's numbers. New vertices are checked, and numbered."""
    try:
        # `numbers` takes two labels or more.
        numbers = vertices.numbers([*batch.labels, batch.labels[0]]) if batch.labels else []
    except InvalidInputError:
        batch.unpacked().check_each()  # Raises the same error with its place.
        raise
    return PackedArcs(batch.bounds, np.array(numbers, np.int32).take(batch.members), batch.weights)


def _ids_of(plan: Plan, given: list[Any]) -> list[Label]:
    """The id of each insert, as it was given or else as it was generated."""
    keys: list[Label] = plan.keys.tolist()
    if given.count(None) == len(given):
        return keys
    return [key if label is None else label for label, key in zip(given, keys, strict=True)]

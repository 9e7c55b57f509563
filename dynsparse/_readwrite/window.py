"""A sliding window over a stream of updates."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from .._arcs import Label, canonical, check_integer, check_label
from .reading import Row

# Far above the ids that people and the engine count with, yet exact in every JSON reader.
FIRST_ID = 7_000_000_000_000_001


def windowed(updates: Iterable[Mapping[str, Any]], n: int) -> Iterator[dict[str, Any]]:
    """The updates, with the deletes that keep only the last `n` inserts live.

    An insert with no id gets one. A delete of an arc that has left the window is dropped.

    >>> arcs = [{"op": "insert", "id": id, "tail": [1], "head": [2]} for id in "ab"]
    >>> [(update["op"], update["id"]) for update in windowed(arcs, 1)]
    [('insert', 'a'), ('delete', 'a'), ('insert', 'b')]
    """
    return _windowed(updates, Window(n))


class Window:
    """The last `size` inserts. Also holds the source's own ids that expired and await a delete."""

    def __init__(self, size: int, is_taken: Callable[[Label], bool] | None = None) -> None:
        self._size = check_integer(size, "window", 1)
        self._is_taken = is_taken
        # An entry is the id that was passed on, or None once deleted; and the source's own id.
        self._recent: deque[list[Label | None]] = deque()
        self._live: dict[Label, list[Label | None]] = {}
        self._expired: set[Label] = set()
        self._next_id = FIRST_ID

    def insert(self, id: Label | None) -> tuple[Label | None, Label]:
        """The id to delete first, if any, and the id to insert under."""
        leaving = None
        if len(self._recent) == self._size:
            leaving, own = self._recent.popleft()
            if leaving is not None and own is not None:
                self._live.pop(own, None)
                self._expired.add(own)
        own = None if id is None else canonical(id)
        if id is None or (type(own) is int and FIRST_ID <= own < self._next_id):
            id = self._live[own][0] if own in self._live else None
        if id is None:
            while self._next_id in self._live or (self._is_taken and self._is_taken(self._next_id)):
                self._next_id += 1
            id = self._next_id
            self._next_id += 1
        entry = [id, own]
        self._recent.append(entry)
        if own is not None:
            self._live[own] = entry
            self._expired.discard(own)
        return leaving, id

    def delete(self, id: Label) -> Label | None:
        """The id to delete, or None if it has expired. An unknown id is passed on to be refused."""
        own = canonical(id)
        if (entry := self._live.pop(own, None)) is not None:
            passed_on, entry[0] = entry[0], None
            return passed_on
        if own in self._expired:
            self._expired.remove(own)
            return None
        return id

    def over(self, rows: Iterable[Row]) -> Iterator[Row]:
        """As `windowed`, for rows. A delete that is added has the place of the insert after it."""
        for place, id, tail, head, weight in rows:
            if tail:
                leaving, id = self.insert(id)
            else:
                assert id is not None
                leaving = self.delete(id)
            if leaving is not None:
                yield place, leaving, (), (), 0.0
            if tail:
                yield place, id, tail, head, weight


def _windowed(updates: Iterable[Mapping[str, Any]], window: Window) -> Iterator[dict[str, Any]]:
    for update in updates:
        op, id = update.get("op"), update.get("id")
        if id is not None:
            id = check_label(id, "id")
        if op == "insert":
            leaving, id = window.insert(id)
            if leaving is not None:
                yield {"op": "delete", "id": leaving}
        elif op == "delete" and id is not None and (id := window.delete(id)) is None:
            continue
        yield {**update, "id": id}

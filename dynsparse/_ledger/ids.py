"""The 64-bit keys that stand for arc ids."""

from collections.abc import Iterable

from .._arcs import Label, canonical

# A caller's id below this moves the generator past it. Larger ones do not, since JSON readers
# hold integers exactly only up to 2^53; the generator steps over those that are live.
FOLLOWED = 2**52
KEYED = 2**63


class Ids:
    """An integer from 0 up is its own key. Any other id has a negative key while it is live."""

    def __init__(self) -> None:
        self.next_generated = 1
        self._keys: dict[Label, int] = {}
        self._labels: dict[int, Label] = {}
        self._last_key = 0

    def key(self, label: Label, fresh: dict[Label, int]) -> int:
        """The id's key. An id that is not live and needs one gets a new key, noted in `fresh`."""
        label = canonical(label)
        if isinstance(label, int) and label >= 0:
            return label
        key = self._keys.get(label) or fresh.get(label)
        if key is None:
            key = fresh[label] = self._last_key = self._last_key - 1
        return key

    def label(self, key: int) -> Label:
        """The canonical id of a live key."""
        return key if key >= 0 else self._labels[key]

    def remember(self, fresh: dict[Label, int]) -> None:
        """Keep new keys."""
        for label, key in fresh.items():
            self._keys[label], self._labels[key] = key, label

    def forget(self, keys: Iterable[int]) -> None:
        """Drop negative keys whose rows are gone."""
        for key in keys:
            del self._keys[self._labels.pop(key)]

    def shrink(self) -> None:
        """Free the room of forgotten keys, which a dict holds on to."""
        self._keys, self._labels = dict(self._keys), dict(self._labels)

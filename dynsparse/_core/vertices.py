"""Numbers for vertex labels."""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

from .._arcs import LABEL_TYPES, Label, canonical, check_label


class Vertices:
    """Labels, each as it was first given, numbered from 0.

    A number is never changed or given to another label once an arc uses it, so snapshots share
    this object with the live structure instead of copying it.
    """

    def __init__(self, labels: Iterable[Label] = ()) -> None:
        self.labels = list(labels)
        self._index = dict(zip(map(canonical, self.labels), range(len(self.labels)), strict=True))
        self._has_integers = int in map(type, self._index)

    def __getitem__(self, label: object) -> int:
        """Check a label and return its number, giving it one if it is new."""
        checked = check_label(label, "an arc")
        key = canonical(checked)
        number = self._index.setdefault(key, len(self.labels))
        if number == len(self.labels):
            self.labels.append(checked)
        if type(key) is int:
            self._has_integers = True
            if key is not checked:
                self._index[checked] = number
        return number

    def numbers(self, labels: Sequence[Any]) -> Sequence[int]:
        """The numbers of two labels or more, at C speed if they are known."""
        # A lookup is check enough, except that True and 1.0 would pass for the vertex 1.
        if not self._has_integers or LABEL_TYPES.issuperset(map(type, labels)):
            try:
                numbers: Sequence[int] = itemgetter(*labels)(self._index)
            except (KeyError, TypeError):
                pass
            else:
                return numbers
        index = self._index
        return [
            index[label] if type(label) in LABEL_TYPES and label in index else self[label]
            for label in labels
        ]

    def find(self, label: Label) -> int:
        """The label's number, or -1."""
        return self._index.get(canonical(label), -1)

    def truncate(self, count: int) -> None:
        """Forget all but the first `count` vertices, after a refused update."""
        for label in self.labels[count:]:
            self._index.pop(canonical(label), None)
            self._index.pop(str(label), None)
        del self.labels[count:]

"""Numbers for vertex labels."""

from collections.abc import Iterable

from .._arcs import Label, canonical, check_label


class Vertices(dict[Label, int]):
    """Looking a label up numbers it if it is new. `labels` holds each as it was first given.

    A number is never changed or given to another label once an arc uses it, so snapshots share
    this object with the live structure instead of copying it.
    """

    def __init__(self, labels: Iterable[Label] = ()) -> None:
        self.labels = list(labels)
        super().__init__(zip(map(canonical, self.labels), range(len(self.labels)), strict=True))

    def __missing__(self, label: Label) -> int:
        key = canonical(check_label(label, "an arc"))
        number = self.setdefault(key, len(self.labels))
        if number == len(self.labels):
            self.labels.append(label)
        if isinstance(label, str):
            self[label] = number
        return number

    def find(self, label: Label) -> int:
        """The label's number, or -1."""
        return self.get(canonical(label), -1)

    def truncate(self, count: int) -> None:
        """Forget all but the first `count` vertices, after a refused update."""
        for label in self.labels[count:]:
            self.pop(canonical(label), None)
            self.pop(str(label), None)
        del self.labels[count:]

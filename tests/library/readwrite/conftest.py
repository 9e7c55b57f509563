import io

import pytest

from dynsparse import FileFormatError
from dynsparse._readwrite import read_updates


class Reader:
    """Reads text or bytes as a file of the given name, and keeps the warnings."""

    def __init__(self):
        self.warnings = []

    def updates(self, content, name="in.csv", **options):
        data = content.encode() if isinstance(content, str) else content
        options = {"name": name, "on_warning": self.warnings.append, **options}
        return list(read_updates(io.BytesIO(data), **options))

    def arcs(self, *arguments, **options):
        updates = self.updates(*arguments, **options)
        return [(update["tail"], update["head"], update["weight"]) for update in updates]

    def shown(self, *arguments, **options):
        """The arcs as `a→b 2, {a,b} 1`, in order."""

        def side(labels):
            text = ",".join(sorted(set(map(str, labels))))
            return f"{{{text}}}" if "," in text else text

        arcs = ((side(t), side(h), weight) for t, h, weight in self.arcs(*arguments, **options))
        return ", ".join(f"{t}{'' if t == h else '→' + h} {weight:g}" for t, h, weight in arcs)

    def refusal(self, *arguments, **options):
        with pytest.raises(FileFormatError) as caught:
            self.updates(*arguments, **options)
        return str(caught.value)


@pytest.fixture
def reader():
    return Reader()

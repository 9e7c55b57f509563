"""From an uploaded file to one checked batch."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import chain, islice

from dynsparse import InvalidInputError
from dynsparse._arcs import Label
from dynsparse._batch import Batch
from dynsparse._readwrite.detect import open_rows
from dynsparse._readwrite.log import update_of
from dynsparse._readwrite.reading import Options, Reading

from .._hosting.writes import extend
from .._limits import Limits
from .._problems import Kind, Problem
from .parsing import checked_batch

_ROWS_PER_CHECK = 1000


class Upload:
    """One file. It remembers each update's line, so that a later refusal can name it."""

    def __init__(self, options: Options, limits: Limits) -> None:
        self.warnings: list[str] = []
        bounds: Options = {"max_bytes": limits.max_body_bytes, "on_warning": self.warnings.append}
        self._reading, self._limits = Reading("the file", options | bounds), limits
        self._places: list[Label] = []
        self._label_characters = 0

    def read(self, content: bytes) -> Batch:
        """All the file's updates, or an error at the first that is at fault."""
        batch, size = Batch([], [], [], [], []), min(_ROWS_PER_CHECK, self._limits.max_batch)
        with open_rows(BytesIO(content), self._reading) as source:
            rows = iter(source)
            while part := list(islice(rows, size)):
                self._places += [row[0] for row in part]
                with self.placing_faults(first=len(batch)):
                    checked = checked_batch(list(map(update_of, part)), self._limits)
                self._check_size(checked)
                extend(batch, checked)
        return batch

    @contextmanager
    def placing_faults(self, first: int = 0) -> Iterator[None]:
        """Turn the index of an update at fault, counted from `first`, into its file and line."""
        try:
            yield
        except (InvalidInputError, Problem) as error:
            if error.index is not None:
                place = self._places[first + error.index]
                error.reason, error.index = self._reading.error(error.reason, place).reason, None
            raise

    def _check_size(self, more: Batch) -> None:
        """A dictionary in Parquet or Arrow holds a label once, so bytes alone bound nothing."""
        vertices = chain.from_iterable(chain(more.tails, more.heads))
        self._label_characters += sum(map(len, map(str, chain(vertices, filter(None, more.ids)))))
        if len(self._places) > (most := self._limits.max_queued_updates):
            excess = f"{most:,} updates (--max-queued-updates)"
        elif self._label_characters > (most := self._limits.max_body_bytes):
            excess = f"{most:,} characters of labels (--max-body-bytes)"
        else:
            return
        reason = f"it holds more than {excess}; send it with 'dynsparse replay'"
        raise Problem(Kind.TOO_LARGE, self._reading.error(reason).reason)

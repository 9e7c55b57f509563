"""Parquet and Arrow files, whose columns reach the engine without becoming Python objects."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, TYPE_CHECKING, Any

from .._errors import DynsparseError
from .._optional import require
from .cells import side_of
from .columns import Layout, require_layout
from .reading import Reading, Row
from .records import Record, rows_of_records, separator_for
from .sources import Bytes

if TYPE_CHECKING:
    from .._core.hypergraph import ArcArrays, Hypergraph

BATCH = 1 << 16


class ArrowTable:
    """The columns that a file has a role for, a batch at a time. Iterating gives its rows."""

    def __init__(self, batches: Iterator[Any], layout: Layout, reading: Reading) -> None:
        self._batches, self._layout, self._reading = batches, layout, reading

    @property
    def is_bulk(self) -> bool:
        """Whether every row is the insert of an arc."""
        return "tail" in self._layout.positions and "op" not in self._layout.positions

    def __iter__(self) -> Iterator[Row]:
        records = (record for piece in self.pieces() for record in self._records(*piece))
        return rows_of_records(records, self._layout, self._reading)

    def pieces(self) -> Iterator[tuple[int, Any]]:
        """Each batch, after the number of its first row."""
        first = 1
        for batch in self._batches:
            for start in range(0, len(batch), BATCH):
                yield first + start, batch.slice(start, BATCH)
            first += len(batch)

    def rows(self, first: int, batch: Any) -> Iterator[Row]:
        """The rows of one piece."""
        return rows_of_records(self._records(first, batch), self._layout, self._reading)

    def arrays(self, batch: Any) -> dict[str, Any] | None:
        """A piece as the arguments of `insert_arrays`, or None if its types need converting."""
        types = require("pyarrow", "Arrow").types
        columns = {role: batch.column(at) for role, at in self._layout.positions.items()}
        weights, ids = columns.get("weight"), columns.get("id")
        if any(column.null_count for column in columns.values()):
            return None
        if ids is not None and not types.is_integer(ids.type):
            return None
        tails, heads = self._sides(columns["tail"]), self._sides(columns["head"])
        if tails is None or heads is None:
            return None
        return {"tails": tails, "heads": heads, "weights": weights, "ids": ids}

    def _sides(self, column: Any) -> Any:
        arrow = require("pyarrow", "Arrow")
        types, kind = arrow.types, column.type
        if types.is_integer(kind):
            return column.to_numpy().reshape(-1, 1)
        if types.is_list(kind) or types.is_large_list(kind):
            return (
                column if types.is_integer(kind.value_type) or _is_text(kind.value_type) else None
            )
        if not _is_text(kind.value_type if types.is_dictionary(kind) else kind):
            return None
        encoded, separator = column.dictionary_encode(), separator_for(self._layout, self._reading)
        sides = [side_of(cell, "side", separator) for cell in encoded.dictionary.to_pylist()]
        return arrow.array(sides, arrow.large_list(arrow.large_string())).take(encoded.indices)

    def _records(self, first: int, batch: Any) -> Iterator[Record]:
        with _faults_named(self._reading):
            columns = [column.to_pylist() for column in batch.columns]
        return enumerate(zip(*columns, strict=True), first)


@contextmanager
def open_arrow(source: Bytes, format: str, reading: Reading) -> Iterator[ArrowTable]:
    """Open Parquet, an Arrow file or an Arrow stream."""
    module = require(f"pyarrow.{'parquet' if format == 'parquet' else 'ipc'}", f"reading {format}")
    reading.unit = "row"
    with ExitStack() as stack:
        is_stream = format == "arrow" and not source.head.startswith(b"ARROW1")
        file = source.stream if is_stream else source.seekable
        if file is None:  # The index of these files is at their end.
            file = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(source.stream, file)
        with _faults_named(reading):
            if format == "parquet":
                reader = module.ParquetFile(file, pre_buffer=False)
                names = reader.schema_arrow.names
            else:
                reader = module.open_stream(file) if is_stream else module.open_file(file)
                names = reader.schema.names
        layout = require_layout(names, reading)
        used = layout.used()
        if format != "parquet":
            whole = reader if is_stream else map(reader.get_batch, range(reader.num_record_batches))
            batches = (batch.select(used) for batch in whole)
        else:  # Parquet can leave columns unread, but finds them only by name.
            wanted = [names[at] for at in used] if len(set(names)) == len(names) else None
            whole = reader.iter_batches(BATCH, columns=wanted, use_threads=False)
            batches = (batch.select(wanted or used) for batch in whole)
        yield ArrowTable(_validated(batches, reading), layout.only_used(), reading)


def write_arrow(hypergraph: "Hypergraph", file: IO[bytes], format: str) -> None:
    """Write `tail` and `head` as lists: of integers if all labels are, and else of strings."""
    arrow = require("pyarrow", f"writing {format}")
    tails, heads, weights, labels = typed_arrays(hypergraph)
    names = arrow.array(labels, None if labels else arrow.string())
    schema = arrow.schema(
        {"tail": arrow.list_(names.type), "head": arrow.list_(names.type), "weight": "float64"}
    )
    if format == "parquet":
        writer = require("pyarrow.parquet", "writing parquet").ParquetWriter(file, schema)
    else:
        writer = arrow.ipc.new_file(file, schema)
    with writer:
        for start in range(0, len(weights), BATCH):
            sides = []
            for offsets, values in (tails, heads):
                ends = offsets[start : start + BATCH + 1]
                members = names.take(values[ends[0] : ends[-1]])
                sides.append(arrow.ListArray.from_arrays(ends - ends[0], members))
            writer.write_batch(arrow.record_batch([*sides, weights[start : start + BATCH]], schema))


def typed_arrays(hypergraph: "Hypergraph") -> "ArcArrays":
    """The arcs as columns whose labels are all in use, and all 64-bit integers or all strings."""
    from .._core.hypergraph import ArcArrays
    from .._core.packing import unpack

    graph, labels = hypergraph._dense
    numeric = all(isinstance(label, int) and label.bit_length() < 64 for label in labels)
    return ArcArrays(
        *unpack(graph), graph.weights.copy(), [*(labels if numeric else map(str, labels))]
    )


def _is_text(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def _validated(batches: Iterator[Any], reading: Reading) -> Iterator[Any]:
    """Arrow trusts the offsets in a file unless it is told to check them."""
    unpacked = 0
    with _faults_named(reading):
        for batch in batches:
            batch.validate(full=True)
            unpacked += batch.get_total_buffer_size()
            reading.check_size(unpacked)
            yield batch


@contextmanager
def _faults_named(reading: Reading) -> Iterator[None]:
    arrow = require("pyarrow", "Arrow")
    try:
        yield
    except DynsparseError:
        raise
    except (arrow.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise reading.error(f"the file is damaged, or is not Parquet or Arrow ({cause})") from None

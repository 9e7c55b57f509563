"""From an Arrow IPC stream to a checked batch, with no Python object for each vertex.

Columns that are plainly right become arrays. Anything else goes through the checks of JSON, a row
at a time, which name the fault in the same words.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dynsparse import InvalidInputError
from dynsparse._internal.arrays import PackedBatch
from dynsparse._internal.checks import brief

from .._limits import Limits
from .._problems import Kind, Problem
from .ipc import is_list, is_text, read_table
from .models import BOOKMARK_LENGTH
from .parsing import check_limits, checked_batch, too_many
from .uploads import Upload

_FIELDS = ("op", "id", "tail", "head", "weight")


def batch_of_stream(body: bytes, limits: Limits) -> tuple[PackedBatch, str | None]:
    """The updates of a table or a log, and the bookmark in its schema's metadata."""
    table = read_table(body, limits)
    bookmark, names = _bookmark(table.schema.metadata or {}), table.column_names
    sides = [field.type for field in table.schema if field.name in ("tail", "head")]
    if not (all(map(is_list, sides)) if sides else set(names) == {"op", "id"}):
        return _as_a_file(body, limits), bookmark
    for name in names:
        if name not in _FIELDS or names.count(name) > 1:
            reason = f"the columns are {', '.join(_FIELDS)}, each once, not {brief(name)}"
            raise InvalidInputError(reason, name[:100])
    try:
        batch = _plain_batch(table)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # Its kernels do not take every type.
        batch = None
    if batch is None:
        return checked_batch(list(_updates(table)), limits), bookmark
    return check_limits(batch, limits), bookmark


def _bookmark(metadata: dict[bytes, bytes]) -> str | None:
    if (given := metadata.get(b"bookmark")) is None:
        return None
    text = given.decode(errors="replace")
    if len(text) > BOOKMARK_LENGTH or text.encode() != given:
        reason = f"bookmark must be UTF-8 text of at most {BOOKMARK_LENGTH:,} characters"
        raise InvalidInputError(reason, "bookmark")
    return text


def _as_a_file(body: bytes, limits: Limits) -> PackedBatch:
    """A table of another shape. The reply has no place for a warning, so one is a refusal."""
    upload = Upload({"format": "arrow", "name": "the table"}, limits)
    batch = upload.read(body)
    if len(batch) > limits.max_batch:
        raise too_many(limits)
    for warning in upload.warnings:
        raise Problem(Kind.INVALID_INPUT, f"{warning}; /updates/file takes reading options")
    return batch


def _updates(table: Any) -> Iterator[dict[str, Any]]:
    """A null is a field left out, and a delete has only its id."""
    for row in table.to_pylist():
        fields = ("op", "id") if row.setdefault("op", "insert") == "delete" else row
        yield {name: row[name] for name in fields if row.get(name) is not None}


def _plain_batch(table: Any) -> PackedBatch | None:
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    is_insert = _which_insert(columns.get("op"), len(table))
    ids = _ids(columns.get("id"), len(table))
    if is_insert is None or ids is None or not {"tail", "head"} <= columns.keys():
        return None
    rows = None
    if not is_insert.all():
        if "id" not in columns or columns["id"].filter(~is_insert).null_count:
            return None
        rows = is_insert
    tails, heads = (_side(columns[name], rows) for name in ("tail", "head"))
    weights = _weights(columns.get("weight"), is_insert)
    if tails is None or heads is None or weights is None:
        return None
    sizes = np.column_stack([tails[0], heads[0]]).ravel()
    in_tail = np.repeat(np.tile([True, False], len(weights)), sizes)
    members = np.empty(len(in_tail), np.int32)
    members[in_tail], members[~in_tail] = tails[1], heads[1] + len(tails[2])
    bounds, labels = PackedBatch.bounds_of(sizes), tails[2] + heads[2]
    return PackedBatch(is_insert, ids, bounds, members, weights, labels).relabelled()


def _which_insert(ops: Any, count: int) -> Any:
    if ops is None:
        return np.ones(count, np.bool_)
    if (encoded := _encoded(ops)) is None or not set(encoded[1]) <= {"insert", "delete"}:
        return None
    return np.array([op == "insert" for op in encoded[1]], np.bool_)[encoded[0]]


def _ids(column: Any, count: int) -> list[Any] | None:
    if column is None or column.null_count == count:
        return [None] * count
    if not (pa.types.is_integer(column.type) or is_text(column.type)):
        return None
    plain = pa.types.is_integer(column.type) and not column.null_count
    ids: list[Any] = column.to_numpy().tolist() if plain else column.to_pylist()
    return ids if plain or "" not in ids else None


def _side(column: Any, rows: Any) -> tuple[Any, Any, list[Any]] | None:
    """The inserts' sizes, their vertices as places among labels, and those labels."""
    if pa.types.is_fixed_size_list(column.type) and column.null_count:
        column = column.cast(pa.list_(column.type.value_type))
    sizes, values = pc.list_value_length(column).fill_null(0).to_numpy(), column.flatten()
    encoded = _encoded(values)
    if encoded is None:
        return None
    codes, labels = encoded
    if rows is not None:
        codes, sizes = codes[np.repeat(rows, sizes)], sizes[rows]
    return (sizes, codes, labels) if sizes.all() else None


def _encoded(values: Any) -> tuple[Any, list[Any]] | None:
    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    if values.null_count or not (pa.types.is_integer(kind) or is_text(kind)):
        return None
    if not pa.types.is_dictionary(values.type):
        values = values.dictionary_encode()
    if values.dictionary.null_count:
        return None
    return values.indices.to_numpy().astype(np.int32), values.dictionary.to_pylist()


def _weights(column: Any, is_insert: Any) -> Any:
    if column is None or pa.types.is_null(column.type):
        return np.ones(np.count_nonzero(is_insert))
    if not (pa.types.is_integer(column.type) or column.type in (pa.float32(), pa.float64())):
        return None
    weights = column.cast(pa.float64(), safe=False).fill_null(1.0).to_numpy()[is_insert]
    return weights if ((weights > 0) & (weights < np.inf)).all() else None

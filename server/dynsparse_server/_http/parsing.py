"""From bytes to checked values. The library checks what a value means, and this the limits."""

from codecs import BOM_UTF8
from functools import cache
from itertools import chain, compress
from operator import add
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import from_json

from dynsparse import InvalidInputError
from dynsparse._arcs import brief
from dynsparse._batch import Batch, batch_of_updates

from .._limits import Limits
from .._problems import Kind, Problem

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1


def parse_json(text: bytes, limits: Limits) -> Any:
    """Parse JSON. NaN and Infinity pass, so that the library can name the field that has one."""
    if text.count(b"[") + text.count(b"{") > limits.max_nesting:
        _check_structure(text, limits)
    try:
        return from_json(text.removeprefix(BOM_UTF8))
    except ValueError as error:
        raise Problem(Kind.MALFORMED_BODY, f"not valid JSON: {error}") from None


def _check_structure(text: bytes, limits: Limits) -> None:
    """Refuse too deep or too many arrays and objects, before any is built."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(text.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    steps = _DEPTH_CHANGE[marks[~np.logical_xor.accumulate(marks == ord('"'))]]
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > limits.max_nesting:
        reason = f"the JSON is nested more than {limits.max_nesting} deep (--max-nesting)"
        raise InvalidInputError(reason)
    if np.count_nonzero(steps > 0) > 3 * limits.max_batch + limits.max_nesting:
        raise _too_many(limits)


def members(value: object, model: type[BaseModel]) -> dict[str, Any]:
    """A JSON object that has a model's fields and no others, with the defaults filled in."""
    names, defaults = _fields_of(model)
    if not isinstance(value, dict):
        example = ", ".join(f'"{name}": ...' for name in names)
        raise InvalidInputError(f"the body must be an object {{{example}}}, not {brief(value)}")
    for name in value:
        if name not in names:
            reason = f"there is no field {brief(name)}; the fields are {', '.join(names)}"
            raise InvalidInputError(reason, name[:100])
    filled = defaults | value
    for name in names:
        if name not in filled:
            raise InvalidInputError(f"the field {name} is missing", name)
    return filled


@cache
def _fields_of(model: type[BaseModel]) -> tuple[list[str], dict[str, Any]]:
    fields = model.model_fields
    return list(fields), {name: f.default for name, f in fields.items() if not f.is_required()}


def checked_batch(updates: Any, limits: Limits) -> Batch:
    """The batch of a list of update objects."""
    if isinstance(updates, list) and len(updates) > limits.max_batch:
        raise _too_many(limits)
    batch = batch_of_updates(updates)
    ranks = map(add, map(len, batch.tails), map(len, batch.heads))
    labels = {*chain.from_iterable(batch.tails), *chain.from_iterable(batch.heads), *batch.ids}
    labels.discard(None)
    if max(ranks, default=0) > limits.max_rank or _longest(labels) > limits.max_label_length:
        _name_the_excess(batch, limits)
    return batch


def _longest(labels: Any) -> int:
    return max(map(len, map(str, labels)), default=0)


def _name_the_excess(batch: Batch, limits: Limits) -> None:
    places = compress(range(len(batch)), batch.is_insert)
    for index, tail, head in zip(places, batch.tails, batch.heads, strict=True):
        if (rank := len(tail) + len(head)) > limits.max_rank:
            reason = f"an arc has at most {limits.max_rank:,} vertices (--max-rank), not {rank:,}"
            raise InvalidInputError(reason, "tail" if len(tail) >= len(head) else "head", index)
        id = batch.ids[index]
        for field, labels in (("tail", tail), ("head", head), ("id", [] if id is None else [id])):
            if _longest(labels) > (most := limits.max_label_length):
                reason = f"a label has at most {most:,} characters (--max-label-length)"
                raise InvalidInputError(reason, field, index)
    # Only a delete is left. It may name an arc from a time when the limit was higher.


def check_flag(value: object, field: str) -> bool:
    """Return `true` or `false`."""
    if not isinstance(value, bool):
        raise InvalidInputError(f"{field} must be true or false, not {brief(value)}", field)
    return value


def _too_many(limits: Limits) -> Problem:
    reason = f"a batch has at most {limits.max_batch:,} updates (--max-batch); stream a longer log"
    return Problem(Kind.TOO_LARGE, reason, "updates")

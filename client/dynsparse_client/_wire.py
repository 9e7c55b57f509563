"""Between the library's values and the JSON of the API."""

import math
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from pydantic_core import PydanticSerializationError, to_json

import dynsparse
from dynsparse import Arc, Audit, Labelling, Partition
from dynsparse._internal.checks import Batch, Label, brief, canonical, check_label

from ._results import LiveArc

if TYPE_CHECKING:
    from dynsparse import Hypergraph


def json_of(batch: Batch, bookmark: str | None) -> bytes:
    """The JSON that carries a batch."""
    try:
        return _encoded(batch, bookmark)
    except PydanticSerializationError:
        batch.check_each()  # Names a vertex that is not valid Unicode.
        raise dynsparse.InvalidInputError("bookmark must be valid text", "bookmark") from None


def _encoded(batch: Batch, bookmark: str | None) -> bytes:
    inserts = zip(batch.tails, batch.heads, batch.weights, strict=True)
    updates = []
    for is_insert, id in zip(batch.is_insert, batch.ids, strict=True):
        if is_insert:
            tail, head, weight = next(inserts)
            update: dict[str, Any] = {"op": "insert", "tail": tail, "head": head, "weight": weight}
            if id is not None:
                update["id"] = id
        else:
            update = {"op": "delete", "id": id}
        updates.append(update)
    return to_json({"updates": updates, "bookmark": bookmark})


def arcs_of(objects: Iterable[Mapping[str, Any]]) -> list[Arc]:
    """The arcs or the changes of a reply."""
    return [Arc(tuple(arc["tail"]), tuple(arc["head"]), arc["weight"]) for arc in objects]


def live_arc_of(arc: Mapping[str, Any]) -> LiveArc:
    """A live arc of a reply."""
    return LiveArc(tuple(arc["tail"]), tuple(arc["head"]), arc["weight"], arc["id"])


def hypergraph_of(content: Mapping[str, Any]) -> "Hypergraph":
    """The arcs of a reply. This is where Numba is first loaded."""
    return dynsparse.Hypergraph(map(itemgetter("tail", "head", "weight"), content["arcs"]))


def labelling_of(content: Mapping[str, Any]) -> Labelling:
    """The result of a label propagation."""
    values = keyed(content, "values")
    return Labelling(values, content["energy"], content["converged"], content["iterations"])


def keyed(content: Mapping[str, Any], member: str) -> dict[Label, Any]:
    """A reply's mapping from vertices. JSON's keys are text, so `vertices` has them as they are."""
    return dict(zip(content["vertices"], content[member].values(), strict=True))


def partition_of(content: Mapping[str, Any]) -> Partition:
    """The result of a partitioning."""
    return Partition(keyed(content, "parts"), content["cut"])


def numbered_classes(known: Mapping[Any, Any]) -> tuple[dict[Label, int], list[Any]]:
    """Each vertex with the number of its label, and the labels, which JSON need not hold."""
    if not hasattr(known, "items"):
        raise _bad_known(f"known must map vertices to labels, not {brief(known)}")
    numbers: dict[Any, int] = {}
    numbered: dict[Label, int] = {}
    for key, label in known.items():
        vertex, number = check_label(key, "known"), None
        with suppress(TypeError):  # It cannot be a key, or is pandas' mark for a missing value.
            if isinstance(label, Hashable) and label is not None and label == label:
                number = numbers.setdefault(label, len(numbers))
        if number is None:
            rule = f"must be a string or a number, not {brief(label)}"
            raise _bad_known(f"the label of vertex {brief(vertex)} {rule}")
        if numbered.setdefault(canonical(vertex), number) != number:
            raise _bad_known(f"vertex {brief(vertex)} is given two labels")
    return numbered, list(numbers)


def _bad_known(reason: str) -> Exception:
    return dynsparse.InvalidInputError(reason, "known")


def audit_of(content: Mapping[str, Any]) -> Audit:
    """The result of an audit."""
    error = math.inf if content["error"] is None else content["error"]
    witness = dict(zip(content["witness_vertices"], content["witness"].values(), strict=True))
    return Audit(error, witness, content["exact"], content["approximate"], content["every_cut"])

"""Between the library's values and the JSON of the API."""

import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from pydantic_core import PydanticSerializationError, to_json

import dynsparse
from dynsparse._arcs import Arc, check_column
from dynsparse._batch import Batch, batch_of_arcs
from dynsparse._results import Audit, Labelling

from ._results import LiveArc

if TYPE_CHECKING:
    from dynsparse import Hypergraph


def body_of(batch: Batch, bookmark: str | None = None) -> bytes:
    """The body that carries a batch."""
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


def batch_of_columns(tails: Any, heads: Any, weights: Any, labels: Any, ids: Any) -> Batch:
    """The inserts that `DynamicSparsifier.insert_arrays` would make."""
    from dynsparse._core.packing import pack_arrays
    from dynsparse._core.vertices import Vertices

    vertices = Vertices()
    rows = dynsparse.Hypergraph._of(pack_arrays(tails, heads, weights, labels, vertices), vertices)
    if ids is None:
        return batch_of_arcs(rows)
    given = check_column(ids, "ids", "ids")
    if len(given) != len(rows):
        raise dynsparse.InvalidInputError(f"there are {len(rows)} arcs but {len(given)} ids", "id")
    return batch_of_arcs([(*arc, id) for arc, id in zip(rows, given, strict=True)])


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
    values = dict(zip(content["vertices"], content["values"].values(), strict=True))
    return Labelling(values, content["energy"], content["converged"], content["iterations"])


def audit_of(content: Mapping[str, Any]) -> Audit:
    """The result of an audit."""
    error = math.inf if content["error"] is None else content["error"]
    witness = dict(zip(content["witness_vertices"], content["witness"].values(), strict=True))
    return Audit(error, witness, content["exact"], content["approximate"], content["every_cut"])

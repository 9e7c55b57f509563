"""The bodies and replies of the API, as its description shows them.

Pydantic validates a body, but for the fields marked `Unchecked`. The library checks those anyway,
and its errors must be the same through the service.
"""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from dynsparse._internal.checks import DEFAULT_IMBALANCE, DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE

BOOKMARK_LENGTH = 1024
MOST_ITERATIONS = 1000
MOST_CLASSES = 256  # Each costs one labelling.

Value = TypeVar("Value")
Unchecked = Annotated[Value, SkipValidation]

Label = Annotated[str, Field(min_length=1)] | int
Side = Annotated[list[Label], Field(min_length=1, description='Vertices. 7 and "7" are the same.')]
Weight = Annotated[float, Field(gt=0, description="Finite and above zero.")]
Version = Annotated[int, Field(ge=0, description="The number of writes committed so far.")]
Class = str | float | bool
Keys = Annotated[list[Label], Field(description="Its keys in order, with integers as such.")]
Share = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1)]
Seed = Annotated[Annotated[int, Field(ge=0)] | None, Field(description="Random if left out.")]
NewId = Annotated[Label | None, Field(description="Generated if left out. It must not be live.")]
Exact = Annotated[bool, Field(description="Also answer on the full hypergraph.")]


def _example(**members: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [members]})


_ARC = {"tail": ["a", "b"], "head": ["c"], "weight": 2.0}
_CURSOR = "5f0c9d1e7a3b2c48-12"
_SETTINGS = {"epsilon": 0.25, "coreset_size": None, "sampling": "balanced", "window": None}
_SIZES = {"arcs": 3, "distinct_arcs": 2, "sparsifier_arcs": 2, "vertices": 3}
_MIN_CUT = {"value": 2.0, "side": ["a"]}
_LABELLING = {
    "values": {"a": 1.0, "b": 0.5, "c": 0.0},
    "vertices": ["a", "b", "c"],
    "energy": 2.0,
    "converged": True,
    "iterations": 0,
}
_PARTITION = {"parts": {"a": 0, "b": 0, "c": 1}, "vertices": ["a", "b", "c"], "cut": 2.0}
_CLASSES = {"labels": {"a": "red", "c": "blue"}, "vertices": ["a", "c"]}
_SUMMARY = {"name": "flights", **_SETTINGS, "seed": 1, "version": 12, **_SIZES, "bookmark": None}


class Body(BaseModel):
    """What a request carries."""

    model_config = ConfigDict(extra="forbid", strict=True)


class NewHypergraph(Body):
    """The settings of a hypergraph, which never change. Give `epsilon` or `coreset_size`."""

    model_config = _example(epsilon=0.25, seed=1)
    epsilon: Unchecked[Share | None] = Field(None, description="The error; 0.25 by default.")
    coreset_size: Unchecked[Count | None] = Field(
        None, description="λ: core arcs for each vertex pair."
    )
    sampling: Unchecked[Literal["balanced", "independent"]] = "balanced"
    seed: Seed = None
    window: Unchecked[Count | None] = Field(
        None, description="Keep only this many, the newest, arcs."
    )


class NewArc(Body):
    """An arc to insert."""

    model_config = _example(**_ARC)
    tail: Unchecked[Side]
    head: Unchecked[Side]
    weight: Unchecked[Weight] = 1.0
    id: Unchecked[NewId] = None


class Insert(NewArc):
    """An update that inserts an arc."""

    model_config = _example(op="insert", id="x", **_ARC)
    op: Literal["insert"]


class Delete(Body):
    """An update that deletes a live arc."""

    model_config = _example(op="delete", id="x")
    op: Literal["delete"]
    id: Label


class Updates(Body):
    """A batch, which applies in order, and whole or not at all."""

    model_config = _example(
        updates=[
            {"op": "insert", **_ARC},
            {"op": "insert", "id": "x", "tail": ["c"], "head": ["a"]},
            {"op": "delete", "id": "x"},
        ]
    )
    updates: Unchecked[list[Insert | Delete]]
    bookmark: str | None = Field(
        None,
        max_length=BOOKMARK_LENGTH,
        description="Replaces the hypergraph's bookmark in the same commit: a place for a"
        " producer to note how far it has come.",
    )


class CutQuery(Body):
    """The side of a directed cut. Unknown vertices are ignored."""

    model_config = _example(side=["a"], exact=True)
    side: Unchecked[list[Label]]
    exact: Exact = False


class EnergyQuery(Body):
    """A value for each vertex. One that is left out is 0."""

    model_config = _example(values={"a": 1.0, "c": 0.25})
    values: Unchecked[dict[str, float]]
    exact: Exact = False


class MinCutQuery(Body):
    """The vertices that a cut must part. None may be in both lists."""

    model_config = _example(sources=["a"], sinks=["c"], exact=True)
    sources: Unchecked[Side]
    sinks: Unchecked[Side]
    exact: Exact = False


class LabelsQuery(Body):
    """The values to keep, and when to stop."""

    model_config = _example(fixed={"a": 1.0, "c": 0.0})
    fixed: Unchecked[Annotated[dict[str, float], Field(min_length=1)]]
    tolerance: Unchecked[Share] = Field(DEFAULT_TOLERANCE, description="Relative to the energy.")
    max_iterations: int = Field(DEFAULT_MAX_ITERATIONS, ge=1, le=MOST_ITERATIONS)
    exact: Exact = False


class PartitionQuery(Body):
    """How many parts to make, and how far their sizes may differ."""

    model_config = _example(parts=2, imbalance=0.03, seed=1)
    parts: Unchecked[Count]
    imbalance: Unchecked[Annotated[float, Field(ge=0)]] = Field(
        DEFAULT_IMBALANCE, description="A part may exceed an equal share by this fraction."
    )
    seed: Seed = None
    exact: Exact = False


class ClassifyQuery(Body):
    """The labels of some vertices."""

    model_config = _example(known={"a": "red", "c": "blue"})
    known: Unchecked[Annotated[dict[str, Class], Field(min_length=1)]]
    max_iterations: int = Field(DEFAULT_MAX_ITERATIONS, ge=1, le=MOST_ITERATIONS)
    exact: Exact = False


class AuditQuery(Body):
    """How long to search."""

    model_config = _example(seconds=0.5, seed=1)
    seconds: float | None = Field(None, gt=0, description="Left out, the search is a short one.")
    seed: Seed = None


class Summary(BaseModel):
    """A hypergraph's settings and sizes."""

    model_config = _example(**_SUMMARY)
    name: str
    epsilon: float | None
    coreset_size: int | None
    sampling: Literal["balanced", "independent"]
    seed: int = Field(description="The seed in use, whether given or drawn.")
    window: int | None
    version: Version
    arcs: int = Field(description="Live ids.")
    distinct_arcs: int = Field(description="Live arcs after merging equal ones.")
    sparsifier_arcs: int
    vertices: int
    bookmark: str | None = Field(description="The last one that a batch carried.")


class Listing(BaseModel):
    """The hypergraphs, in order of name."""

    model_config = _example(hypergraphs=[_SUMMARY])
    hypergraphs: list[Summary]


class Written(BaseModel):
    """The version that a write made."""

    model_config = _example(version=12)
    version: Version


class Inserted(Written):
    """The id of the new arc."""

    model_config = _example(version=12, id=1)
    id: Label


class Applied(Written):
    """The ids of a batch's inserts, in order."""

    model_config = _example(version=12, ids=[1, "x"])
    ids: list[Label]


class Streamed(Written):
    """How many updates of the log are applied, counting earlier tries with the same key."""

    model_config = _example(version=12, applied=2)
    applied: int


class Uploaded(Written):
    """How many updates a file held, and what was assumed or left out in reading it."""

    model_config = _example(version=12, applied=2, warnings=[])
    applied: int
    warnings: list[str]


class Arc(BaseModel):
    """A weighted hyperarc."""

    tail: Side
    head: Side
    weight: Weight


class LiveArc(Arc):
    """An arc as it was inserted."""

    model_config = _example(id=1, **_ARC)
    id: Label


class Page(BaseModel):
    """Live arcs, oldest first."""

    model_config = _example(version=12, arcs=[{"id": 1, **_ARC}], next=None)
    version: Version
    arcs: list[LiveArc]
    next: int | None = Field(description="The `after` of the next page; null on the last.")


class MergedArcs(BaseModel):
    """All the live arcs at one version, with equal ones merged."""

    model_config = _example(version=12, arcs=[_ARC])
    version: Version
    arcs: list[Arc]


class Sparsifier(MergedArcs):
    """The sparsifier at one version."""

    model_config = _example(version=12, cursor=_CURSOR, arcs=[_ARC])
    cursor: str | None = Field(description="For `/changes`; null with `max_arcs`.")
    note: str | None = Field(None, description="With `max_arcs`: what that does to the error.")


class Change(BaseModel):
    """The weight that an arc now has in the sparsifier."""

    tail: Side
    head: Side
    weight: float = Field(ge=0, description="0 removes the arc.")


class Changes(BaseModel):
    """What turns the sparsifier at the given cursor into the one at this."""

    model_config = _example(version=12, cursor=_CURSOR, changes=[{**_ARC, "weight": 0}])
    version: Version
    cursor: str
    changes: list[Change]


class Bucket(BaseModel):
    """Arcs that were sampled together."""

    arcs: int = Field(description="Its distinct live arcs.")
    levels: list[int] = Field(description="How many of them each level keeps, from level 0.")


class Buckets(BaseModel):
    """Where the distinct arcs lie. The sparsifier is the buffer and what every level keeps."""

    model_config = _example(
        version=12, updates=950, buffer=50, buckets=[{"arcs": 900, "levels": [120, 80, 40]}]
    )
    version: Version
    updates: int = Field(description="Inserts and deletes applied since the server started.")
    buffer: int = Field(description="New arcs, which are kept exactly until they join a bucket.")
    buckets: list[Bucket] = Field(description="Oldest first.")


class Answer(BaseModel):
    """A cut or an energy."""

    model_config = _example(version=12, value=2.0, exact=2.0)
    version: Version
    value: float = Field(description="On the sparsifier.")
    exact: float | None = Field(description="On the full hypergraph, if that was asked for.")


class MinCut(BaseModel):
    """A lightest cut."""

    value: float
    side: list[Label] = Field(description="It holds every source and no sink.")


class MinCutResult(MinCut):
    """A lightest cut of the sparsifier."""

    model_config = _example(version=12, **_MIN_CUT, exact=_MIN_CUT)
    version: Version
    exact: MinCut | None = Field(description="That of the full hypergraph, if it was asked for.")


class Labelling(BaseModel):
    """A value for every vertex."""

    values: dict[str, float] = Field(description="The fixed ones included, as `/energy` takes.")
    vertices: Keys
    energy: float
    converged: bool = Field(description="Whether the energy is proved within the tolerance.")
    iterations: int


class LabelsResult(Labelling):
    """The values of least energy in the sparsifier."""

    model_config = _example(version=12, **_LABELLING, exact=None)
    version: Version
    exact: Labelling | None = Field(description="Those of the full hypergraph, if asked for.")


class Partition(BaseModel):
    """The part of every vertex."""

    parts: dict[str, int] = Field(description="Numbered from 0.")
    vertices: Keys
    cut: float = Field(description="The weight of the full hypergraph's arcs that span parts.")


class PartitionResult(Partition):
    """A partition that was searched for on the sparsifier."""

    model_config = _example(version=12, **_PARTITION, exact=None)
    version: Version
    exact: Partition | None = Field(description="One found on the full hypergraph, if asked for.")


class Classification(BaseModel):
    """A label for every vertex that a known one reaches."""

    labels: dict[str, Class]
    vertices: Keys


class ClassifyResult(Classification):
    """The labels that the sparsifier gives."""

    model_config = _example(version=12, **_CLASSES, exact=None)
    version: Version
    exact: Classification | None = Field(description="Those of the full hypergraph, if asked for.")


class Formats(BaseModel):
    """The names that `/sparsifier/file` takes at this version."""

    model_config = _example(version=12, formats=["csv", "hif"])
    version: Version
    formats: list[str]


class AuditResult(BaseModel):
    """The worst error that a search found: a lower bound on the true error."""

    model_config = _example(
        version=12,
        error=0.125,
        witness={"a": 1.0},
        witness_vertices=["a"],
        exact=8.0,
        approximate=9.0,
        every_cut=True,
        note="The error is a lower bound.",
    )
    version: Version
    error: float | None = Field(description="Null if infinite: only the sparsifier has energy.")
    witness: dict[str, float] = Field(description="The vector that shows it, as `/energy` takes.")
    witness_vertices: Keys
    exact: float = Field(description="The witness's energy in the full hypergraph.")
    approximate: float = Field(description="The witness's energy in the sparsifier.")
    every_cut: bool = Field(description="Whether all cuts were tried.")
    note: str


class Health(BaseModel):
    """The server is ready."""

    model_config = _example(status="ready")
    status: Literal["ready"]


class ProblemDocument(BaseModel):
    """Why a request was refused (RFC 9457)."""

    model_config = _example(
        type="urn:dynsparse:problem:invalid-input",
        title="An argument or an update is not valid",
        status=422,
        detail="update 3: weight must be above zero, not -1",
        reason="weight must be above zero, not -1",
        field="weight",
        index=3,
    )
    type: str
    title: str
    status: int
    detail: str = Field(description="The reason, with the place.")
    reason: str
    field: str | None = Field(description="The member, parameter or header at fault.")
    index: int | None = Field(description="The update at fault in its batch, counted from 0.")
    line: int | None = Field(None, description="In a streamed log: the first line not applied.")
    applied: int | None = Field(None, description="In a streamed log: the updates applied.")

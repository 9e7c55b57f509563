"""Questions about a hypergraph. Each is answered on a snapshot, while writes go on."""

import math
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response

import dynsparse
from dynsparse import Hypergraph, InvalidInputError
from dynsparse._arcs import check_integer, check_seed, check_weight
from dynsparse._settings import SHORT_AUDIT_SECONDS

from .._hosting.hosted import Hosted
from .._http import models
from .._http.bodies import read_object
from .._http.context import PREFIX, Readable, service_of
from .._http.openapi import described
from .._http.parsing import check_flag
from .._http.replies import reply

router = APIRouter(prefix=PREFIX, tags=["queries"])

_LOWER_BOUND_NOTE = (
    "The error is a lower bound: it is the worst that the search found, and a worse may exist."
)


@router.post("/{name}/cut", **described(models.Answer, takes=models.CutQuery))
async def cut(request: Request, hosted: Readable) -> Response:
    """The weight of the arcs with a tail vertex in `side` and a head vertex outside it."""
    query = await read_object(request, models.CutQuery)
    return await _answer(hosted, query["exact"], lambda arcs: arcs.cut(query["side"]))


@router.post("/{name}/energy", **described(models.Answer, takes=models.EnergyQuery))
async def energy(request: Request, hosted: Readable) -> Response:
    """The sum over arcs of weight · max(0, highest tail value − lowest head value)²."""
    query = await read_object(request, models.EnergyQuery)
    return await _answer(hosted, query["exact"], lambda arcs: arcs.energy(query["values"]))


@router.post("/{name}/min-cut", **described(models.MinCutResult, takes=models.MinCutQuery))
async def min_cut(request: Request, hosted: Readable) -> Response:
    """The lightest cut whose side holds every source and no sink."""
    query = await read_object(request, models.MinCutQuery)

    def solve(arcs: Hypergraph) -> dict[str, Any]:
        found = dynsparse.min_cut(arcs, query["sources"], query["sinks"])
        return {"value": found.value, "side": sorted(found.side, key=str)}

    return await _solution(request, hosted, query["exact"], solve)


@router.post("/{name}/labels", **described(models.LabelsResult, takes=models.LabelsQuery))
async def labels(request: Request, hosted: Readable) -> Response:
    """Give every vertex a value, so that the energy is least with the `fixed` values kept."""
    query = await read_object(request, models.LabelsQuery)
    most = check_integer(query["max_iterations"], "max_iterations", 1, models.MOST_ITERATIONS)

    def solve(arcs: Hypergraph) -> dict[str, Any]:
        found = dynsparse.propagate_labels(
            arcs, query["fixed"], tolerance=query["tolerance"], max_iterations=most
        )
        return {**vars(found), "vertices": list(found.values)}

    return await _solution(request, hosted, query["exact"], solve)


@router.post("/{name}/audit", **described(models.AuditResult, takes=models.AuditQuery))
async def audit(request: Request, hosted: Readable) -> Response:
    """Search for the vector on which the sparsifier is furthest off. Gives a lower bound."""
    query, service = await read_object(request, models.AuditQuery), service_of(request)
    seconds = _check_budget(query["seconds"], service.limits.max_audit_seconds)
    seed = check_seed(query["seed"])
    snapshot = await hosted.snapshot(full=True)
    found = await service.search(
        lambda: dynsparse.audit(
            snapshot.hypergraph, snapshot.sparsifier, seconds=seconds, seed=seed
        )
    )
    return reply(
        {
            "version": snapshot.version,
            "error": found.error if math.isfinite(found.error) else None,
            "witness": found.witness,
            "witness_vertices": list(found.witness),
            "exact": found.exact,
            "approximate": found.approximate,
            "every_cut": found.every_cut,
            "note": _LOWER_BOUND_NOTE,
        }
    )


async def _answer(
    hosted: Hosted, exact: object, measure: Callable[[Hypergraph], float]
) -> Response:
    snapshot = await hosted.snapshot(full=check_flag(exact, "exact"))
    value, true_value = await hosted.compute(
        lambda: (measure(snapshot.sparsifier), measure(snapshot.hypergraph) if exact else None)
    )
    return reply({"version": snapshot.version, "value": value, "exact": true_value})


async def _solution(
    request: Request, hosted: Hosted, exact: object, solve: Callable[[Hypergraph], dict[str, Any]]
) -> Response:
    snapshot = await hosted.snapshot(full=check_flag(exact, "exact"))

    def solved() -> Response:
        found = solve(snapshot.sparsifier)
        true = solve(snapshot.hypergraph) if exact else None
        return reply({"version": snapshot.version, **found, "exact": true})

    return await service_of(request).search(solved)


def _check_budget(value: object, most: int) -> float | None:
    if value is None:
        return None if most >= SHORT_AUDIT_SECONDS else most
    seconds = check_weight(value, "seconds")
    if seconds > most:
        reason = f"seconds must be at most {most:,} (--max-audit-seconds), not {seconds:g}"
        raise InvalidInputError(reason, "seconds")
    return seconds

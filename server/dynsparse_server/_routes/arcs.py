"""Inserting, deleting and looking up arcs."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from starlette.convertors import PathConvertor, register_url_convertor

from dynsparse import InvalidInputError
from dynsparse._arcs import brief, canonical
from dynsparse._batch import batch_of_ids
from dynsparse._errors import no_index

from .._hosting.writes import Write
from .._http import models
from .._http.bodies import off_the_loop, read_body
from .._http.context import PREFIX, IdempotencyKey, Readable, Writable, claim_of, service_of
from .._http.openapi import WRITE_PROBLEMS, described
from .._http.parsing import checked_batch, members, parse_json
from .._http.replies import reply
from .._problems import Kind, Problem
from .._storage.store import Row


class _AnyText(PathConvertor):
    regex = r"[\s\S]+"  # Starlette's own would take the id "a\n" for "a".


register_url_convertor("any_text", _AnyText())
router = APIRouter(prefix=PREFIX, tags=["arcs"])

Id = Annotated[str, Path(description="The arc's id, percent-encoded.", examples=["1"])]


@router.post(
    "/{name}/updates",
    **described(
        models.Applied, Kind.UNKNOWN_ID, Kind.DUPLICATE_ID, *WRITE_PROBLEMS, takes=models.Updates
    ),
)
async def apply_updates(request: Request, hosted: Writable, key: IdempotencyKey = None) -> Response:
    """Apply inserts and deletes in order, whole or not at all."""
    body, limits = await read_body(request), service_of(request).limits

    def checked() -> Write:
        given = members(parse_json(body, limits), models.Updates)
        bookmark = _check_bookmark(given["bookmark"])
        return Write(
            checked_batch(given["updates"], limits), claim_of(request, key, body), bookmark
        )

    version, ids = await hosted.write(await off_the_loop(len(body), checked))
    return reply({"version": version, "ids": ids})


@router.post(
    "/{name}/arcs",
    status_code=201,
    **described(models.Inserted, Kind.DUPLICATE_ID, *WRITE_PROBLEMS, takes=models.NewArc),
)
async def insert_arc(request: Request, hosted: Writable, key: IdempotencyKey = None) -> Response:
    """Insert one arc."""
    body, limits = await read_body(request), service_of(request).limits

    def checked() -> Write:
        update = {"op": "insert", **members(parse_json(body, limits), models.NewArc)}
        return Write(checked_batch([update], limits), claim_of(request, key, body))

    with no_index(Problem):
        version, (id,) = await hosted.write(await off_the_loop(len(body), checked))
    return reply({"id": id, "version": version}, 201)


@router.get("/{name}/arcs", **described(models.Page))
async def list_arcs(
    request: Request,
    hosted: Readable,
    after: Annotated[int, Query(ge=0, le=2**53, description="The last page's `next`.")] = 0,
    limit: Annotated[int, Query(ge=1, description="The most arcs in the page.")] = 1000,
) -> Response:
    """A page of the live arcs, oldest first.

    Each page is of one version. An arc that is live throughout appears on exactly one page.
    """
    size = min(limit, service_of(request).limits.max_batch)
    version, (rows, last) = await hosted.visit(
        lambda durable: (durable.status.version, durable.store.page(after, size))
    )
    return await hosted.compute(
        lambda: reply({"version": version, "arcs": list(map(_live_arc, rows)), "next": last})
    )


@router.get("/{name}/arcs/{id:any_text}", **described(models.LiveArc, Kind.UNKNOWN_ID))
async def get_arc(hosted: Readable, id: Id) -> Response:
    """A live arc, as it was inserted."""
    row = await hosted.visit(lambda durable: durable.store.arc(id))
    if row is None:
        raise Problem(Kind.UNKNOWN_ID, f"there is no live arc with id {brief(canonical(id))}", "id")
    return reply(_live_arc(row))


@router.delete(
    "/{name}/arcs/{id:any_text}", **described(models.Written, Kind.UNKNOWN_ID, *WRITE_PROBLEMS)
)
async def delete_arc(
    request: Request, hosted: Writable, id: Id, key: IdempotencyKey = None
) -> Response:
    """Delete one arc."""
    with no_index(Problem):
        outcome = await hosted.write(Write(batch_of_ids([canonical(id)]), claim_of(request, key)))
    return reply({"version": outcome.version})


def _live_arc(row: Row) -> dict[str, Any]:
    tail, head, weight, id = row
    return {"id": id, "tail": tail, "head": head, "weight": weight}


def _check_bookmark(value: object) -> str | None:
    if value is None or (isinstance(value, str) and len(value) <= models.BOOKMARK_LENGTH):
        return value
    reason = f"bookmark must be a string of at most {models.BOOKMARK_LENGTH:,} characters"
    raise InvalidInputError(reason, "bookmark")

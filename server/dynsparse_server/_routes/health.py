"""Readiness and metrics."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from .._http import models
from .._http.context import service_of
from .._http.openapi import problem_responses
from .._http.replies import reply
from .._problems import Kind, Problem

router = APIRouter(tags=["operations"])


@router.get(
    "/healthz",
    response_model=models.Health,
    responses=problem_responses(Kind.FORBIDDEN, Kind.UNAVAILABLE),
)
async def health(request: Request) -> Response:
    """200, or 503 while loading, stopping, overloaded or rebuilding a shard. Needs no token."""
    if reason := service_of(request).not_ready:
        raise Problem(Kind.UNAVAILABLE, reason)
    return reply({"status": "ready"})


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    responses=problem_responses(Kind.UNAUTHORIZED, Kind.FORBIDDEN),
)
async def metrics(request: Request) -> Response:
    """Requests, sizes and queues, in Prometheus's text format."""
    for hosted in service_of(request).all():
        await hosted.caught_up()
    text = generate_latest(request.app.state.metrics.registry)
    return Response(text, media_type=CONTENT_TYPE_LATEST)

"""The dashboard, `/docs`, and the files that they load."""

import hashlib
from functools import cache

from fastapi import APIRouter, Request, Response

from .._dashboard import ASSETS

router = APIRouter(include_in_schema=False)

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self';"
    " base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With trusted types required and no policy allowed, no string can be parsed as markup.
_DASHBOARD_POLICY = (
    f"{_POLICY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
)
# Swagger UI has its icons in its style sheet, and renders the Markdown of our own descriptions.
_DOCS_POLICY = f"{_POLICY}; img-src 'self' data:"


def get_asset(request: Request) -> Response:
    """A page or one of its files. A browser asks each time, so an upgrade shows at once."""
    path = request.scope["route"].path
    content, tag = _loaded(path)
    headers = {
        "Cache-Control": "no-cache",
        "Content-Security-Policy": _DOCS_POLICY if path == "/docs" else _DASHBOARD_POLICY,
        "ETag": tag,
        "Referrer-Policy": "same-origin",
    }
    return Response(content, headers=headers, media_type=ASSETS[path].media_type)


@cache
def _loaded(path: str) -> tuple[bytes, str]:
    content = ASSETS[path].read()
    return content, f'W/"{hashlib.sha256(content).hexdigest()[:16]}"'


for _path in ASSETS:
    router.add_api_route(_path, get_asset)

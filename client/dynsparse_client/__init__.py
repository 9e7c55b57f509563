"""A client for the dynsparse service, with the methods and errors of `DynamicSparsifier`.

    with Client("http://127.0.0.1:8000") as client:
        live = client.create("flights", epsilon=0.25)
        live.insert(["a", "b"], ["c"], weight=2.0)
        live.cut({"a"})

`AsyncClient` has the same methods, to be awaited.
"""

import importlib
import typing

from ._errors import (
    ServiceError,
    SettingsConflictError,
    StaleCursorError,
    UnavailableError,
    UnknownHypergraphError,
)
from ._results import Changes, Comparison, LiveArc

if typing.TYPE_CHECKING:
    from ._client import (
        AsyncClient,
        AsyncMirror,
        AsyncRemoteSparsifier,
        Client,
        Mirror,
        RemoteSparsifier,
    )
else:

    def __getattr__(name: str) -> object:
        """The rest load HTTPX, which `dynsparse --help` does without."""
        if name in __all__:
            return getattr(importlib.import_module("._client", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "AsyncClient",
    "AsyncMirror",
    "AsyncRemoteSparsifier",
    "Changes",
    "Client",
    "Comparison",
    "LiveArc",
    "Mirror",
    "RemoteSparsifier",
    "ServiceError",
    "SettingsConflictError",
    "StaleCursorError",
    "UnavailableError",
    "UnknownHypergraphError",
]

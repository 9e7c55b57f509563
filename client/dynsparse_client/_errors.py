"""What the client raises besides the library's `InvalidInputError` and its kinds.

DynsparseError
└── ServiceError
    ├── UnavailableError
    ├── UnknownHypergraphError
    ├── SettingsConflictError
    └── StaleCursorError
"""

from dynsparse import DynsparseError


class ServiceError(DynsparseError):
    """The server refused a request. `status` is the HTTP status, or None if there was no reply."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class UnavailableError(ServiceError):
    """The server stayed unreachable or busy through every retry. A write may have been applied."""


class UnknownHypergraphError(ServiceError):
    """The server has no hypergraph of that name."""


class SettingsConflictError(ServiceError):
    """The hypergraph exists with other settings."""


class StaleCursorError(ServiceError):
    """The cursor is too old, or from before a restart."""

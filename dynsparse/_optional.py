"""Packages that only some formats, the converters or a cluster need."""

from importlib import import_module
from typing import Any

from ._errors import MissingDependencyError


def require(module: str, purpose: str) -> Any:
    """Import a module, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingDependencyError(
            f"{purpose} needs {package}; install it with: pip install {package}"
        ) from error

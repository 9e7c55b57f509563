"""How kernels are compiled: cached on disk, without the GIL, and announced the first time."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function over arrays that allocates none and returns none.

    Such a function needs no reference counts, which otherwise cost an atomic operation for
    every array at every call.
    """
    return _compiled(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function over arrays that makes or returns arrays."""
    return _compiled(function, _nrt=True)


class Direct:
    """A kernel called without Numba's dispatch, which takes 2 µs for a dozen arrays.

    Nothing checks the arguments after the first call: every `call` must pass the same types.
    """

    call: Callable[..., Any]

    def __init__(self, function: Callable[..., Any]) -> None:
        def first_call(*arguments: Any) -> Any:
            self.call = cast(Any, function).compile(tuple(map(numba.typeof, arguments)))
            return self.call(*arguments)

        self.call = first_call


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba sends this event only when its cache has nothing to load."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.announced and module.startswith("dynsparse"):
            self.announced = True
            logging.getLogger("dynsparse").warning(
                "dynsparse: compiling kernels for this machine; later runs load them from a cache"
            )

    def on_end(self, compilation: Any) -> None:
        """Numba requires both methods."""


event.register("numba:compile", _Announcer())

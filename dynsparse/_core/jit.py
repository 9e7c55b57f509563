"""How kernels are compiled: cached on disk, without the GIL, and announced the first time."""

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


# The packages, besides its own and this one, whose kernels a package's kernels call.
_CALLED = {"_live": ("_engine", "_ledger")}


@cache
def _fingerprint(folder: Path) -> int:
    checksum, called = 0, (folder.name, "_core", *_CALLED.get(folder.name, ()))
    for source in sorted({path for name in called for path in (folder.parent / name).glob("*.py")}):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    return checksum


def _compiled(function: Function, **options: Any) -> Function:
    # Numba's cache notices a change to a kernel's own file only, not to the kernels and constants
    # compiled into it. So the folders that those come from go into the cached name.
    function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).parent):08x}"
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function over arrays that allocates none and returns none.

    Such a function needs no reference counts, which otherwise cost an atomic operation for
    every array at every call. It is inlined into other kernels, which spares passing the arrays.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a function over arrays that makes or returns arrays."""
    return _compiled(function, _nrt=True)


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)` in a kernel starts loading that entry, which a later step needs."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        # For reading, into every cache level, as data.
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])
        return context.get_dummy_value()

    return numba.void(array, index), generate


prefetch: Callable[[Array, int], None] = intrinsic(_prefetch)
AHEAD = 12  # How many steps of a loop hide the wait for memory.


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

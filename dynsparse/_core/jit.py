"""How kernels are compiled: cached on disk, without the GIL, and announced the first time.

All that relies on Numba's internals is here, and `tests/library/core/test_jit.py` tries each use.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, register_model, typeof_impl, unbox
from numpy.typing import NDArray

from .._progress import announced

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

_PINNED_WORDS = 512
_INTERPRETED: bool = getattr(numba.config, "DISABLE_JIT", False)
_CHECKED: bool = getattr(numba.config, "BOUNDSCHECK", False)


# The packages, besides its own and this one, whose kernels a package's kernels call.
_CALLED = {"_live": ("_engine", "_ledger")}


@cache
def _fingerprint(folder: Path) -> int:
    checksum, called = 0, (folder.name, "_core", *_CALLED.get(folder.name, ()))
    for source in sorted({path for name in called for path in (folder.parent / name).glob("*.py")}):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    return checksum


class _Kernel:
    """A function that is compiled once for calls from Python, and once for other kernels.

    The second leaves out the code that unpacks Python's arguments, which is most of a small kernel.
    Neither is set up until it is used.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options

    def __call__(self, *arguments: Any) -> Any:
        return self.outer(*arguments)

    @cached_property
    def outer(self) -> Any:
        return self._dispatcher("")

    @cached_property
    def _numba_type_(self) -> Any:
        inner = self._dispatcher("_inner", no_cpython_wrapper=True)
        template = inner.get_call_template
        inner.get_call_template = lambda types, names: template(tuple(map(_wide, types)), names)
        self._inner = inner  # Its type holds it only weakly.
        return numba.typeof(inner)

    def _dispatcher(self, suffix: str, **options: Any) -> Any:
        # Numba's cache notices a change to a kernel's own file only, not to the kernels and
        # constants compiled into it, nor to its options. So those go into the cached name.
        code, names = self._function.__code__, self._function.__globals__
        function = FunctionType(code, names, self._function.__name__)
        fingerprint = _fingerprint(Path(code.co_filename).parent)
        function.__qualname__ += f"_{fingerprint:08x}{suffix}{'_checked' if _CHECKED else ''}"
        options.update(self._options, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        try:
            dispatcher = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the install nor the user's cache folder can be written.
            dispatcher = numba.njit(**options)(function)
        # The compiler is called only when the cache has nothing to load.
        dispatcher._compiler.compile = announced(dispatcher._compiler.compile)
        return dispatcher


def _compiled(function: Function, **options: Any) -> Function:
    if _INTERPRETED:  # Compiled arithmetic wraps and divides by zero without a word.
        return np.errstate(all="ignore")(function)
    return cast(Function, _Kernel(function, options))


def _wide(kind: Any) -> Any:
    """The type as which a kernel takes an argument from another: integers all have 64 bits.

    Numba would compile a kernel again for each narrower type, and for each constant.
    """
    if isinstance(kind, numba.types.BaseAnonymousTuple):
        return numba.types.BaseTuple.from_types([*map(_wide, kind)])
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind


def kernel(function: Function) -> Function:
    """Compile a function over arrays that allocates none and returns none.

    Such a function needs no reference counts, which otherwise cost an atomic operation for
    every array at every call. It is inlined into other kernels, which spares passing the arrays.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def outlined_kernel(function: Function) -> Function:
    """As `kernel`, for a long or seldom used function: it is not inlined, so compiles once."""
    return _compiled(function, _nrt=False)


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


prefetch: Callable[[Array, int], None] = (
    (lambda array, index: None) if _INTERPRETED else intrinsic(_prefetch)
)
# An entry of an array as a full integer, so that arithmetic on it cannot overflow 32 bits.
int64 = cast(Callable[[Any], int], np.int64)
AHEAD = 12  # How many steps of a loop hide the wait for memory.


class Direct:
    """A kernel called without Numba's dispatch, which takes 2 µs for a dozen arrays.

    Nothing checks the arguments after the first call: every `call` must pass the same types.
    """

    call: Callable[..., Any]

    def __init__(self, function: Callable[..., Any]) -> None:
        def first_call(*arguments: Any) -> Any:
            self.call = cast(Any, function).outer.compile(tuple(map(numba.typeof, arguments)))
            return self.call(*arguments)

        self.call = function if _INTERPRETED else first_call


class _Pinned(int):
    """The address of a value as kernels hold it. This keeps the value and that memory alive."""

    value: Any
    memory: Array


class _Address(numba.types.CPointer):  # type: ignore[misc]
    pass


def _unbox(kind: _Address, address: Any, c: Any) -> Any:
    assert c.context.get_abi_sizeof(c.context.get_value_type(kind.dtype)) <= 8 * _PINNED_WORDS
    pointer = c.pyapi.long_as_voidptr(address)
    return NativeValue(c.builder.bitcast(pointer, c.context.get_value_type(kind)))


typeof_impl.register(_Pinned, lambda pinned, _: _Address(numba.typeof(pinned.value)))
unbox(_Address)(_unbox)


@register_model(_Address)
class _AddressModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Address) -> None:
        super().__init__(manager, kind, manager.lookup(kind.dtype).get_value_type().as_pointer())


@Direct
@kernel
def _store(address: Any, value: Any) -> None:
    address[0] = value


def pin(value: Value) -> Sequence[Value]:
    """Unpack a tuple of arrays once, for many `Direct` calls, which read it as `pinned[0]`.

    It must always have the same type, and be pinned again once any array has grown or changed.
    """
    if _INTERPRETED:
        return (value,)
    memory = np.empty(_PINNED_WORDS, np.int64)
    pinned = _Pinned(memory.ctypes.data)
    pinned.value, pinned.memory = value, memory
    _store.call(pinned, value)
    return cast(Sequence[Value], pinned)

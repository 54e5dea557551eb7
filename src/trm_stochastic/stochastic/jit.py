"""The decorators that compile a kernel and keep its cache honest."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate, so they do without the reference counts (`_nrt`), whose atomic updates
# would cost more than a move. NumPy's error model makes the wait for a zero rate infinite.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def inlined(function: F) -> F:
    """Compile a function of the inner loop into its callers."""
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))


def entry_point(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    # Numba notices edits to the entry point's own file only. The name of the cache file comes
    # from the function's, so a digest there covers every kernel that it calls.
    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
    function.__qualname__ += f"_{digest[:12]}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written
        return cast(F, numba.njit(**_OPTIONS)(function))


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(3), word(1)])  # read, keep close, data

    return numba.void(array, index), generate


# Hint that array[index] will be read soon. It changes nothing, and any index is safe.
prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)

"""Two operations for which the compiler does not find the quick instructions by itself."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

GROUP = 32


def _choose(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    kind = typing_context.unify_types(if_true, if_false)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return kind(numba.boolean, kind, kind), generate


def _least_of_group(typing_context: Any, array: Any, first: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.IntType(64), GROUP)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        kind, name = ir.FunctionType(vector.element, [vector]), "llvm.vector.reduce.smin"
        least = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{GROUP}i64")
        return builder.call(least, [builder.load(address, align=8)])

    return numba.int64(array, numba.int64), generate


# One of two values, without a branch that chance would make the processor mispredict.
choose: Callable[[Any, Any, Any], Any] = intrinsic(_choose)
# The minimum of array[first : first + GROUP], which holds 64-bit integers.
least_of_group: Callable[[Any, int], int] = intrinsic(_least_of_group)

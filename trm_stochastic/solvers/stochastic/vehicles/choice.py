"""Pick one of two values without a branch, which chance would make the processor mispredict."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic


def _choose(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    kind = typing_context.unify_types(if_true, if_false)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return kind(numba.boolean, kind, kind), generate


choose: Callable[[Any, Any, Any], Any] = intrinsic(_choose)

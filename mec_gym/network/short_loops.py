"""A hint to the compiler, for kernels that loop over a few devices or servers.

Left alone, it turns loops over records into gathers and scatters. Those take longer to compile, and on CPUs with
AVX-512 up to four times as long to run.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from mec_gym.core.jit import INTERPRETED


def _mark_caller(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noimplicitfloat")  # which LLVM's vectorisers respect
        builder.function.attributes.add("optsize")  # and no unrolling
        return context.get_dummy_value()

    return types.none(), generate


# Call it anywhere in a kernel, to keep all of that kernel's loops as they are written.
keep_loops_scalar: Any = (lambda: None) if INTERPRETED else intrinsic(_mark_caller)

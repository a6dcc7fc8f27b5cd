"""Array helpers for kernels."""

from mec_gym.core.jit import Array, kernel


@kernel
def copy_into(target: Array, source: Array) -> None:
    """`target[:] = source`, which takes numba seconds to compile."""
    for at in range(len(source)):
        target[at] = source[at]

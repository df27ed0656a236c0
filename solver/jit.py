"""How kernels are compiled: serial, free of the GIL, and cached where that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from solver.kernel_folder import kernel_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHE_FOLDER = str(kernel_folder())


def _compile(function: Function, **options: Any) -> Function:
    # Nothing calls a kernel from C, and a way in from there takes time to compile.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = _CACHE_FOLDER
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # Nowhere to write: compile on every run rather than fail.
    finally:
        config.CACHE_DIR = users_folder
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a loop with strict floating-point arithmetic."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a loop that allocates nothing, so that it need not count references to arrays."""
    return _compile(function, _nrt=False)


def fast_kernel(function: Function) -> Function:
    """Compile a lean loop whose sums may be reordered and whose products may be fused."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})


def _helper(function: Function, **options: Any) -> Function:
    options |= {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, register_jitable(**options)(function))


def inline(function: Function) -> Function:
    """Let kernels call a function, which is copied into them. To Python it stays a plain one."""
    return _helper(function, forceinline=True)


def shared(function: Function) -> Function:
    """Let kernels call a function that is too long to be copied."""
    return _helper(function)

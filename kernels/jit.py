"""How kernels are compiled and cached.

numba's own cache looks only at the file that defines a function, so it misses edits to callees in other files.
This one is keyed on every kernel source.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def source_digest() -> str:
    """A hash of all kernel sources."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class _SourceKeyedCache(FunctionCache):
    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return sig, codegen.magic_tuple(), source_digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba's own first imports all that compiling needs, which takes longer than loading every kernel."""
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # an entry cut short by a crash: compile again
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next compilation
            super().save_overload(sig, data)


def kernel(function: Function, variant: str = "") -> Function:
    """Compile an entry point: cached on disk, releasing the GIL, with IEEE arithmetic.

    A closure must be given a `variant` name that determines everything it closes over.
    """
    if variant:
        function.__qualname__ = f"{function.__name__}_{variant}"
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # no writable cache folder: compile in every process
        dispatcher._cache = _SourceKeyedCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it. It cannot be called from Python."""
    return _helper(function, forceinline=True)


def routine(function: Function) -> Function:
    """Like `inline`, for a large function: it stays a call, which compiles far faster."""
    return _helper(function, forceinline=False)


def _helper(function: Function, forceinline: bool) -> Function:
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": forceinline}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))

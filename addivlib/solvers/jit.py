"""The decorator that compiles every kernel, with a cache that a cluster can share.

numba's own cache numbers its files through one index per function. Two jobs on unlike processors
can claim the same number, after which one of them loads code that it cannot run. It also misses
changes to kernels and constants from other files, and fails where nothing can be written.
"""

import contextlib
import hashlib
import inspect
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function with numba, without the GIL, and cache the result.

    Use it as `@kernel`, or as `@kernel(inline="always")` to pass options to `numba.njit`. The cache
    is the first writable one of NUMBA_CACHE_DIR, the package's `__pycache__` and the user's cache
    folder. If there is none, each process compiles for itself.

    Avoid `fastmath`. A kernel that another calls is optimised once more in the cached copy, so the
    job that compiles it would round differently from the jobs that load it.
    """

    def decorate(function: Function) -> Function:
        compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
        if isinstance(compiled, Dispatcher):  # It is not under NUMBA_DISABLE_JIT.
            with contextlib.suppress(RuntimeError):  # numba found no writable folder.
                cast(Any, compiled)._cache = _Cache(function)
        return cast(Function, compiled)

    return decorate if function is None else decorate(function)


def inner(function: Function) -> Function:
    """Compile a kernel that only other kernels call, and that allocates no array.

    Without Python wrappers and reference counts it compiles and runs much faster.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return kernel(**options)(function)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(function, self.cache_path, self._impl.filename_base)

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk or an exhausted quota costs the next job a compilation, and no more.
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _Files:
    """Files named for the signature, processor and sources, so rival writers write the same."""

    def __init__(self, function: Callable[..., Any], folder: str, stem: str) -> None:
        self._function, self._folder, self._stem = function, folder, stem
        # Read at import, as the file may be replaced before the kernel is first called.
        path = inspect.getfile(function)
        _SOURCES[path] = _hash(path)

    def load(self, key: Any) -> Any:
        try:
            return self._file(key).load(key)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):  # Clear the damage, so that saving can succeed.
                self._file(key).flush()
            return None

    def save(self, key: Any, data: Any) -> None:
        self._file(key).save(key, data)

    def _file(self, key: Any) -> IndexDataCacheFile:
        identity = (key, _ingredients(self._function), numba.__version__)
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:20]
        return IndexDataCacheFile(self._folder, f"{self._stem}.{digest}", digest)


def _hash(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


_SOURCES = {__file__: _hash(__file__)}


def _ingredients(function: Callable[..., Any]) -> list[object]:
    """Return the sources and constants of a kernel and of those it calls by name."""
    reached, ingredients = [function], list[object]()
    for caller in reached:
        ingredients.append(_SOURCES.get(inspect.getfile(caller)))
        for name in caller.__code__.co_names:
            value = caller.__globals__.get(name)
            if isinstance(value, Dispatcher) and value.py_func not in reached:
                reached.append(value.py_func)
            elif isinstance(value, int | float):
                ingredients.append(value)
    return [_SOURCES[__file__], *ingredients]

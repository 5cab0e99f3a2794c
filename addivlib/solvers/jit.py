"""The decorators that mark kernels. numba is not imported until a kernel is called."""

import hashlib
import inspect
from collections.abc import Callable
from functools import update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast, overload

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool = True, **options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = True, **options: Any) -> Any:
    """Compile a function with numba when it is first called, without the GIL, and cache it.

    Use it as `@kernel`, or as `@kernel(inline="always")` to pass options to `numba.njit`. One that
    makes no array and returns none should say `allocates=False`: without reference counts it
    compiles and runs faster.

    The cache is the first writable one of NUMBA_CACHE_DIR, the package's `__pycache__` and the
    user's cache folder. If there is none, each process compiles for itself. Otherwise what is in
    `__pycache__` is used in any case, so that one compilation serves all who share an installation.

    Do not unpack an array into its rows: numba forgets that they are contiguous, and loops over
    them are not vectorised.

    Avoid `fastmath` where its rounding can reach a result. A kernel that another calls is optimised
    once more in the cached copy, so the job that compiles it could round differently from the jobs
    that load it.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def decorate(function: Function) -> Function:
        return cast(Function, _Kernel(function, {"_nrt": allocates, **options}))

    return decorate if function is None else decorate(function)


@overload
def inner(function: Function, /) -> Function: ...
@overload
def inner(**options: Any) -> Callable[[Function], Function]: ...
def inner(function: Any = None, /, **options: Any) -> Any:
    """Mark a kernel that only other kernels call, and that allocates no array."""
    decorate = kernel(allocates=False, no_cpython_wrapper=True, **options)
    return decorate if function is None else decorate(function)


class _Kernel:
    """Stands for numba's dispatcher, to Python and to the kernels that call it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        # numba looks for these two names when it inlines.
        self.py_func, self.targetoptions = function, options
        # Read at import, as the file may be replaced before the kernel is first called.
        self._source = _hash(inspect.getfile(function))
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            from addivlib.solvers._compiler import build

            self._dispatcher = build(self.py_func, self.targetoptions, self._ingredients())
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_

    def _ingredients(self) -> list[object]:
        """Return the sources and constants of this kernel and of those it calls by name."""
        reached, ingredients = [self], list[object](_OWN_SOURCES)
        for caller in reached:
            ingredients.append(caller._source)
            for name in caller.py_func.__code__.co_names:
                value = caller.py_func.__globals__.get(name)
                if isinstance(value, _Kernel) and value not in reached:
                    reached.append(value)
                elif isinstance(value, int | float):
                    ingredients.append(value)
        return ingredients


def _hash(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


_OWN_SOURCES = [_hash(__file__), _hash(Path(__file__).with_name("_compiler.py"))]

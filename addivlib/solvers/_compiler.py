"""numba's dispatcher for a kernel, with a cache that a cluster can share.

numba's own cache numbers its files through one index per function. Two jobs on unlike processors
can claim the same number, after which one of them loads code that it cannot run. It also misses
changes to kernels and constants from other files, fails where nothing can be written, and lets
jobs that start together all compile the same code.
"""

import contextlib
import fcntl
import hashlib
import os
import pickle
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

import numba
from numba import _dynfunc  # type: ignore[attr-defined]
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

# Seconds to wait for another job's compilation. That job may have been suspended.
_PATIENCE = 300.0


def build(function: Callable[..., Any], options: dict[str, Any], ingredients: list[object]) -> Any:
    """Return the function's dispatcher. Cached code serves only while `ingredients` are equal."""
    if options.get("no_cpython_wrapper"):
        return numba.njit(pipeline_class=_PartCompiler, **options)(function)
    dispatcher: Any = numba.njit(**options)(function)
    if not isinstance(dispatcher, Dispatcher):  # NUMBA_DISABLE_JIT is set.
        return dispatcher
    try:
        cache = _Cache(function, ingredients)
    except RuntimeError:  # numba found no writable folder.
        return dispatcher
    load_or_compile = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        # Threads take numba's lock first, so that none holds the file's while it waits for that.
        with global_compiler_lock, cache.turn(signature, dispatcher.targetctx):
            return load_or_compile(signature)

    vars(dispatcher).update(_cache=cache, compile=compile_once)
    return dispatcher


class _Part(JITCodeLibrary):
    """Code that is only linked into its callers, and is optimised and translated there."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = cast(Any, self.codegen)._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(Compiler):
    """Left to itself, numba makes machine code for a kernel at every level of calls above it."""

    def compile_extra(self, func: Any) -> Any:
        context = self.state.targetctx = self.state.targetctx.subtarget()
        self.state.library = _Part(context.codegen(), func.__qualname__)
        context.get_executable = lambda library, description, environment: _dynfunc.make_function(
            description.lookup_module(), func.__name__, "", 0, environment, (library,)
        )
        return super().compile_extra(func)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], ingredients: list[object]) -> None:
        super().__init__(function)
        installed = Path(function.__code__.co_filename).with_name("__pycache__")
        self._cache_file = _Files(self.cache_path, installed, self._impl.filename_base, ingredients)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that it can compile, which takes longer than the loading.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk or an exhausted quota costs the next job a compilation, and no more.
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)

    def turn(self, sig: Any, target_context: Any) -> contextlib.AbstractContextManager[None]:
        """Keep other jobs from compiling this signature. Loading it needs no lock."""
        name = self._cache_file.name(self._index_key(sig, target_context.codegen()))
        if self._cache_file.folder_with(name):
            return contextlib.nullcontext()
        return _locked(Path(self.cache_path, f"{name}.lock"))


class _Files:
    """Files named for the signature, processor and sources, so rival writers write the same.

    They are written in `folder`. Those in `installed` serve too, though it may be read-only.
    """

    def __init__(self, folder: str, installed: Path, stem: str, ingredients: list[object]) -> None:
        self._folder, self._installed = folder, str(installed)
        self._stem, self._ingredients = stem, ingredients

    def folder_with(self, name: str) -> str | None:
        folders = self._folder, self._installed
        return next((each for each in folders if os.path.exists(f"{each}/{name}.1.nbc")), None)

    def name(self, key: Any) -> str:
        identity = (key, self._ingredients, numba.__version__)
        return f"{self._stem}.{hashlib.sha256(repr(identity).encode()).hexdigest()[:20]}"

    def load(self, key: Any) -> Any:
        try:
            return self._file(key, self.folder_with(self.name(key))).load(key)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):  # Clear the damage, so that saving can succeed.
                self._file(key).flush()
            return None

    def save(self, key: Any, data: Any) -> None:
        self._file(key).save(key, data)

    def _file(self, key: Any, folder: str | None = None) -> IndexDataCacheFile:
        name = self.name(key)
        return IndexDataCacheFile(folder or self._folder, name, name)


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock that ends with the process. It only saves work, so go on if it cannot be had."""
    deadline = time.monotonic() + _PATIENCE
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            file = stack.enter_context(path.open("a"))
            while time.monotonic() < deadline:
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.05)
        yield

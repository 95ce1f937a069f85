"""Compiles the loops that must be sequential, and keeps the machine code between runs."""

import hashlib
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_digests: dict[str, str] = {}
_compiling = event.TimingListener()
event.register("numba:compiler_lock", _compiling)


def working_time() -> float:
    """A clock, in seconds, that stands still while a kernel is compiled or loaded."""
    return time.perf_counter() - (_compiling.duration if _compiling.done else 0.0)


def kernel(function: Function) -> Function:
    """Compile `function` with numba on its first call."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array. Without reference counting, it is several times faster."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A leaf that only kernels call, and that becomes part of each of them."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def template(function: Function) -> Function:
    """A leaf that takes other leaves as arguments. Each kernel that calls it gets its own copy, with those built in."""
    return _compile(function, _nrt=False, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    # numba notices a change only in a kernel's own file, and would go on using stale code from the files that it calls.
    # So the cache folder is named after them all.
    module = sys.modules[function.__module__]
    folder = Path(str(module.__file__)).parent / "__pycache__" / f"kernels-{_digest(module)}"
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(Path(users_folder, folder.name) if users_folder else folder)
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    finally:
        config.CACHE_DIR = users_folder


def _digest(module: Any) -> str:
    """A digest of a module's source, and of the modules with kernels that it has imported from."""
    if module.__name__ not in _digests:
        names = {getattr(used, "__module__", getattr(used, "__name__", "")) for used in vars(module).values()}
        imported = "".join(_digests[name] for name in sorted(names & _digests.keys()))
        source = Path(module.__file__).read_bytes()
        _digests[module.__name__] = hashlib.sha1(source + imported.encode()).hexdigest()[:12]
    return _digests[module.__name__]

"""How numerical work is compiled and spread over cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Lock
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_OPTIONS = {"fastmath": True, "nogil": True, "error_model": "numpy"}

_spread = ContextVar("already_spread_over_cores", default=False)
_limit_lock = Lock()
_limits: list[Any] = []


def compiled(function: Function) -> Function:
    """Compile with Numba, and keep the machine code on disk wherever that is possible."""
    import numba

    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a part of a compiled loop. It may not make arrays, as it counts no references to them."""
    import numba

    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    jit = numba.njit(forceinline=True, _nrt=False, **unwrapped, **_OPTIONS)
    return cast(Function, jit(function))


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """NumPy's and SciPy's threads fight on small matrices, and their number changes rounding."""
    with _limit_lock:
        _limits.append(None if _limits else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _limit_lock:
            if (limit := _limits.pop()) is not None:
                limit.restore_original_limits()


def _cores() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def across_cores(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Map in threads. The result does not depend on their number."""
    threads = min(_cores(), len(items), 8)
    with one_blas_thread():
        if threads < 2 or _spread.get():
            return [work(item) for item in items]
        token = _spread.set(True)
        pool = ThreadPoolExecutor(threads)
        try:
            futures = [pool.submit(copy_context().run, work, item) for item in items]
            return [future.result() for future in futures]
        finally:
            _spread.reset(token)
            pool.shutdown(wait=False, cancel_futures=True)

"""Spreading work over cores without changing its answer."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from effdata.core.progress import displayed_by, track

T = TypeVar("T")
R = TypeVar("R")

FORKS = sys.platform == "linux"  # elsewhere a copy of a process is unsafe, and workers start from nothing
WORTH_SHARING = 0.25 if FORKS else 6.0  # seconds of work that pay for starting workers
_inherited: list[tuple[Callable[[Any], Any], Sequence[Any]]] = []  # in a worker, its work


def parallel_map(
    function: Callable[[T], R], items: Sequence[T], jobs: int, description: str, *, slow: bool = False
) -> list[R]:
    """`function` of each item, in order, with a progress bar.

    Workers start once the first items show that they are worth it, or at once if each item is known to be `slow`.
    Linear algebra runs on one thread in every case, because its rounding depends on the number of threads.
    A function that needs random numbers must take them from ``stream(seed, name, item)``.
    """
    bytes(30_000_000)  # once it has freed a block this large, glibc reuses arrays' memory: see mallopt(3)
    with _libraries(len(sys.modules)).limit(limits=1), closing(_each(function, items, jobs, slow)) as results:
        return list(track(results, description, len(items)))


@cache
def _libraries(_n_modules: int) -> ThreadpoolController:
    """Finding them is slow, and only an import can load another."""
    return ThreadpoolController()


def _each(function: Callable[[T], R], items: Sequence[T], jobs: int, slow: bool) -> Any:
    start = time.perf_counter()
    for done, item in enumerate(items):
        left = len(items) - done
        expected = (time.perf_counter() - start) / done * left if done else slow * FORKS * WORTH_SHARING
        if left > 1 and expected >= WORTH_SHARING and not _inherited and (workers := _workers(jobs)) > 1:
            yield from (_forked if FORKS else _spawned)(function, items[done:], min(workers, left))
            return
        yield function(item)


def _workers(jobs: int) -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(jobs, cores) if jobs > 0 else cores + 1 + jobs


def _forked(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    """Copies of this process already have its libraries and matrices, so only the results are sent."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor
    from concurrent.futures.process import BrokenProcessPool

    if multiprocessing.current_process().daemon:  # as a cluster's workers are; they may have no children
        yield from map(function, items)
        return
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("fork"), _inherited.append, ((function, items),)
    )
    try:
        with warnings.catch_warnings(
            action="ignore", category=DeprecationWarning
        ):  # of forking beside threads
            results = pool.map(_inherited_item, range(len(items)), chunksize=1 + len(items) // (20 * workers))
        yield from results
    except BrokenProcessPool:
        raise MemoryError("A worker process was killed.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _inherited_item(index: int) -> Any:
    function, items = _inherited[0]
    with displayed_by(None):
        return function(items[index])


def _spawned(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        yield from Parallel(workers, return_as="generator")(delayed(function)(item) for item in items)


def chunks(total: int, size: int) -> list[range]:
    """`total` draws in pieces of a fixed size: the same pieces for any number of jobs."""
    return [range(start, min(start + size, total)) for start in range(0, total, size)]

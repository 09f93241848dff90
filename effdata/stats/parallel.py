"""Spreading work over cores without changing its answer."""

import gc
import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache, partial
from types import SimpleNamespace
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from effdata.core.progress import displayed_by, track

T = TypeVar("T")
R = TypeVar("R")

FORKS = sys.platform == "linux"  # elsewhere a copy of a process is unsafe, and workers start from nothing
WORTH_SHARING = 0.25 if FORKS else 6.0  # seconds of work that pay for starting workers
_worker = SimpleNamespace(task=None, shares=True)  # in a worker: its work, and whether it may start others


def parallel_map(
    function: Callable[[T], R], items: Sequence[T], jobs: int, description: str, *, slow: bool = False
) -> list[R]:
    """`function` of each item, in order, with a progress bar.

    Workers start once the first items show that they are worth it, or at once if each item is known to be `slow`.
    Linear algebra runs on one thread in every case, because its rounding depends on the number of threads.
    A function that needs random numbers must take them from ``stream(seed, name, item)``.
    """
    _reuse_memory()
    with _libraries(len(sys.modules)).limit(limits=1), closing(_each(function, items, jobs, slow)) as results:
        return list(track(results, description, len(items)))


def beside(work: Callable[[], R], meanwhile: Callable[[], object], jobs: int) -> R:
    """The result of `work`. If a core is to spare, it runs there while this process calls `meanwhile`."""
    if not FORKS or _workers(jobs) < 2:
        return work()
    with _copies(1, lambda _: work()) as run:
        results = run(range(1))
        meanwhile()
        return next(results)


@cache
def _reuse_memory() -> None:
    """Once it has freed a block this large, glibc keeps arrays' memory for the next: see mallopt(3).

    Only the first such block is free: later ones come from the heap, and are zeroed.
    """
    bytes(30_000_000)


@cache
def _libraries(_n_modules: int) -> ThreadpoolController:
    """Finding them is slow, and only an import can load another."""
    return ThreadpoolController()


def _each(function: Callable[[T], R], items: Sequence[T], jobs: int, slow: bool) -> Any:
    start = time.perf_counter()
    for done, item in enumerate(items):
        left = len(items) - done
        expected = (time.perf_counter() - start) / done * left if done else slow * FORKS * WORTH_SHARING
        if left > 1 and expected >= WORTH_SHARING and (workers := _workers(jobs)) > 1:
            yield from (_forked if FORKS else _spawned)(function, items[done:], min(workers, left))
            return
        yield function(item)


def _workers(jobs: int) -> int:
    if not _worker.shares or multiprocessing.current_process().daemon:  # as a cluster's workers are
        return 1
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(jobs, cores) if jobs > 0 else cores + 1 + jobs


def _forked(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    with _copies(workers, partial(_item, function, items)) as run:
        yield from run(range(len(items)), chunksize=1 + len(items) // (20 * workers))


def _item(function: Callable[[T], R], items: Sequence[T], index: int) -> R:
    _worker.shares = False
    with displayed_by(None):
        return function(items[index])


@contextmanager
def _copies(count: int, task: Callable[[int], Any]) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` of `task` over copies of this process, which have its libraries and data, so only results are sent."""
    from concurrent.futures import ProcessPoolExecutor
    from concurrent.futures.process import BrokenProcessPool

    def run(numbers: range, chunksize: int = 1) -> Iterator[Any]:
        with warnings.catch_warnings(
            action="ignore", category=DeprecationWarning
        ):  # of forking beside threads
            return pool.map(_inherited_task, numbers, chunksize=chunksize)

    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start_worker, (task,))
    try:
        yield run
    except BrokenProcessPool:
        raise MemoryError("A worker process was killed.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(task: Callable[[int], Any]) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    gc.freeze()  # a collection would go through the inherited objects, and so copy them
    _worker.task = task
    threading.Thread(target=end_with_parent, daemon=True).start()


def _inherited_task(number: int) -> Any:
    return _worker.task(number)


def _spawned(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        yield from Parallel(workers, return_as="generator")(delayed(function)(item) for item in items)


def chunks(total: int, size: int) -> list[range]:
    """`total` draws in pieces of a fixed size: the same pieces for any number of jobs."""
    return [range(start, min(start + size, total)) for start in range(0, total, size)]

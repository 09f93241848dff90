"""Spreading work over cores without changing its answer."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from threadpoolctl import threadpool_limits

from effdata.core.progress import track

T = TypeVar("T")
R = TypeVar("R")


def parallel_map(function: Callable[[T], R], items: Sequence[T], jobs: int, description: str) -> list[R]:
    """`function` of each item, in order, with a progress bar.

    Linear algebra runs on one thread in every case, because its rounding depends on the number of threads.
    A function that needs random numbers must take them from ``stream(seed, name, item)``.
    """
    if jobs == 1 or len(items) < 2:
        with threadpool_limits(1):
            return [function(item) for item in track(items, description)]
    from joblib import Parallel, cpu_count, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        run = Parallel(min(jobs, cpu_count()), return_as="generator")
        return list(track(run(delayed(function)(item) for item in items), description, len(items)))


def chunks(total: int, size: int) -> list[range]:
    """`total` draws in pieces of a fixed size: the same pieces for any number of jobs."""
    return [range(start, min(start + size, total)) for start in range(0, total, size)]

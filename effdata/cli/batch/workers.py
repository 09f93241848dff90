"""Running jobs here, on local cores or on a dask cluster. Each way yields (name, problem) as jobs end."""

from collections.abc import Iterator
from contextlib import suppress

from effdata.cli.batch.job import Job, run_job
from effdata.core.errors import InputError

DIED = "The process that was scoring it died, perhaps for lack of memory."
WAIT_SECONDS = 30  # for a scheduler or a worker that is still starting


def on_local_cores(jobs: list[Job], cores: int) -> Iterator[tuple[str, str]]:
    """Run `jobs` through joblib. After a worker dies, the jobs that were under way are tried one by one."""
    if cores == 1:
        yield from map(run_job, jobs)
        return
    from joblib import Parallel, cpu_count, delayed, effective_n_jobs
    from joblib.externals.loky.process_executor import BrokenProcessPool

    cores = max(2, min(effective_n_jobs(cores), cpu_count()))
    waiting = {job.name: job for job in jobs}
    suspects = 0
    while waiting:
        started = list(waiting.values())[: 1 if suspects else None]
        run = Parallel(cores, batch_size=1, return_as="generator_unordered")
        try:
            for name, problem in run(delayed(run_job)(job) for job in started):
                del waiting[name]
                yield name, problem
        except BrokenProcessPool:
            if not suspects:
                suspects = 2 * cores
                continue
            yield waiting.pop(started[0].name).name, DIED
        suspects = max(0, suspects - 1)


def on_cluster(jobs: list[Job], address: str) -> Iterator[tuple[str, str]]:
    """Run `jobs` on a dask scheduler, which gives a lost worker's job to another."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs the cluster extra. In the checkout: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, and workers "
            "with `dask worker ADDRESS --nthreads 1`."
        ) from error
    with client:
        with suppress(TimeoutError):
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
        threads = client.nthreads()
        if not threads or max(threads.values()) > 1:  # matplotlib and the limits on BLAS are per process
            raise InputError(
                f"The scheduler at {address} needs workers, each with one thread. "
                f"Start them with `dask worker {address} --nworkers N --nthreads 1`."
            )
        names = {client.submit(run_job, job, pure=False): job.name for job in jobs}
        for future in as_completed(names, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:
                yield names[future], f"The cluster did not finish it: {error!r}"

"""Run the recordings of a study: here, in local processes, or on any executor."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits

from vigilfuzzy.errors import InputError, VigilfuzzyError, import_extra
from vigilfuzzy.pipeline.estimate import estimate_source
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.result import VigilanceResult

# A result, or the reason why there is none.
Outcome = VigilanceResult | str

_CONNECT_S = 10


def score_file(path: Path, options: Options) -> Outcome:
    """Score one file. Nothing that it raises may stop the others."""
    try:
        return estimate_source(path, options)
    except VigilfuzzyError as error:
        return str(error).removeprefix(f"{path}: ").replace(f"{path} ", "it ", 1)
    except Exception as error:
        return f"an unexpected error, which is worth reporting: {error!r}"


@contextmanager
def outcomes_of(
    paths: Sequence[Path], options: Options, jobs: int, executor: Executor | None
) -> Iterator[Iterator[tuple[Path, Outcome]]]:
    """Start the work, and yield each file's outcome as it is finished. Leaving early cancels the rest."""
    if executor is None and min(jobs, len(paths)) <= 1:
        yield ((path, score_file(path, options)) for path in paths)
        return
    pool = executor or ProcessPoolExecutor(min(jobs, len(paths)), initializer=_start_worker)
    futures = {}
    try:
        # A worker elsewhere has another working folder.
        futures = {pool.submit(score_file, path.absolute(), options): path for path in paths}
        yield ((futures[future], _outcome(future)) for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown()


def _outcome(future: "Future[Outcome]") -> Outcome:
    try:
        return future.result()
    except Exception as error:
        return f"its worker failed ({error!r}); run the study again, with fewer jobs if memory ran out."


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it: a pool's workers would outlive one that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Each worker's BLAS would start a thread for every core, and they would all wait on each other.
    threadpool_limits(1)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """Connect to a Dask scheduler, if an address is given."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}; check the address, and that it runs.") from error
    with client:
        # Dask would otherwise take a file's name for its content, and reuse an earlier result.
        yield client.get_executor(pure=False)

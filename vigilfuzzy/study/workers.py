"""Run the recordings of a study: here, in local processes, or on any executor."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from vigilfuzzy.errors import VigilfuzzyError
from vigilfuzzy.io.events.blocks import is_blocks_file
from vigilfuzzy.pipeline.estimate import estimate_source
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.result import VigilanceResult
from vigilfuzzy.study.cluster import Cluster

# A result, or the reason why there is none.
Outcome = VigilanceResult | str

_CHECK_S = 1.0
_KILLED = "its worker was killed, also when it ran alone; the file may be too large for the memory."


def score_file(path: Path, options: Options) -> Outcome:
    """Score one file. Nothing that it raises may stop the others."""
    try:
        return estimate_source(path, options)
    except VigilfuzzyError as error:
        return str(error).removeprefix(f"{path}: ").replace(f"{path} ", "it ", 1)
    except Exception as error:
        return f"an unexpected error, which is worth reporting: {error!r}"


def outcomes_of(
    jobs: Mapping[Path, Options], n_processes: int, executor: Executor | None
) -> Generator[tuple[Path, Outcome], None, None]:
    """Yield each file's outcome as it is finished. Closing it early cancels the rest."""
    if executor is not None:
        yield from _on_executor(jobs, executor)
    elif min(n_processes, len(jobs)) <= 1:
        yield from ((path, score_file(path, options)) for path, options in jobs.items())
    else:
        waiting = deque(jobs)
        while waiting:
            # A killed worker takes its whole pool along. Only alone can a file show that it was the cause.
            suspects = yield from _until_broken(waiting, jobs, min(n_processes, len(waiting)))
            for path in suspects:
                if (yield from _until_broken(deque([path]), jobs, 1)):
                    yield path, _KILLED


def _on_executor(jobs: Mapping[Path, Options], executor: Executor) -> Iterator[tuple[Path, Outcome]]:
    # A worker elsewhere has another working folder.
    futures = {executor.submit(score_file, path.absolute(), _absolute(options)): path for path, options in jobs.items()}
    try:
        while futures:
            done = wait(futures, _CHECK_S, FIRST_COMPLETED).done
            if isinstance(executor, Cluster):
                executor.check()
            yield from ((futures.pop(future), _outcome(future)) for future in done)
    finally:
        for future in futures:
            future.cancel()


def _absolute(options: Options) -> Options:
    files = {"events": options.events, "blocks": options.blocks if is_blocks_file(options.blocks) else None}
    moved: dict[str, Any] = {
        name: Path(file).absolute() for name, file in files.items() if isinstance(file, str | os.PathLike)
    }
    return replace(options, **moved)


def _until_broken(
    waiting: deque[Path], jobs: Mapping[Path, Options], n_processes: int
) -> Generator[tuple[Path, Outcome], None, list[Path]]:
    """Score the waiting files in a pool of processes. If a worker is killed, return the files that were under way."""
    running: dict[Future[Outcome], Path] = {}
    pool = ProcessPoolExecutor(n_processes, initializer=_start_worker)
    try:
        while waiting or running:
            while waiting and len(running) < 2 * n_processes:
                running[pool.submit(score_file, waiting[0], jobs[waiting[0]])] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenExecutor):
                    return list(running.values())
                yield running.pop(future), _outcome(future)
    except BrokenExecutor:
        return list(running.values())
    finally:
        pool.shutdown(cancel_futures=True)
    return []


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

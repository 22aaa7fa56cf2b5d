"""Run a study on a Dask cluster, and notice when that can no longer finish it."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from vigilfuzzy.errors import InputError, import_extra

# How long a scheduler may take to answer, and stay without a worker.
PATIENCE_S = 10.0

_RESUME = "Run the study again; with --output or --cache, finished recordings are kept."


class Cluster(Executor):
    """A Dask client as an executor. Dask itself would wait for ever."""

    def __init__(self, client: Any, address: str) -> None:
        # Dask would otherwise take a file's name for its content, and reuse an earlier result.
        self._client, self._address, self._executor = client, address, client.get_executor(pure=False)
        self._staffed_at = time.monotonic()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> "Future[Any]":
        """Hand a task to the scheduler."""
        future: Future[Any] = self._executor.submit(fn, *args, **kwargs)
        return future

    def check(self) -> None:
        """Raise an error if the scheduler has gone, or has had no worker for some time."""
        try:
            n_workers = len(self._client.nthreads()) if self._client.status == "running" else None
        except (OSError, RuntimeError):
            n_workers = None
        if n_workers is None:
            raise InputError(f"The Dask scheduler at {self._address} has stopped. {_RESUME}")
        if n_workers:
            self._staffed_at = time.monotonic()
        elif time.monotonic() - self._staffed_at > PATIENCE_S:
            raise InputError(f"The Dask scheduler has no workers; start some with: dask worker {self._address}")


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """Connect to a Dask scheduler, if an address is given."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}; check the address, and that it runs.") from error
    # It logs a traceback for what `Cluster.check` says in a line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    with client:
        yield Cluster(client, address)

"""Where tiles run: in processes on this machine, or on a Dask cluster. Both are plain executors."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress

import psutil

from corridor.support.messages import InputError

_PATIENCE_S = 12
_WATCH_EVERY_S = 0.5
_MOST_ON_WINDOWS = 60  # It can wait for 63 handles at once, and the pool needs three itself.
# Each worker has one core, and libraries that took more would only get in each other's way.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _serve(starter_id: int) -> None:
    """Make a worker leave Ctrl-C to the run, which ends it, and stop if the run is killed outright."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            starter = psutil.Process(starter_id)
            while starter.is_running() and starter.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_EVERY_S)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_engine(workers: int) -> Iterator[tuple[Executor, int]]:
    """Yield an executor and its number of workers. Unlike multiprocessing, loky needs no main guard."""
    import loky

    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    pool = loky.ProcessPoolExecutor(
        workers, timeout=20, env=_ONE_THREAD, initializer=_serve, initargs=(os.getpid(),)
    )
    try:
        yield pool, workers
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def cluster_engine(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '[compute] scheduler needs Dask. Run pip install "corridor[cluster]".'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"[compute] scheduler = {address!r} cannot be reached ({error}). Start it, or remove the key."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except TimeoutError:
            raise InputError(
                f"[compute] scheduler = {address!r} has no workers. Start one with dask worker."
            ) from None
        yield client.get_executor(pure=False), sum(client.nthreads().values())

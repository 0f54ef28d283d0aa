"""Where cases run: in this process, in local processes or on a Dask cluster.

A new process imports this module before it starts to watch its parent, so its imports are light.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, Protocol

import loky  # type: ignore[import-untyped]

from cbmopt.errors import CbmoptError, InputError

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_WATCH_SECONDS = 0.5
_RECOUNT_SECONDS = 2.0


class Pool(Protocol):
    """Somewhere to run calls.

    Attributes:
        deaths: What a future raises when its worker has died.
    """

    deaths: tuple[type[BaseException], ...]

    def slots(self) -> int:
        """How many calls to have under way."""

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        """Start a call."""

    def close(self) -> None:
        """Stop whatever is under way, without waiting for it."""


def pool_of(workers: int | None, client: Any) -> Pool:
    """The pool that the arguments of `sweep` ask for."""
    if client is None:
        return _Here() if workers == 0 else _Processes(workers or loky.cpu_count())
    if workers is not None:
        raise InputError("a Dask cluster has its own workers; give workers or a cluster, not both")
    return _Cluster(client)


class _Here:
    deaths: tuple[type[BaseException], ...] = ()

    def slots(self) -> int:
        return 1

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(call())
        return future

    def close(self) -> None:
        pass


class _Processes:
    """An executor for each process, since a death fails every call of its executor.

    loky starts fresh interpreters that never import the user's script, so none needs a guard.
    """

    deaths: tuple[type[BaseException], ...] = (loky.process_executor.TerminatedWorkerError,)

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._latest: dict[Any, Future[Any] | None] = {}

    def slots(self) -> int:
        return self._workers

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        for executor, latest in list(self._latest.items()):
            if latest is None or latest.done():
                try:
                    return self._submit(executor, call)
                except loky.BrokenProcessPool:
                    self._latest.pop(executor)
                    executor.shutdown(kill_workers=True)
        fresh = loky.ProcessPoolExecutor(
            1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self._latest[fresh] = None
        with _interrupts_held():
            return self._submit(fresh, call)

    def close(self) -> None:
        for executor in self._latest:
            executor.shutdown(kill_workers=True)

    def _submit(self, executor: Any, call: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = executor.submit(call)
        self._latest[executor] = future
        return future


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started in this block inherits its deafness to Ctrl-C, so prints no traceback."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()
        # Nothing forks. But Pyomo's lock then has no name, and is not leaked when we are stopped.
        multiprocessing.set_start_method("fork", force=True)


class _Cluster:
    def __init__(self, client: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'a cluster needs Dask; install it with pip install "cbmopt[dask]"'
            ) from None
        self.deaths: tuple[type[BaseException], ...] = (distributed.KilledWorker,)
        self._borrowed = isinstance(client, distributed.Client)
        if self._borrowed and client.status != "running":
            raise InputError(f"the Dask client is {client.status}; give one that is running")
        if not self._borrowed:
            if not (isinstance(client, str) and client.strip()):
                raise InputError(
                    f"client is {client!r}; give a distributed.Client or a scheduler's address"
                )
            try:
                client = distributed.Client(client, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"cannot reach a Dask scheduler at {client!r} ({error}); "
                    "check the address and that the scheduler is running"
                ) from None
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._workers, self._counted = 0, -_RECOUNT_SECONDS

    def slots(self) -> int:
        if time.monotonic() >= self._counted + _RECOUNT_SECONDS:  # workers come and go
            try:
                self._workers, self._counted = len(self._client.nthreads()), time.monotonic()
            except Exception as error:
                raise _lost() from error
        return 2 * max(self._workers, 1)

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        if self._client.status != "running":
            raise _lost()
        future: Future[Any] = self._executor.submit(call)
        return future

    def close(self) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)
        if not self._borrowed:
            self._client.close()


def _lost() -> CbmoptError:
    return CbmoptError("lost the Dask scheduler; with a journal, the same sweep will resume")

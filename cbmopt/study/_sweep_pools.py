"""Where cases run: in this process, in local processes or on a Dask cluster.

A new process imports this module before it starts to watch its parent, so its imports are light.
"""

import itertools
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
_ANSWER_SECONDS = 30.0

_to_parent: Any = None  # in a local worker, its end of the pipe

# A call tells its `Mark` which of its cases it has in hand, or None, in a way that outlives it.
Mark = Callable[[int | None], None]
Call = Callable[[Mark], Any]


class Pool(Protocol):
    """Somewhere to run calls.

    Attributes:
        deaths: What a future raises when its worker has died.
    """

    deaths: tuple[type[BaseException], ...]

    def slots(self) -> int:
        """How many calls to have under way."""

    def submit(self, call: Call) -> Future[Any]:
        """Start a call."""

    def last_mark(self, future: Future[Any]) -> int | None:
        """The case that a call had in hand when its worker died."""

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

    def submit(self, call: Call) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(call(lambda _: None))
        return future

    def last_mark(self, future: Future[Any]) -> int | None:
        return None

    def close(self) -> None:
        pass


class _Processes:
    """An executor for each process, since a death fails every call of its executor.

    loky starts fresh interpreters that never import the user's script, so none needs a guard.
    """

    deaths: tuple[type[BaseException], ...] = (loky.process_executor.TerminatedWorkerError,)

    def __init__(self, workers: int) -> None:
        self._size = workers
        self._workers: list[_Process] = []

    def slots(self) -> int:
        return self._size

    def submit(self, call: Call) -> Future[Any]:
        for worker in [worker for worker in self._workers if _succeeded(worker.latest)]:
            try:
                return worker.submit(call)
            except loky.BrokenProcessPool:
                self._dismiss(worker)
        self._workers.append(fresh := _Process())
        with _interrupts_held():
            return fresh.submit(call)

    def last_mark(self, future: Future[Any]) -> int | None:
        worker = next(worker for worker in self._workers if worker.latest is future)
        mark = worker.last_mark()
        self._dismiss(worker)
        return mark

    def close(self) -> None:
        for worker in list(self._workers):
            self._dismiss(worker)

    def _dismiss(self, worker: "_Process") -> None:
        self._workers.remove(worker)
        worker.close()


class _Process:
    """One worker, and the pipe down which it sends its marks."""

    def __init__(self) -> None:
        self._marks, self._sender = multiprocessing.Pipe(duplex=False)
        self._executor = loky.ProcessPoolExecutor(
            1, initializer=_serve, initargs=(os.getpid(), self._sender), env=_ONE_THREAD
        )
        self.latest: Future[Any] = Future()

    def submit(self, call: Call) -> Future[Any]:
        self.last_mark()  # or the pipe would fill up
        self.latest = self._executor.submit(call, _mark_for_parent)
        return self.latest

    def last_mark(self) -> int | None:
        mark = None
        while self._marks.poll():
            mark = self._marks.recv()
        return mark

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._marks.close()
        self._sender.close()


def _succeeded(future: Future[Any]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _mark_for_parent(position: int | None) -> None:
    _to_parent.send(position)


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


def _serve(parent: int, marks: Any) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    global _to_parent
    _to_parent = marks
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()
        # Nothing forks. But Pyomo's lock then has no name, and is not leaked when we are stopped.
        multiprocessing.set_start_method("fork", force=True)


class _RunAgainError(Exception):
    """Dask gave a call to another worker, because the first died while it had a case in hand."""


def _run_once(call: Call, serial: int, marks: Any) -> Any:
    """Left to itself, Dask lets a call kill four workers before it reports a death."""
    latest, position = marks.get(timeout=_ANSWER_SECONDS)
    if latest > serial:  # Dask is making good a lost result that the sweep already has
        return None
    if latest == serial and position is not None:
        raise _RunAgainError
    return call(lambda position: marks.set([serial, position]))


class _Cluster:
    """Marks are kept with their call's serial number, in a few variables on the scheduler."""

    def __init__(self, client: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'a cluster needs Dask; install it with pip install "cbmopt[dask]"'
            ) from None
        self.deaths: tuple[type[BaseException], ...] = (distributed.KilledWorker, _RunAgainError)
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
        self._serials = itertools.count(1)
        self._in_use: dict[Future[Any], tuple[int, Any]] = {}
        self._spare: list[Any] = []
        self._workers, self._counted = 0, -_RECOUNT_SECONDS

    def slots(self) -> int:
        if time.monotonic() >= self._counted + _RECOUNT_SECONDS:  # workers come and go
            with _scheduler_asked():
                self._workers, self._counted = len(self._client.nthreads()), time.monotonic()
        return 2 * max(self._workers, 1)

    def submit(self, call: Call) -> Future[Any]:
        from distributed import Variable

        if self._client.status != "running":
            raise _lost()
        for finished in list(filter(_succeeded, self._in_use)):
            self._spare.append(self._in_use.pop(finished)[1])
        if not self._spare:
            self._spare.append(Variable(client=self._client))
            with _scheduler_asked():
                self._spare[0].set([0, None])
        slot = next(self._serials), self._spare.pop()
        future: Future[Any] = self._executor.submit(_run_once, call, *slot)
        self._in_use[future] = slot
        return future

    def last_mark(self, future: Future[Any]) -> int | None:
        serial, marks = self._in_use.pop(future)
        self._spare.append(marks)
        with _scheduler_asked():
            latest, position = marks.get(timeout=_ANSWER_SECONDS)
        return int(position) if latest == serial and position is not None else None

    def close(self) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)
            for marks in [*self._spare, *(marks for _, marks in self._in_use.values())]:
                marks.delete()
        if not self._borrowed:
            self._client.close()


@contextmanager
def _scheduler_asked() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise _lost() from error


def _lost() -> CbmoptError:
    return CbmoptError("lost the Dask scheduler; with a journal, the same sweep will resume")

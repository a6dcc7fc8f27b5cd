"""Three places to play blocks: this process, local processes, and a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import cloudpickle

from mec_bench.results.manifest import Cell, Manifest
from mec_bench.results.store import Block
from mec_bench.running.play import Failure, Job, describe, run_block, run_remotely
from mec_gym.extras import needs_extra

_CONNECT_S = 10
_THREAD_LIMITS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Task(NamedTuple):
    cell: Cell
    episodes: range
    seeds: range


def task_for(manifest: Manifest, cell: Cell, episodes: range) -> Task:
    return Task(cell, episodes, range(manifest.seed + episodes.start, manifest.seed + episodes.stop))


Outcomes: TypeAlias = Iterator[tuple[Task, Block | Failure]]
Workers: TypeAlias = Callable[[Iterator[Task]], Outcomes]


@contextmanager
def hire(jobs: Mapping[str, Job], processes: int, scheduler: str | None) -> Iterator[Workers]:
    """A function that plays tasks, drawing them as it goes, and yields their outcomes as they finish."""
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield partial(_on_cluster, client, jobs)
    elif processes > 1:
        pool = _Pool(jobs, processes)
        try:
            yield pool.play
        finally:
            pool.close()
    else:
        yield lambda tasks: ((task, run_block(jobs[task.cell.key], task.seeds)) for task in tasks)


class _Pool:
    """Local processes. When one dies, the blocks in flight are played again, each alone."""

    def __init__(self, jobs: Mapping[str, Job], processes: int) -> None:
        self._jobs = jobs
        self._processes = processes
        self._executor: Any = None

    def play(self, tasks: Iterator[Task]) -> Outcomes:
        flying: dict[Any, Task] = {}
        while True:
            suspects = []
            for task in islice(tasks, 2 * self._processes - len(flying)):
                try:
                    flying[self._submit(task)] = task
                except BrokenExecutor:
                    suspects.append(task)
            if not flying and not suspects:
                return
            done = wait(flying, return_when=FIRST_COMPLETED).done
            if suspects or any(isinstance(each.exception(), BrokenExecutor) for each in done):
                done = wait(flying).done
            for future in done:
                task = flying.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    suspects.append(task)
                else:
                    yield task, _outcome(future)
            if suspects:
                self.close()
                yield from ((task, self._alone(task)) for task in suspects)

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    def _alone(self, task: Task) -> Block | Failure:
        try:
            outcome: Block | Failure = self._submit(task).result()
        except BrokenExecutor:
            self.close()
            return Failure("its process died, twice: it crashed or ran out of memory")
        return outcome

    def _submit(self, task: Task) -> Any:
        if self._executor is not None:
            return self._executor.submit(run_block, self._jobs[task.cell.key], task.seeds)
        from joblib.externals.loky import ProcessPoolExecutor

        self._executor = ProcessPoolExecutor(
            self._processes, initializer=_follow_parent, initargs=(os.getpid(),), env=_THREAD_LIMITS
        )
        with _children_deaf_to_ctrl_c():
            return self._submit(task)


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started here ignore SIGINT from birth, so only the parent answers it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _follow_parent(parent: int) -> None:
    """End this worker when its parent is killed."""

    def watch() -> None:
        if sys.platform == "win32":  # an orphan keeps its parent's number there
            import _winapi

            _winapi.WaitForSingleObject(
                _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE
            )
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _outcome(future: Any) -> Block | Failure:
    try:
        outcome: Block | Failure = future.result()
    except Exception as error:
        return Failure(describe(error.with_traceback(None)))
    return outcome


def _connect(address: str) -> Any:
    with needs_extra("cluster", "--scheduler"):
        from distributed import Client
    if not address.strip():
        raise ValueError("the scheduler's address is empty: give one such as tcp://127.0.0.1:8786")
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    if not client.nthreads():
        warnings.warn(f"the scheduler at {address} has no workers yet: waiting for one", stacklevel=1)
    return client


def _on_cluster(client: Any, jobs: Mapping[str, Job], tasks: Iterator[Task]) -> Outcomes:
    from distributed import as_completed

    sent: dict[str, Any] = {}
    flying: dict[Any, Task] = {}
    finishing = as_completed(loop=client.loop)
    while True:
        for task in islice(tasks, max(0, 2 * sum(client.nthreads().values()) + 2 - len(flying))):
            if task.cell.key not in sent:  # cells come in order, so the one before is not needed again
                sent = {task.cell.key: _send(client, jobs[task.cell.key])}
            future = client.submit(run_remotely, sent[task.cell.key], task.seeds, pure=False)
            flying[future] = task
            finishing.add(future)
        if not flying:
            return
        for future in finishing.next_batch():
            if future.cancelled():
                raise ConnectionError("the scheduler was lost")
            yield flying.pop(future), _outcome(future)


def _send(client: Any, job: Job) -> Any:
    """The job as a task's result, which the scheduler can make again if the worker that holds it is lost."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(pickle.loads, cloudpickle.dumps(job), pure=False)

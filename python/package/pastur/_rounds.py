"""The paper's workers as stateless tasks on a `concurrent.futures.Executor`."""

import hashlib
import pickle
import threading
import uuid
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import cloudpickle

from . import _native
from ._objective import Objective

# An objective of fewer bytes travels with every task.
SMALL = 1 << 15
# The seconds for which tasks wait on one that carries the objective.
PATIENCE = 0.5
# A task that has missed so often is on an executor that keeps nothing.
MOST_MISSES = 8

# In a worker's process: the last objectives that it was sent, by their hashes.
_kept: dict[bytes, Objective] = {}
_lock = threading.Lock()


@dataclass
class Raised:
    """A callback's exception. Plain pickling would fail for a class that only the caller's program has."""

    error: Exception

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            parts = cloudpickle.dumps((type(self.error), self.error.args, vars(self.error)))
        except Exception:
            parts = cloudpickle.dumps((RuntimeError, (repr(self.error),), {}))
        return revive, (parts,)


def revive(parts: bytes) -> Raised:
    """A class whose constructor takes other arguments than its `args` is made without it."""
    kind, args, attributes = pickle.loads(parts)
    try:
        error = kind(*args)
    except Exception:
        error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return Raised(error)


Answer = bytes | Raised | None


def work(key: bytes, cargo: Objective | bytes | None, message: bytes, index: int, _nonce: int) -> Answer:
    """A reply; a callback's exception; or `None` for want of the objective.

    Without the nonce, Dask would take a second try for the first.
    """
    try:
        with _lock:
            if isinstance(cargo, bytes) and key not in _kept:
                _kept[key] = pickle.loads(cargo)
                for old in list(_kept)[:-2]:
                    del _kept[old]
            objective = cargo if isinstance(cargo, Objective) else _kept.get(key)
        return None if objective is None else _native.answer(objective, objective.dim, message, index)
    except Exception as error:
        return Raised(error)


class Rounds:
    """Runs one round for each call. A task that the executor loses counts as a lost worker."""

    def __init__(self, executor: Executor, objective: Objective, quorum: int | None) -> None:
        self.executor, self.quorum = executor, quorum
        # Why the last round lost a worker, if that is known.
        self.failure: BaseException | None = None
        self.cargo: Objective | bytes = (
            objective if isinstance(executor, ThreadPoolExecutor) else cloudpickle.dumps(objective)
        )
        self.key = hashlib.sha256(self.cargo).digest() if isinstance(self.cargo, bytes) else b""
        self.always_carries = not isinstance(self.cargo, bytes) or len(self.cargo) < SMALL

    def _submit(self, message: bytes, index: int, carries: bool) -> Future[Answer]:
        cargo = self.cargo if carries or self.always_carries else None
        try:
            return self.executor.submit(work, self.key, cargo, message, index, uuid.uuid4().int)
        except RuntimeError as error:
            # It is broken or shut down.
            lost: Future[Answer] = Future()
            lost.set_exception(error)
            return lost

    def __call__(self, message: bytes, workers: int, is_stopped: Callable[[], bool]) -> list[bytes]:
        pending = {self._submit(message, index, False): (index, False) for index in range(workers)}
        replies: list[bytes] = []
        missed: list[int] = []
        misses: Counter[int] = Counter()
        self.failure = None
        # The tasks that may carry the objective at once. Those that wait meanwhile try again without it.
        carriers = 1
        try:
            while pending and len(replies) < (self.quorum or workers) and not is_stopped():
                # `wait` never hears of a task that a shutdown has cancelled.
                done = wait(pending, PATIENCE, FIRST_COMPLETED).done | {
                    own for own in pending if own.cancelled()
                }
                retries: list[int] = []
                if not done or any(pending[future][1] for future in done):
                    carriers, retries, missed = min(2 * carriers, workers), missed, []
                for future in done:
                    index, _ = pending.pop(future)
                    if future.cancelled() or future.exception() is not None:
                        self.failure = self.failure or (None if future.cancelled() else future.exception())
                    elif isinstance(answer := future.result(), Raised):
                        raise answer.error
                    elif answer is None:
                        missed.append(index)
                        misses[index] += 1
                        self.always_carries |= misses[index] >= MOST_MISSES
                    else:
                        replies.append(answer)
                pending |= {self._submit(message, index, False): (index, False) for index in retries}
                while missed and sum(carries for _, carries in pending.values()) < carriers:
                    index = missed.pop()
                    pending[self._submit(message, index, True)] = (index, True)
        finally:
            for future in pending:
                future.cancel()
        return replies

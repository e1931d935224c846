"""Spreads the Python engine's points over processes."""

import functools
import pickle
import random
import signal
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastpso.common import platforms
from fastpso.objectives.functions import Functions
from fastpso.objectives.python import (
    CarriedStopError,
    Context,
    carrying_stop,
    score_point,
    score_together,
)

Piece = tuple[np.ndarray, Context]
_PIECES_PER_WORKER = 2
_POLL_SECONDS = 0.1
_worker_functions: Functions


@contextmanager
def spread(functions: Functions, workers: Any) -> Iterator[Callable[[list[Piece]], Any] | None]:
    """A mapper for `PythonScorer`. `workers` is a count, an executor or a function like `map`."""
    if workers == 1:
        yield None
    elif isinstance(workers, int):
        workers = min(workers, platforms.MOST_WORKERS)
        with _pool(functions, workers) as pool:
            count = workers * (1 if functions.vectorized else _PIECES_PER_WORKER)
            yield lambda pieces: _map(pool, _split(pieces, count))
    else:
        mapper = getattr(workers, "map", workers)
        score = functools.partial(_score_piece, functions)
        yield lambda pieces: mapper(
            score, pieces if functions.vectorized else _split(pieces, 2**31)
        )


def _map(pool: futures.Executor, pieces: list[Piece]) -> Iterator[np.ndarray]:
    for future in [pool.submit(_score_in_worker, piece) for piece in pieces]:
        # On Windows, Ctrl-C does not end a wait that has no time limit.
        while not future.done():
            futures.wait([future], _POLL_SECONDS)
        yield future.result()


def _split(pieces: list[Piece], count: int) -> list[Piece]:
    size = -(-sum(len(points) for points, _ in pieces) // count)
    return [(xs[k : k + size], context) for xs, context in pieces for k in range(0, len(xs), size)]


def _score_piece(functions: Functions, piece: Piece) -> np.ndarray:
    points, context = piece
    with carrying_stop():
        if functions.vectorized:
            return score_together(functions, points, context)
        return np.array([score_point(functions, x, context) for x in points])


class _CarriedError(Exception):
    """Turns into the pickled exception when it reaches the parent."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, self.args


@contextmanager
def exceptions_by_value() -> Iterator[None]:
    """Send a worker's exception back by cloudpickle if plain pickle cannot find its class.

    That happens to classes from the user's script or notebook, in a worker that was not forked.
    """
    try:
        yield
    except Exception as error:
        try:
            pickle.dumps(type(error.args[0] if isinstance(error, CarriedStopError) else error))
        except (pickle.PicklingError, AttributeError):
            import cloudpickle

            raise _CarriedError(cloudpickle.dumps(error)) from error
        raise


def _score_in_worker(piece: Piece) -> np.ndarray:
    with exceptions_by_value():
        return _score_piece(_worker_functions, piece)


def _start_worker(payload: Any) -> None:
    global _worker_functions
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _worker_functions = payload if isinstance(payload, Functions) else pickle.loads(payload)
    # Forked workers would otherwise all draw the same noise.
    np.random.seed()
    random.seed()


@contextmanager
def _pool(functions: Functions, workers: int) -> Iterator[Any]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    import cloudpickle

    # Asking for the default context would fix the start method for the whole process.
    chosen = multiprocessing.get_start_method(allow_none=True)
    method = chosen or multiprocessing.get_all_start_methods()[0]
    try:
        payload: Any = functions if method == "fork" else cloudpickle.dumps(functions)
    except Exception as error:
        raise TypeError(
            f"workers={workers} must copy fun and args to other processes, and cannot ({error}); "
            "use workers=1, or pass a ThreadPoolExecutor as workers"
        ) from error
    context = multiprocessing.get_context(method)
    if isinstance(payload, bytes):
        # Use shared memory: a large write to a new process's pipe hangs if that process dies.
        shared = context.RawArray("B", len(payload))
        memoryview(shared).cast("B")[:] = payload
        payload = shared
    pool = ProcessPoolExecutor(workers, context, _start_worker, (payload,))
    try:
        yield pool
    except BaseException as error:
        # A simulation in progress may take hours, and nobody will read its result.
        for process in list(pool._processes.values()):
            process.terminate()
        if isinstance(error, BrokenProcessPool) and method != "fork":
            error.add_note(
                'A script that uses workers needs an `if __name__ == "__main__":` guard.'
            )
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        # Spawning sets the global start method. Unset it, so that the user can still choose.
        if chosen is None and multiprocessing.get_start_method(allow_none=True) == method:
            multiprocessing.set_start_method(None, force=True)

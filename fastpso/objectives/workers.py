"""Spreads the Python engine's points over processes."""

import functools
import pickle
import random
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastpso.objectives.model import Model
from fastpso.objectives.python import Context, score_point, score_together

Piece = tuple[np.ndarray, Context]
_PIECES_PER_WORKER = 2
_worker_model: Model


@contextmanager
def spread(model: Model, workers: Any) -> Iterator[Callable[[list[Piece]], Any] | None]:
    """A mapper for `PythonScorer`. `workers` is a count, an executor or a function like `map`."""
    if workers == 1:
        yield None
    elif isinstance(workers, int):
        with _pool(model, workers) as pool:
            count = workers * (1 if model.vectorized else _PIECES_PER_WORKER)
            yield lambda pieces: pool.map(_score_in_worker, _split(pieces, count))
    else:
        mapper = getattr(workers, "map", workers)
        score = functools.partial(_score_piece, model)
        yield lambda pieces: mapper(score, pieces if model.vectorized else _split(pieces, 2**31))


def _split(pieces: list[Piece], count: int) -> list[Piece]:
    size = -(-sum(len(points) for points, _ in pieces) // count)
    return [(xs[k : k + size], context) for xs, context in pieces for k in range(0, len(xs), size)]


def _score_piece(model: Model, piece: Piece) -> np.ndarray:
    points, context = piece
    if model.vectorized:
        return score_together(model, points, context)
    return np.array([score_point(model, x, context) for x in points])


def _score_in_worker(piece: Piece) -> np.ndarray:
    return _score_piece(_worker_model, piece)


def _start_worker(model: Model | bytes) -> None:
    global _worker_model
    _worker_model = pickle.loads(model) if isinstance(model, bytes) else model
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Forked workers would otherwise all draw the same noise.
    np.random.seed()
    random.seed()


@contextmanager
def _pool(model: Model, workers: int) -> Iterator[Any]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    import cloudpickle

    # Asking for the default context would fix the start method for the whole process.
    method = multiprocessing.get_start_method(allow_none=True)
    method = method or multiprocessing.get_all_start_methods()[0]
    try:
        payload = model if method == "fork" else cloudpickle.dumps(model)
    except Exception as error:
        raise TypeError(
            f"workers={workers} must copy fun and args to other processes, and cannot ({error}); "
            "use workers=1, or pass a ThreadPoolExecutor as workers"
        ) from error
    context = multiprocessing.get_context(method)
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

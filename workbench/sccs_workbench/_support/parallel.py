"""Independent tasks, run here, in local processes or on a Dask cluster.

A task holds its own seed and runs on one BLAS thread, so its numbers are the same wherever it runs.
"""

import io
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import closing
from typing import Any, TypeAlias, TypeVar

from .errors import refusal, require_whole
from .progress import on_progress, tracked
from .threads import one_thread

# None, a number of processes, a `concurrent.futures.Executor`, or a `dask.distributed.Client`.
Executor: TypeAlias = Any
# An object that must stay here, and what workers get in its place.
StandIn: TypeAlias = tuple[object, object]

_T = TypeVar("_T")
_R = TypeVar("_R")
_MOST_BATCHES = 256  # the function's data is unpacked again for each batch


def each(
    function: Callable[[_T], _R],
    tasks: Sequence[_T],
    executor: Executor,
    label: str,
    finished: Callable[[_T, _R], None] | None = None,
    stand_ins: Iterable[StandIn] = (),
) -> list[_R]:
    """The function's result for each task, in order. `finished` hears of each as it comes.

    Where a result holds one of the `stand_ins`, it has the original again on its return.
    """
    results: dict[int, _R] = {}

    def collect(arrivals: Iterator[tuple[int, _R]]) -> Iterator[None]:
        for index, result in arrivals:
            results[index] = result
            if finished is not None:
                finished(tasks[index], result)
            yield  # one step of progress

    with closing(_arrivals(function, list(enumerate(tasks)), executor, stand_ins)) as arrivals:
        tracked(collect(arrivals), len(tasks), label)
    return [results[index] for index in range(len(tasks))]


def _arrivals(
    function: Callable[[Any], Any],
    tasks: list[tuple[int, Any]],
    executor: Executor,
    stand_ins: Iterable[StandIn],
) -> Any:
    """Each task's index and result, in the order in which they are finished."""
    is_dask = hasattr(executor, "scheduler_info")
    if isinstance(executor, int) and require_whole("executor", executor, 1, 1024) > 1:
        from loky import get_reusable_executor

        executor = get_reusable_executor(executor)
    if executor is None or isinstance(executor, int):
        for index, task in tasks:
            with one_thread:
                result = function(task)
            yield index, result
        return
    if not is_dask and not isinstance(executor, futures.Executor):
        raise refusal(
            "not an executor",
            "{key} must be a number of processes, an Executor or a Dask client, not {value:value}.",
            key="executor",
            value=executor,
        )
    pairs = list({id(pair[0]): pair for pair in stand_ins}.values())
    originals = [original for original, _ in pairs]
    packed = _packed([stand_in for _, stand_in in pairs]) + _packed(function, originals)
    size = 1 + len(tasks) // _MOST_BATCHES
    batches = [tasks[first : first + size] for first in range(0, len(tasks), size)]
    if is_dask:
        from distributed import as_completed

        # As a task, unlike scattered data, it is made again if the worker that holds it dies.
        # It stays packed: arrays that Dask moves can end up unaligned, which changes the rounding.
        shared = executor.submit(bytes, packed, pure=False)
        pending = [executor.submit(_run, shared, batch, pure=False) for batch in batches]
        done = as_completed(pending, loop=executor.loop)  # or it looks for a default client
    else:
        pending = [executor.submit(_run, packed, batch) for batch in batches]
        done = futures.as_completed(pending)
    try:
        for future in done:
            yield from _unpacked(io.BytesIO(future.result()), originals)
    finally:
        for future in pending:
            future.cancel()


@one_thread
def _run(packed: bytes, batch: list[tuple[int, Any]]) -> bytes:
    stream = io.BytesIO(packed)
    stand_ins = _unpacked(stream)
    function = _unpacked(stream, stand_ins)
    with on_progress(None):
        return _packed([(index, function(task)) for index, task in batch], stand_ins)


def _packed(value: object, left_out: Sequence[object] = ()) -> bytes:
    """With only the place in `left_out` of each object that is there."""
    import cloudpickle  # users' curves may be lambdas

    places = {id(item): place for place, item in enumerate(left_out)}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, item: object) -> int | None:
            return places.get(id(item))

    stream = io.BytesIO()
    Pickler(stream).dump(value)
    return stream.getvalue()


def _unpacked(stream: io.BytesIO, filled_in: Sequence[object] = ()) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return filled_in[place]

    return Unpickler(stream).load()
